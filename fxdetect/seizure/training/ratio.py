"""Training the ratio decision: a logistic regression on the cells' log ratios, and then the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from fxdetect._util.arrays import FloatArray
from fxdetect.scoring.curves import ScoreTrace
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.training.feature_series import Stretch
from fxdetect.seizure.training.thresholds import Threshold, choose_threshold
from fxdetect.seizure.training.weights import Solver, no_weights, solved_by, weights_by_hand

_ONSET_S = 1.0  # of a seizure, too early to learn from
_MOST_ROWS = 1 << 15  # of each class; windows overlap, so thinning long recordings loses little
_LASSO_SHARES = np.geomspace(0.7, 0.005, 12)  # of the penalty that removes every cell
_LASSO_SLACK_S = 1.0  # of delay, that a sparser model may cost


def fit_ratio(
    model: SeizureModel, stretches: Sequence[Stretch], solver: Solver | None
) -> tuple[SeizureModel, Threshold]:
    """`model` has its floors. Weights that are not our own get no bias."""
    settings = model.settings

    def tried(weights: FloatArray, bias: float = 0.0) -> tuple[SeizureModel, Threshold]:
        if not weights.any():
            raise no_weights(settings)
        weighted = replace(model, weights=weights.reshape(model.weights.shape), bias=bias)
        scores = {series: series.decide(weighted)[0] for series in {each.series for each in stretches}}
        traces = [ScoreTrace.of(each.timeline, scores[each.series][each.steps]) for each in stretches]
        threshold = choose_threshold(traces, settings)
        return replace(weighted, threshold=threshold.value), threshold

    if settings.weights is not None:
        return tried(weights_by_hand(model, settings.weights))
    problem = Regression.of(model, stretches)
    if solver is not None:
        return tried(solved_by(solver, problem.rows, problem.targets, problem.shares))
    best = tried(*problem.solve(settings.ridge, settings.lasso or 0.0))
    if settings.solver == "lasso" and settings.lasso is None:
        allowed = best[1].cost + settings.cost_of_delay * _LASSO_SLACK_S
        sparse = (tried(*problem.solve(settings.ridge, each)) for each in problem.emptying * _LASSO_SHARES)
        return next((each for each in sparse if each[1].cost <= allowed), best)
    return best


@dataclass(frozen=True, eq=False)
class Regression:
    """Each class weighs a half in all, and the seizures share theirs equally."""

    rows: FloatArray  # steps x cells: log ratios, and 0 where a channel does not count
    targets: FloatArray
    shares: FloatArray

    @classmethod
    def of(cls, model: SeizureModel, stretches: Sequence[Stretch]) -> "Regression":
        timing, floors = model.timing, (model.floors / model.unit_scales)[..., None]
        baselines = {
            series: series.baselines(timing, lambda values: np.log2(np.maximum(values, floors)))
            for series in {each.series for each in stretches}
        }
        background = [(each, np.flatnonzero(each.background(timing))) for each in stretches]
        seizures = []
        for each in stretches:
            counting = each.counting(timing)
            for first, stop in each.timeline.seizure_steps:
                steps = first + np.flatnonzero(counting[first:stop])
                later = steps[steps >= first + model.steps_in(_ONSET_S)]
                if len(steps):
                    seizures.append((each, later if len(later) else steps))

        def rows_of(groups: Sequence[tuple[Stretch, np.ndarray]]) -> list[FloatArray]:
            stride, rows = 1 + sum(len(steps) for _, steps in groups) // _MOST_ROWS, []
            for each, steps in groups:
                values, baseline = each.against(
                    baselines[each.series], timing, each.steps.start + steps[::stride]
                )
                rows.append(np.nan_to_num(np.log2(np.maximum(values, floors.reshape(-1, 1))) - baseline).T)
            return rows

        negatives, positives = np.concatenate(rows_of(background)), rows_of(seizures)
        if not (len(negatives) and positives):
            raise no_weights(model.settings)
        sizes = np.array([len(rows) for rows in positives])
        return cls(
            np.concatenate([negatives, *positives]),
            np.r_[np.zeros(len(negatives)), np.ones(sizes.sum())],
            np.r_[np.full(len(negatives), 0.5 / len(negatives)), np.repeat(0.5 / len(sizes) / sizes, sizes)],
        )

    @property
    def emptying(self) -> float:
        """The weakest lasso penalty that leaves no cell."""
        return float(np.abs((self.shares * (self.targets - 0.5)) @ self.rows).max())

    def solve(self, ridge: float, lasso: float) -> tuple[FloatArray, float]:
        """The weights and bias with the least log loss + ridge / 2 x sum of w^2 + lasso x sum of |w|."""
        cells = self.rows.shape[1]

        # Each weight is one part less another, neither negative, so that lasso's zeros are exact.
        def loss(parts: FloatArray) -> tuple[float, FloatArray]:
            weights = parts[:cells] - parts[cells:-1]
            logits = self.rows @ weights + parts[-1]
            errors = self.shares * (special.expit(logits) - self.targets)
            slope = errors @ self.rows + ridge * weights
            misfit = self.shares @ (np.logaddexp(0, logits) - self.targets * logits)
            penalty = ridge / 2 * weights @ weights + lasso * parts[:-1].sum()
            return float(misfit + penalty), np.r_[lasso + slope, lasso - slope, errors.sum()]

        bounds = [(0, None)] * (2 * cells) + [(None, None)]
        options = {"ftol": 1e-12, "gtol": 1e-6}
        parts = optimize.minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, options=options).x
        return parts[:cells] - parts[cells:-1], float(parts[-1])
