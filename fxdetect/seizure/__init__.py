"""The seizure detector: band-limited features against a slow baseline, and a weighted vote."""

from fxdetect._lazy import lazy_exports

_HOMES = {
    "SeizureModel": "model",
    "SeizureSettings": "settings",
    "cross_validate": "cross_validation",
    "evaluate": "evaluation",
    "measure": "evaluation",
    "synthetic_recording": "synthetic",
    "train": "training",
}

__all__ = [
    "SeizureModel",
    "SeizureSettings",
    "cross_validate",
    "evaluate",
    "measure",
    "synthetic_recording",
    "train",
]
__getattr__ = lazy_exports(__name__, _HOMES)
