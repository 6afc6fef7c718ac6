"""The seizure detector, as the commands know it."""

from fxdetect.detector import Detector
from fxdetect.recording import Recording
from fxdetect.seizure.cross_validation import cross_validate
from fxdetect.seizure.design import SeizureDesign
from fxdetect.seizure.evaluation import evaluate
from fxdetect.seizure.model import SeizureModel
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.seizure.synthetic import synthetic_recording
from fxdetect.seizure.training import train


def _demo() -> tuple[Recording, SeizureSettings]:
    # Four minutes are too few to choose a confirmation time from.
    return synthetic_recording(), SeizureSettings(confirm_s=4.0)


DETECTOR = Detector(
    settings=SeizureSettings,
    model=SeizureModel,
    design=SeizureDesign,
    train=train,
    evaluate=evaluate,
    cross_validate=cross_validate,
    demo=_demo,
)
