"""The vote in floating point: flags against each cell's baseline, confirmed and weighted."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.seizure.floating.baseline import Baseline, learning_from
from fxdetect.seizure.floating.parameters import SeizureParameters, Timing

_Flag = TypeVar("_Flag", np.bool_, np.uint16)


class Vote:
    def __init__(self, model: SeizureParameters) -> None:
        self._model = model
        self._floors = model.floors_in_counts[..., None]
        self._baseline = Baseline(model.timing, model.weights.shape)
        self._confirmation = Confirmation(model.timing, model.weights.shape)

    def process(self, features: FloatArray, muted: BoolArray) -> dict[str, NDArray[Any]]:
        """`baseline`, `flag` and `confirmed` are per cell."""
        model = self._model
        baseline = np.maximum(self._baseline.process(features, muted), self._floors)
        flag = (features > model.factors[..., None] * baseline) & ~muted[:, None]
        confirmed = self._confirmation.process(flag)
        score = weighted_sum(model.weights, confirmed)
        return {
            "baseline": baseline,
            "flag": flag,
            "confirmed": confirmed,
            "score": score,
            "detection": score > model.threshold,
            "learning": learning_from(baseline),
        }


class Confirmation:
    """Passes a flag once its run is `n_above` steps long. A run survives gaps of up to `n_below` steps.

    Given levels (how many of a rising list of factors raise the flag), it does so for every factor at once.
    """

    def __init__(self, timing: Timing, cells: tuple[int, ...]) -> None:
        self._timing = timing
        self._recent: NDArray[Any] = np.zeros((*cells, timing.n_below + timing.n_above - 1), dtype=np.bool_)

    def process(self, flags: NDArray[_Flag]) -> NDArray[_Flag]:
        """Steps are the last axis."""
        known = np.concatenate([self._recent, flags], axis=-1)
        self._recent = known[..., flags.shape[-1] :].copy()
        in_run = _trailing(np.maximum, known, self._timing.n_below + 1)
        return np.asarray(np.minimum(flags, _trailing(np.minimum, in_run, self._timing.n_above)))


def _trailing(extreme: np.ufunc, values: NDArray[Any], width: int) -> NDArray[Any]:
    """The extreme of every `width` steps in a row, by doubling."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values = extreme(values[..., shift:], values[..., :-shift])
        covered += shift
    return values


def weighted_sum(weights: FloatArray, confirmed: BoolArray) -> FloatArray:
    """Added cell by cell, so that the same flags give the same score to the last bit, in any block."""
    score = np.zeros(confirmed.shape[-1])
    voting = (weights != 0) & confirmed.any(axis=-1)
    for weight, flags in zip(weights[voting], confirmed[voting], strict=True):
        score += weight * flags
    return score
