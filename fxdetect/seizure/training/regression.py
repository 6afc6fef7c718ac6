"""The logistic regression that gives the ratio decision its weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.training.feature_series import Stretch
from fxdetect.seizure.training.weights import no_weights

_ONSET_S = 1.0  # of a seizure, too early to learn from
_FADING_S = 60.0  # a seizure's steps count less by e in this time, as it is to be caught early
_HIGHEST_STRESSED = 2.0  # a score above this earns a background step no further share
_MOST_ROWS = 1 << 15  # of each class; windows overlap, so thinning long recordings loses little
_LASSO_SHARES = np.geomspace(0.7, 0.002, 24)  # of the penalty that removes every cell
_SPARSE_SLACK = 1.2  # how much greater a sparse fit's loss may be

_Steps = Sequence[tuple[Stretch, IntArray]]  # counted from each stretch's start


@dataclass(frozen=True)
class Solution:
    weights: FloatArray
    bias: float = 0.0
    loss: float = np.inf


@dataclass(frozen=True, eq=False)
class Regression:
    """The background's rows come first. Each class weighs a half, and the seizures share theirs equally."""

    rows: FloatArray  # steps x cells: log ratios, and 0 where a channel does not count
    targets: FloatArray
    shares: FloatArray
    background: _Steps

    @classmethod
    def of(cls, model: SeizureModel, stretches: Sequence[Stretch]) -> "Regression":
        timing, floors = model.timing, model.floors_in_counts[..., None]
        background = _thinned([(each, np.flatnonzero(each.background(timing))) for each in stretches])
        seizures = _thinned([(each, steps) for each in stretches for steps in _seizure_steps(model, each)])
        negatives = sum(len(steps) for _, steps in background)
        if not (negatives and seizures):
            raise no_weights(model.settings)
        baselines = {
            series: series.baselines(timing, lambda values: np.log2(np.maximum(values, floors)))
            for series in {each.series for each in stretches}
        }
        rows = []
        for each, steps in [*background, *seizures]:
            values, baseline = each.against(baselines[each.series], timing, each.steps.start + steps)
            rows.append(np.nan_to_num(np.log2(np.maximum(values, floors.reshape(-1, 1))) - baseline).T)
        fading = [np.exp((steps[0] - steps) / model.steps_in(_FADING_S)) for _, steps in seizures]
        shares = np.concatenate(
            [np.full(negatives, 1 / negatives), *(each / each.sum() / len(fading) for each in fading)]
        )
        return cls(
            np.concatenate(rows),
            np.where(np.arange(len(shares)) < negatives, 0.0, 1.0),
            shares / 2,
            background,
        )

    def stressing(self, scores: Sequence[FloatArray]) -> "Regression":
        """With half the background's share moved towards its false alarms. `scores` are of each stretch."""
        pairs = zip(scores, self.background, strict=True)
        seen = np.minimum(np.concatenate([score[steps] for score, (_, steps) in pairs]), _HIGHEST_STRESSED)
        shares = self.shares.copy()
        shares[: len(seen)] = shares[: len(seen)] / 2 + special.softmax(seen / 2) / 4
        return replace(self, shares=shares)

    def sparsest(self, ridge: float) -> Solution:
        """Fitted afresh to the fewest cells, in the order that lasso takes them, that do nearly as well."""
        dense, kept = self.solve(ridge), np.zeros(self.rows.shape[1], dtype=np.bool_)
        emptying = np.abs((self.shares * (self.targets - 0.5)) @ self.rows).max()
        for penalty in emptying * _LASSO_SHARES:
            before, kept = kept, self.solve(ridge, penalty).weights != 0
            if (kept != before).any():
                sparse = self.solve(ridge, cells=kept)
                if sparse.loss <= _SPARSE_SLACK * dense.loss:
                    return sparse
        return dense

    def solve(self, ridge: float, lasso: float = 0.0, cells: BoolArray | None = None) -> Solution:
        """For the least log loss + ridge / 2 x sum of w^2 + lasso x sum of |w|, using only those `cells`."""
        count = self.rows.shape[1]

        # Each weight is one part less another, neither negative, so that lasso's zeros are exact.
        def loss(parts: FloatArray) -> tuple[float, FloatArray]:
            weights = parts[:count] - parts[count:-1]
            logits = self.rows @ weights + parts[-1]
            errors = self.shares * (special.expit(logits) - self.targets)
            slope = errors @ self.rows + ridge * weights
            misfit = self.shares @ (np.logaddexp(0, logits) - self.targets * logits)
            penalty = ridge / 2 * weights @ weights + lasso * parts[:-1].sum()
            return float(misfit + penalty), np.r_[lasso + slope, lasso - slope, errors.sum()]

        bounds = 2 * [(0, None if cells is None or cells[i] else 0) for i in range(count)] + [(None, None)]
        options = {"ftol": 1e-12, "gtol": 1e-6}
        found = optimize.minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, options=options)
        return Solution(found.x[:count] - found.x[count:-1], float(found.x[-1]), float(found.fun))


def _seizure_steps(model: SeizureModel, stretch: Stretch) -> list[IntArray]:
    """Of each seizure that can be seen at all."""
    counting, found = stretch.counting(model.timing), []
    for first, stop in stretch.timeline.seizure_steps:
        steps = first + np.flatnonzero(counting[first:stop])
        later = steps[steps >= first + model.steps_in(_ONSET_S)]
        found.append(later if len(later) else steps)
    return [steps for steps in found if len(steps)]


def _thinned(groups: _Steps) -> _Steps:
    stride = 1 + sum(len(steps) for _, steps in groups) // _MOST_ROWS
    return [(stretch, steps[::stride]) for stretch, steps in groups]
