"""The word-length search: the cheapest design that keeps a model's behaviour."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.sizing.result import Sizing, SizingError
    from fxdetect.sizing.run import size
    from fxdetect.sizing.settings import SizingSettings

_HOMES = {"Sizing": "result", "SizingError": "result", "SizingSettings": "settings", "size": "run"}

__all__ = ["Sizing", "SizingError", "SizingSettings", "size"]
__getattr__ = lazy_exports(__name__, _HOMES)
