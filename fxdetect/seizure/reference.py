"""The seizure detector in floating point, from counts to alarm. Every stage carries its state."""

import numpy as np

from fxdetect._arrays import BoolArray, FloatArray, IntArray
from fxdetect.seizure.features import FeatureBank
from fxdetect.seizure.model import SeizureModel, Timing

_LONG_AGO = -(1 << 62)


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
    """Passes a flag once its run is `n_above` steps long. A run survives gaps of up to `n_below` steps."""

    def __init__(self, timing: Timing, cells: tuple[int, ...]) -> None:
        self._timing = timing
        # Steps are counted from the start of the next block.
        self._last_flag = np.full((*cells, 1), _LONG_AGO)
        self._run_start = np.full((*cells, 1), _LONG_AGO)

    def process(self, flags: BoolArray) -> BoolArray:
        """Steps are the last axis."""
        steps = np.arange(flags.shape[-1])
        last_flag = _latest(flags, self._last_flag)
        starts = flags & (steps - last_flag[..., :-1] > self._timing.n_below + 1)
        run_start = _latest(starts, self._run_start)
        self._last_flag = last_flag[..., -1:] - len(steps)
        self._run_start = run_start[..., -1:] - len(steps)
        return np.asarray(flags & (steps - run_start[..., 1:] + 1 >= self._timing.n_above))


def _latest(marked: BoolArray, earlier: IntArray) -> IntArray:
    """`earlier`, and then for each step the last marked one so far."""
    steps = np.where(marked, np.arange(marked.shape[-1]), _LONG_AGO)
    return np.maximum.accumulate(np.concatenate([earlier, steps], axis=-1), axis=-1)


def weighted_sum(weights: FloatArray, confirmed: BoolArray) -> FloatArray:
    """Added cell by cell, so that the same flags give the same score to the last bit, in any block."""
    score = np.zeros(confirmed.shape[-1])
    voting = (weights != 0) & confirmed.any(axis=-1)
    for weight, flags in zip(weights[voting], confirmed[voting], strict=True):
        score += weight * flags
    return score


class SeizureReference:
    """The model, running. Any way of cutting the input into blocks gives the same values."""

    def __init__(self, model: SeizureModel) -> None:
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
        detecting = np.flatnonzero(detection)
        while (next_one := np.searchsorted(detecting, self._held_for)) < len(detecting):
            alarm[detecting[next_one]] = True
            self._held_for = int(detecting[next_one]) + self._model.timing.hold_steps
        self._held_for -= len(detection)
        return alarm
