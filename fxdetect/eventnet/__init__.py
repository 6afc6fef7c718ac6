"""The event network: a U-Net that finds whole events by their centre and duration. Float only.

Training and detection need the `neural` extra. The settings, `encode`, `decode` and model files do not.
"""

from fxdetect._lazy import lazy_exports

_HOMES = {
    "EventNetModel": "model",
    "EventNetSettings": "settings",
    "decode": "coding",
    "encode": "coding",
    "cross_validate": "evaluation",
    "evaluate": "evaluation",
    "synthetic_recording": "synthetic",
    "train": "training",
}

__all__ = [
    "EventNetModel",
    "EventNetSettings",
    "cross_validate",
    "decode",
    "encode",
    "evaluate",
    "synthetic_recording",
    "train",
]
__getattr__ = lazy_exports(__name__, _HOMES)
