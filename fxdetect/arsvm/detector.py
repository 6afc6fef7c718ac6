"""The AR-SVM classifier, as the commands know it."""

from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.integer.design import ArSvmDesign
from fxdetect.arsvm.settings import ArSvmSettings
from fxdetect.arsvm.sizing.problem import ArSvmProblem
from fxdetect.arsvm.synthetic import synthetic_recording
from fxdetect.arsvm.training.cross_validation import cross_validate
from fxdetect.arsvm.training.evaluation import evaluate
from fxdetect.arsvm.training.fit import train
from fxdetect.detector.base import Detector
from fxdetect.signals.recording import Recording


def _demo() -> tuple[Recording, ArSvmSettings]:
    return synthetic_recording(), ArSvmSettings(examples=(36, 36, 72), policy="threshold", min_run_s=0.25)


DETECTOR = Detector(
    settings=ArSvmSettings,
    model=ArSvmModel,
    design=ArSvmDesign,
    problem=ArSvmProblem,
    train=train,
    evaluate=evaluate,
    cross_validate=cross_validate,
    demo=_demo,
)
