"""The event network: a U-Net that finds whole events by their centre and duration. Float only.

Training and detection need the `neural` extra. The settings, `encode`, `decode` and model files do not.
"""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.eventnet.coding import decode, encode
    from fxdetect.eventnet.evaluation import cross_validate, evaluate
    from fxdetect.eventnet.model import EventNetModel
    from fxdetect.eventnet.settings import EventNetSettings
    from fxdetect.eventnet.synthetic import synthetic_recording
    from fxdetect.eventnet.training import train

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
