"""The seizure detector: band-limited features against a slow baseline, and a weighted vote."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.seizure.cross_validation import cross_validate
    from fxdetect.seizure.evaluation import evaluate, measure
    from fxdetect.seizure.model import SeizureModel
    from fxdetect.seizure.settings import SeizureSettings
    from fxdetect.seizure.synthetic import synthetic_recording
    from fxdetect.seizure.training import train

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
