"""Scoring one list of events against another."""

from fxdetect._lazy import lazy_exports

_HOMES = {"score": "methods"}

__all__ = ["score"]
__getattr__ = lazy_exports(__name__, _HOMES)
