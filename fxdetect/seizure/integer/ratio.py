"""The golden model of the ratio decision."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.jit import compiled
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.floating.baseline import Baseline
from fxdetect.seizure.integer.blocks import Blocks, Held, Schedule
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.ratio_path import DAMPING_SHIFT, RatioPath
from fxdetect.seizure.integer.streams import Values
from fxdetect.seizure.settings import MUSCLE, TOTAL_POWER

_POWERS_OF_TWO = 1 << np.arange(63)


def logarithms(values: IntArray, table: IntArray, bits: int) -> IntArray:
    """Of positive integers, with `bits` of fraction."""
    leading_one = np.searchsorted(_POWERS_OF_TWO, values, side="right") - 1
    top = (values >> np.maximum(leading_one - bits, 0)) << np.maximum(bits - leading_one, 0)
    return np.asarray((leading_one << bits) + table[top - (1 << bits)])


@compiled
def _smooth(evidence: IntArray, learning: BoolArray, state: IntArray, shift: int) -> IntArray:
    smoothed = np.empty_like(evidence)
    for i in range(len(evidence)):
        state[0] = evidence[i] << shift if learning[i] else state[0] + evidence[i] - (state[0] >> shift)
        smoothed[i] = state[0]
    return smoothed


@compiled
def _detect(score: IntArray, learning: BoolArray, state: IntArray, levels: tuple[int, int]) -> IntArray:
    detection = np.empty_like(score)
    for i in range(len(score)):
        state[0] = detection[i] = score[i] > levels[state[0]] and not learning[i]
    return detection


class RatioStage:
    shares: IntArray

    def __init__(self, path: DataPath, probes: Mapping[str, Probe]) -> None:
        assert isinstance(path.decision, RatioPath)
        self._path, self._ratio, self._probes = path, path.decision, probes
        self._table = np.array(path.decision.log_table)
        self._blocks, self._baselines = Blocks(path.timing, len(path.channels)), Held(len(path.channels))
        self._smoothed, self._detecting = np.zeros(1, np.int64), np.zeros(1, np.int64)
        self._cell_baselines = Baseline(path.timing, (len(path.channels), len(path.model.features)))

    def load(self, path: DataPath) -> bool:
        """A baseline is a mean of levels, so it means nothing under other weights or floors."""
        assert isinstance(path.decision, RatioPath)
        old, new = self._ratio, path.decision
        self._path, self._ratio = path, new
        is_rescaled = old.weights != new.weights or any(
            cell.floor != new.cells[name].floor for name, cell in old.cells.items()
        )
        if is_rescaled:
            self._blocks.restart()
        return is_rescaled

    def cells(self, feature: FeaturePath, values: IntArray, schedule: Schedule) -> Values:
        nodes = self._ratio.cells[feature.name]
        floored = np.maximum(values, np.array(nodes.floor.values)[:, None])
        exact = logarithms(floored, self._table, self._ratio.log_bits)
        return {nodes.log.node.name: self._probes[nodes.log.node.name].store(exact, nodes.log.shift)}

    def decide(self, nodes: Values, schedule: Schedule) -> Values:
        path, ratio, learning, new = self._path, self._ratio, schedule.learning, Values()

        def store(name: str, exact: NDArray[Any], shift: int = 0) -> IntArray:
            new[name] = self._probes[name].store(exact, shift)
            return new[name]

        exact = np.zeros(schedule.muted.shape, dtype=np.int64)
        for feature in path.features:
            logs = nodes[f"{feature.name}.log"] << ratio.log_shifts[feature.name]
            exact[list(feature.rows)] += np.array(ratio.weights[feature.name].values)[:, None] * logs
        levels = store("ratio.level", exact, ratio.level.shift)
        blocks = store("ratio.block", self._blocks.sums(levels, schedule), ratio.block.shift)
        means = self._blocks.oldest(blocks, schedule) * ratio.reciprocal.values[0]
        baselines = self._baselines.in_force(store("ratio.baseline", means, ratio.baseline.shift), schedule)
        self.shares = (
            (levels << ratio.level_shift) - (baselines << ratio.baseline_shift)
        ) * schedule.counting

        # A channel without weight has a level of 0, and is not missed.
        rise, left_out = (
            self.shares.sum(axis=0, keepdims=True),
            (~schedule.counting & (levels != 0)).any(axis=0),
        )
        exact = ratio.bias.values[0] + rise - (rise >> DAMPING_SHIFT) * left_out
        if veto := ratio.veto:
            muscle, total = ((nodes[name] * ~schedule.muted).sum(axis=0) for name in (MUSCLE, TOTAL_POWER))
            too_much = muscle << veto.muscle_shift > total * veto.share.values[0] << veto.total_shift
            exact = np.where(store("ratio.veto", too_much & ~learning), np.minimum(exact, 0), exact)
        evidence = store("ratio.evidence", exact, ratio.evidence.shift)
        smoothed = _smooth(evidence[0], learning[0], self._smoothed, path.timing.smoothing_shift)
        score = store("score", smoothed[None], path.score.shift)
        levels_to_pass = path.threshold.values[0], ratio.release.values[0]
        store("detection", _detect(score[0], learning[0], self._detecting, levels_to_pass)[None])
        return new

    def as_the_model(
        self, nodes: Values, schedule: Schedule, features: FloatArray
    ) -> dict[str, NDArray[Any]]:
        """A design keeps no baseline for a cell. This one is what the cell adds to its channel's."""
        model, used = self._path.model, list(self._path.channels)
        logs = np.log2(np.maximum(features, model.floors_in_counts[..., None]))
        baseline = np.full(features.shape, np.nan)
        baseline[used] = np.exp2(self._cell_baselines.process(logs[used], schedule.muted))
        return {
            "baseline": baseline,
            "evidence": nodes["ratio.evidence"][0] * self._ratio.evidence.node.format.lsb,
            "veto": nodes.get("ratio.veto", np.zeros_like(nodes["score"]))[0] > 0,
        }
