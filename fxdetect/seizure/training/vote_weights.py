"""Fitting the weights of the vote."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect.scoring.alarms import Timeline
from fxdetect.scoring.curves import ScoreTrace
from fxdetect.seizure.floating.vote import weighted_sum
from fxdetect.seizure.settings import VOTE_RIDGE_SHARE, SeizureSettings
from fxdetect.seizure.training.thresholds import Threshold, choose_threshold
from fxdetect.seizure.training.weights import Solver, solved_by

_LASSO_SHARES = np.geomspace(0.95, 1e-4, 40)  # of the penalty that removes every cell
_ROWS_AT_A_TIME = 1 << 14


@dataclass(frozen=True, eq=False)
class Flags:
    """The confirmed flags of one stretch, cells x `steps`: only the steps at which any is up."""

    timeline: Timeline
    steps: IntArray
    raised: BoolArray
    background: BoolArray  # of every step

    @cached_property
    def to_ignore(self) -> BoolArray:
        """The background, less the steps that scoring forgives: those of flags that outlast a seizure."""
        kept, up = self.background.copy(), np.zeros(len(self.background), dtype=np.bool_)
        up[self.steps] = True
        for first, stop in self.timeline.seizure_steps:
            if first < stop:
                after = slice(stop - 1, stop + self.timeline.hold_steps)
                kept[after] &= ~np.logical_and.accumulate(up[after])
        return kept

    def outside(self) -> BoolArray:
        return np.asarray(self.raised[:, self.to_ignore[self.steps]])

    def catches(self) -> list[BoolArray]:
        """For each seizure, which cells caught it."""
        bounds = np.searchsorted(self.steps, self.timeline.seizure_steps)
        return [np.asarray(self.raised[:, first:stop].any(axis=1)) for first, stop in bounds]

    def score(self, weights: FloatArray) -> ScoreTrace:
        return ScoreTrace(self.timeline, self.steps, weighted_sum(weights, self.raised))


@dataclass(frozen=True, eq=False)
class Weighting:
    weights: FloatArray
    threshold: Threshold

    @property
    def cost(self) -> float:
        return self.threshold.cost


class VoteFit:
    """The least-squares problem: a row for each step of background, and one for each seizure."""

    def __init__(self, flags: Sequence[Flags], settings: SeizureSettings) -> None:
        self._flags = flags
        self._settings = settings
        self._catches = np.array([row for some in flags for row in some.catches()], dtype=np.float64)

    def ridge(self) -> Weighting:
        gram, moments = self._normal_equations
        # Cells that never flag stay out of the solve, so that their weights are exactly 0.
        used = np.flatnonzero(gram.diagonal())
        weights = np.zeros(len(gram))
        # A weak penalty would let one odd row move all the weight to one cell.
        usual = VOTE_RIDGE_SHARE * self._settings.seizure_weight * len(self._catches)
        penalised = gram[np.ix_(used, used)] + (self._settings.ridge or usual) * np.eye(len(used))
        weights[used] = np.linalg.solve(penalised, moments[used])
        return self.with_weights(weights)

    def lasso(self, penalty: float) -> Weighting:
        return self.with_weights(next(self._lasso_path([penalty])))

    def strongest_lasso(self, cost: float) -> Weighting:
        """With the strongest penalty that keeps to `cost` or, failing that, comes nearest."""
        tried = []
        for weights in self._lasso_path(2 * self._normal_equations[1].max() * _LASSO_SHARES):
            tried.append(self.with_weights(weights))
            if tried[-1].cost <= cost:
                break
        return min(tried, key=lambda vote: vote.cost)

    def solved_by(self, solver: Solver) -> Weighting:
        """The steps at which no flag is up are handed over as one row, weighing as much as all of them."""
        seizures, cells = self._catches.shape
        outside = np.concatenate([some.outside().T for some in self._flags])
        quiet = sum(some.to_ignore.sum() for some in self._flags) - len(outside)
        rows = np.concatenate([np.zeros((1, cells)), outside, self._catches], dtype=np.float64)
        targets = np.r_[np.zeros(1 + len(outside)), np.ones(seizures)]
        row_weights = np.r_[quiet, np.ones(len(outside)), np.full(seizures, self._settings.seizure_weight)]
        return self.with_weights(solved_by(solver, rows, targets, row_weights))

    def with_weights(self, weights: FloatArray) -> Weighting:
        return Weighting(
            weights, choose_threshold([some.score(weights) for some in self._flags], self._settings)
        )

    @cached_property
    def _normal_equations(self) -> tuple[FloatArray, FloatArray]:
        """X'RX and X'Ry."""
        gram = self._settings.seizure_weight * (self._catches.T @ self._catches)
        for some in self._flags:
            outside = some.outside()
            for start in range(0, outside.shape[1], _ROWS_AT_A_TIME):
                # Counts this small are exact in single precision.
                rows = outside[:, start : start + _ROWS_AT_A_TIME].astype(np.float32)
                gram += rows @ rows.T
        return gram, self._settings.seizure_weight * self._catches.sum(axis=0)

    def _lasso_path(self, penalties: Sequence[float] | FloatArray) -> Iterator[FloatArray]:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import Lasso

        # A square system with the same normal equations stands in for the many rows.
        gram, moments = self._normal_equations
        energies, axes = np.linalg.eigh(gram)
        roots = np.sqrt(np.where(energies > 1e-12 * energies.max(), energies, 0.0))
        rows = roots[:, None] * axes.T * (gram.diagonal() > 0)
        targets = np.divide(axes.T @ moments, roots, out=np.zeros(len(roots)), where=roots > 0)
        lasso = Lasso(fit_intercept=False, warm_start=True, tol=1e-8, max_iter=20_000)
        for penalty in penalties:
            with warnings.catch_warnings():
                # Each fit is judged by its training cost, converged to the last digit or not.
                warnings.simplefilter("ignore", ConvergenceWarning)
                weights = lasso.set_params(alpha=penalty / (2 * len(rows))).fit(rows, targets).coef_
            # Cells with the same flags leave each other rounding dust, which would keep them on the chip.
            yield np.where(np.abs(weights) > 1e-6 * np.abs(weights).max(), weights, 0.0)
