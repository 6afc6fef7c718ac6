"""Training the ratio decision: the weights and bias, and then the threshold."""

from collections.abc import Sequence
from dataclasses import replace

from fxdetect._util.arrays import FloatArray
from fxdetect.scoring.curves import ScoreTrace
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.settings import RATIO_RIDGE
from fxdetect.seizure.training.feature_series import Stretch
from fxdetect.seizure.training.regression import Regression, Solution
from fxdetect.seizure.training.thresholds import Threshold, choose_threshold
from fxdetect.seizure.training.weights import Solver, no_weights, solved_by, weights_by_hand


def fit_ratio(
    model: SeizureModel, stretches: Sequence[Stretch], solver: Solver | None
) -> tuple[SeizureModel, Threshold]:
    """`model` has its floors."""
    weighted = _with(model, _solution(model, stretches, solver))
    scores = zip(stretches, _scores(weighted, stretches), strict=True)
    threshold = choose_threshold(
        [ScoreTrace.of(each.timeline, score) for each, score in scores], model.settings
    )
    return replace(weighted, threshold=threshold.value), threshold


def _solution(model: SeizureModel, stretches: Sequence[Stretch], solver: Solver | None) -> Solution:
    """Weights that are the user's own get no bias."""
    settings, ridge = model.settings, model.settings.ridge or RATIO_RIDGE
    if settings.weights is not None:
        return Solution(weights_by_hand(model, settings.weights))
    problem = Regression.of(model, stretches)
    if solver is not None:
        return Solution(solved_by(solver, problem.rows, problem.targets, problem.shares))
    problem = problem.stressing(_scores(_with(model, problem.solve(ridge)), stretches))
    if settings.solver == "lasso" and settings.lasso is None:
        return problem.sparsest(ridge)
    return problem.solve(ridge, settings.lasso or 0.0)


def _with(model: SeizureModel, solution: Solution) -> SeizureModel:
    if not solution.weights.any():
        raise no_weights(model.settings)
    return replace(model, weights=solution.weights.reshape(model.weights.shape), bias=solution.bias)


def _scores(model: SeizureModel, stretches: Sequence[Stretch]) -> list[FloatArray]:
    whole = {series: series.decide(model)[0] for series in {each.series for each in stretches}}
    return [whole[each.series][each.steps] for each in stretches]
