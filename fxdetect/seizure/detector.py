"""The seizure detector, as the commands know it."""

from collections.abc import Sequence

from fxdetect.datapath.precision import Goals
from fxdetect.detector.base import Detector
from fxdetect.errors import InputError
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.own_features import own_features_of
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.seizure.sizing.problem import SeizureProblem
from fxdetect.seizure.sizing.program import program
from fxdetect.seizure.synthetic import synthetic_recording
from fxdetect.seizure.training.cross_validation import cross_validate, held_out
from fxdetect.seizure.training.evaluation import evaluate
from fxdetect.seizure.training.fit import train
from fxdetect.signals.recording import Recording


def _demo() -> tuple[Recording, SeizureSettings]:
    return synthetic_recording(), SeizureSettings()


def _problem(model: SeizureModel, recordings: Sequence[Recording], goals: Goals) -> SeizureProblem:
    if own_features_of(model):
        raise InputError("a model with its own features has no firmware; use built-in ones, or bands")
    return SeizureProblem(model, recordings, goals)


DETECTOR = Detector(
    settings=SeizureSettings,
    model=SeizureModel,
    design=SeizureDesign,
    program=program,
    problem=_problem,
    train=train,
    evaluate=evaluate,
    cross_validate=cross_validate,
    demo=_demo,
    held_out=held_out,
)
