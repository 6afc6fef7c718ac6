"""Scoring one list of events against another."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.scoring.methods import score

_HOMES = {"score": "methods"}

__all__ = ["score"]
__getattr__ = lazy_exports(__name__, _HOMES)
