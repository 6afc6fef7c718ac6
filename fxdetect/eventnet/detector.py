"""The event network, as the commands know it."""

from fxdetect.detector import Detector
from fxdetect.eventnet.evaluation import cross_validate, evaluate
from fxdetect.eventnet.model import EventNetModel
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.eventnet.synthetic import synthetic_recording
from fxdetect.eventnet.training import train
from fxdetect.recording import Recording


def _demo() -> tuple[Recording, EventNetSettings]:
    return synthetic_recording(), EventNetSettings(width=8, epochs=8, batches=25, learning_rate=0.01)


DETECTOR = Detector(
    settings=EventNetSettings,
    model=EventNetModel,
    design=None,
    train=train,
    evaluate=evaluate,
    cross_validate=cross_validate,
    demo=_demo,
)
