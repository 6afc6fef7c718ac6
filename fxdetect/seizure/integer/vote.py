"""The golden model of the vote."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.jit import compiled
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.integer.blocks import Blocks, Held, Schedule
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Values
from fxdetect.seizure.integer.vote_path import VotePath


@compiled
def _confirm(flags: IntArray, state: IntArray, n_above: int, n_below: int) -> IntArray:
    confirmed = np.zeros_like(flags)
    for lane in range(flags.shape[0]):
        run, gap = state[lane]
        for i in range(flags.shape[1]):
            gap = 0 if flags[lane, i] else gap + 1
            running = flags[lane, i] or (run > 0 and gap <= n_below)
            run = run + (run < n_above) if running else 0  # the stop tells if a larger count is loaded
            confirmed[lane, i] = flags[lane, i] and run >= n_above
        state[lane] = run, gap
    return confirmed


class _Cells:
    """What one feature remembers."""

    def __init__(self, path: DataPath, lanes: int) -> None:
        self.blocks, self.limits, self.baselines = Blocks(path.timing, lanes), Held(lanes), Held(lanes)
        self.runs = np.zeros((lanes, 2), dtype=np.int64)


class VoteStage:
    shares: IntArray

    def __init__(self, path: DataPath, probes: Mapping[str, Probe]) -> None:
        assert isinstance(path.decision, VotePath)
        self._path, self._vote, self._probes = path, path.decision, probes
        self._cells = {feature.name: _Cells(path, len(feature.channels)) for feature in path.features}

    def load(self, path: DataPath) -> bool:
        """The limits in force stay, so new floors and factors act from the next renewal."""
        assert isinstance(path.decision, VotePath)
        self._path, self._vote = path, path.decision
        return False

    def cells(self, feature: FeaturePath, values: IntArray, schedule: Schedule) -> Values:
        nodes, own, schedule = (
            self._vote.cells[feature.name],
            self._cells[feature.name],
            schedule.of(feature.rows),
        )
        new = Values()

        def store(suffix: str, exact: NDArray[Any], shift: int = 0) -> IntArray:
            new[feature.name + suffix] = self._probes[feature.name + suffix].store(exact, shift)
            return new[feature.name + suffix]

        floors, factors = (np.array(each.values)[:, None] for each in (nodes.floor, nodes.factor))
        blocks = store(".block", own.blocks.sums(values, schedule), nodes.block.shift)
        floored = np.maximum(own.blocks.oldest(blocks, schedule), floors) * schedule.whole
        limits = store(
            ".limit", store(".baseline", floored, nodes.baseline.shift) * factors, nodes.limit.shift
        )
        in_force = own.limits.in_force(limits << nodes.limit_shift, schedule)
        flags = store(".flag", (values << nodes.value_shift > in_force) & schedule.counting)
        store(
            ".confirmed", _confirm(flags, own.runs, self._vote.confirm.values[0], self._path.timing.n_below)
        )
        return new

    def decide(self, nodes: Values, schedule: Schedule) -> Values:
        path = self._path
        self.shares = np.zeros(schedule.muted.shape, dtype=np.int64)
        for feature in path.features:
            weights = np.array(self._vote.weights[feature.name].values)[:, None]
            self.shares[list(feature.rows)] += weights * nodes[f"{feature.name}.confirmed"]
        score = self._probes["score"].store(self.shares.sum(axis=0, keepdims=True), path.score.shift)
        return {
            "score": score,
            "detection": self._probes["detection"].store(score > path.threshold.values[0]),
        }

    def as_the_model(
        self, nodes: Values, schedule: Schedule, features: FloatArray
    ) -> dict[str, NDArray[Any]]:
        baseline, confirmed = np.full(features.shape, np.nan), np.zeros(features.shape, np.bool_)
        for feature in self._path.features:
            name, own = feature.name, schedule.of(feature.rows)
            terms = feature.terms * self._path.timing.baseline_steps
            in_force = self._cells[name].baselines.in_force(nodes[f"{name}.baseline"], own)
            lsb = self._vote.cells[name].baseline.node.format.lsb / terms
            baseline[feature.cells] = np.where(own.has_baseline, in_force * lsb, np.nan)
            confirmed[feature.cells] = nodes[f"{name}.confirmed"]
        return {"baseline": baseline, "confirmed": confirmed}
