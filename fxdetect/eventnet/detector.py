"""The event network, as the commands know it."""

from fxdetect.detector.base import Detector
from fxdetect.eventnet.floating.model import EventNetModel
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.eventnet.synthetic import synthetic_recording
from fxdetect.eventnet.training.evaluation import cross_validate, evaluate
from fxdetect.eventnet.training.fit import train
from fxdetect.signals.recording import Recording


def _demo() -> tuple[Recording, EventNetSettings]:
    return synthetic_recording(), EventNetSettings(width=8, epochs=8, batches=25, learning_rate=0.01)


DETECTOR = Detector(
    settings=EventNetSettings,
    model=EventNetModel,
    design=None,
    problem=None,
    train=train,
    evaluate=evaluate,
    cross_validate=cross_validate,
    demo=_demo,
)
