"""The seizure detector in floating point, from counts to alarm. Every stage carries its state."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect.scoring.alarms import spaced
from fxdetect.seizure.floating.features import FeatureBank
from fxdetect.seizure.floating.parameters import SeizureParameters, Timing

_Flag = TypeVar("_Flag", np.bool_, np.uint16)


class Baseline:
    """The delayed mean of each cell, before the floor. It is NaN until the first block has ended."""

    def __init__(self, timing: Timing, cells: tuple[int, ...]) -> None:
        self._timing = timing
        self._block = np.zeros((*cells, timing.block_steps))
        self._filled = 0
        self._means: list[FloatArray] = []
        self._current = np.full((*cells, 1), np.nan)

    def process(self, values: FloatArray) -> FloatArray:
        """Steps are the last axis."""
        baselines = np.empty(values.shape)
        start = 0
        while start < values.shape[-1]:
            taken = min(values.shape[-1] - start, self._timing.block_steps - self._filled)
            baselines[..., start : start + taken] = self._current
            self._block[..., self._filled : self._filled + taken] = values[..., start : start + taken]
            start += taken
            self._filled += taken
            if self._filled == self._timing.block_steps:
                self._end_block()
        return baselines

    def _end_block(self) -> None:
        mean = self._block.mean(axis=-1, keepdims=True)
        self._means = [*self._means[1:], mean] if self._means else [mean] * self._timing.kept_blocks
        self._current = np.mean(self._means[: self._timing.baseline_blocks], axis=0)
        self._filled = 0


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


class SeizureReference:
    """The model, running. Any way of cutting the input into blocks gives the same values."""

    def __init__(self, model: SeizureParameters) -> None:
        self._model = model
        self._bank = FeatureBank(model)
        self._baseline = Baseline(model.timing, model.weights.shape)
        self._confirmation = Confirmation(model.timing, model.weights.shape)
        self._floors = (model.floors / model.unit_scales)[..., None]
        self._held_for = 0

    def decide(self, counts: FloatArray | IntArray) -> dict[str, FloatArray | BoolArray]:
        """Take channels x samples; return every stage's new values, in counts, with steps as the last axis.

        `features`, `baseline`, `flag` and `confirmed` are per cell; `score`, `detection` and `alarm` are not.
        """
        model = self._model
        features = self._bank.process(np.asarray(counts, dtype=np.float64))
        baseline = np.maximum(self._baseline.process(features), self._floors)
        flag = features > model.factors[..., None] * baseline
        confirmed = self._confirmation.process(flag)
        score = weighted_sum(model.weights, confirmed)
        detection = score > model.threshold
        return {
            "features": features,
            "baseline": baseline,
            "flag": flag,
            "confirmed": confirmed,
            "score": score,
            "detection": detection,
            "alarm": self._alarms(detection),
        }

    def process(self, counts: FloatArray | IntArray) -> dict[str, FloatArray]:
        """As `decide`, but by node name and as lanes x ticks, like the simulator."""
        stages = {name: np.asarray(values, dtype=np.float64) for name, values in self.decide(counts).items()}
        nodes = {}
        for i, feature in enumerate(self._model.features):
            nodes[feature.name] = stages["features"][:, i]
            for stage in ("baseline", "flag", "confirmed"):
                nodes[f"{feature.name}.{stage}"] = stages[stage][:, i]
        return nodes | {name: stages[name][None] for name in ("score", "detection", "alarm")}

    def _alarms(self, detection: BoolArray) -> BoolArray:
        alarm = np.zeros(len(detection), dtype=np.bool_)
        hold_steps = self._model.timing.hold_steps
        fired = spaced(detection, hold_steps, self._held_for)
        alarm[fired] = True
        self._held_for = (fired[-1] + hold_steps if fired else self._held_for) - len(detection)
        return alarm
