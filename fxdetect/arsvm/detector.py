"""The AR-SVM classifier, as the commands know it."""

from fxdetect.arsvm.cross_validation import cross_validate
from fxdetect.arsvm.design import ArSvmDesign
from fxdetect.arsvm.evaluation import evaluate
from fxdetect.arsvm.model import ArSvmModel
from fxdetect.arsvm.settings import ArSvmSettings
from fxdetect.arsvm.synthetic import synthetic_recording
from fxdetect.arsvm.training import train
from fxdetect.detector import Detector
from fxdetect.recording import Recording


def _demo() -> tuple[Recording, ArSvmSettings]:
    return synthetic_recording(), ArSvmSettings(examples=(36, 36, 72), policy="threshold", min_run_s=0.25)


DETECTOR = Detector(
    settings=ArSvmSettings,
    model=ArSvmModel,
    design=ArSvmDesign,
    train=train,
    evaluate=evaluate,
    cross_validate=cross_validate,
    demo=_demo,
)
