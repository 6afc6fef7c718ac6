"""The word-length search: the cheapest design that keeps a model's behaviour."""

from fxdetect._lazy import lazy_exports

_HOMES = {"Sizing": "result", "SizingError": "result", "SizingSettings": "settings", "size": "run"}

__all__ = ["Sizing", "SizingError", "SizingSettings", "size"]
__getattr__ = lazy_exports(__name__, _HOMES)
