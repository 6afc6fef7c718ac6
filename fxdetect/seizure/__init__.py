"""The seizure detector: band-limited features against a slow baseline, and a weighted vote."""

from fxdetect._lazy import lazy_exports

_HOMES = {
    "SeizureModel": "model",
    "SeizureSettings": "settings",
}

__all__ = ["SeizureModel", "SeizureSettings"]
__getattr__ = lazy_exports(__name__, _HOMES)
