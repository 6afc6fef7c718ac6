"""The golden model: the seizure detector in integers, from ADC counts to alarm."""

import copy
from bisect import bisect_left
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import IntArray
from fxdetect._util.parallel import map_threads
from fxdetect.datapath.builder import INPUT
from fxdetect.detector.base import require_counts
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.integer.blocks import Schedule, Scheduler
from fxdetect.seizure.integer.datapath import MUTED, DataPath
from fxdetect.seizure.integer.guard import InputStage
from fxdetect.seizure.integer.stages import Results, Windows, decision_stage
from fxdetect.seizure.integer.streams import Values
from fxdetect.seizure.integer.sums import FrontStage, StepSums

BLOCK_VALUES = 1 << 20  # samples in a block at which Python's share of the time is small
_WORTH_THREADS = 1 << 16  # samples in a block

# glibc keeps free memory up to twice the largest allocation that it has freed, if that is under 32 MB.
# Without this one, it may return each block's arrays to the system, and page faults then halve the speed.
np.empty(31 << 20, dtype=np.uint8)


class _Channels:
    """Some neighbouring channels, from their counts to their features' values."""

    def __init__(self, path: DataPath, channels: list[int]) -> None:
        in_a_row = channels[-1] - channels[0] < len(channels)
        self._rows = slice(channels[0], channels[-1] + 1) if in_a_row else channels
        self.probes = {name: Probe(node.format) for name, node in path.builder.nodes.items()}
        self._input = InputStage(path, len(channels), self.probes)
        self._front = FrontStage(path, len(channels), self.probes)
        features = []
        for feature in path.features:
            lanes = slice(*(bisect_left(feature.channels, end) for end in (channels[0], channels[-1] + 1)))
            if rows := [channels.index(channel) for channel in feature.channels[lanes]]:
                features.append((feature, rows))
        self._sums = StepSums(features, self.probes)
        self._windows = [Windows(feature, path.timing, self.probes) for feature, _ in features]

    def process(self, counts: IntArray, trace: Collection[str]) -> Values:
        new = self._input.process(counts[self._rows])
        by_depth, traced = self._front.process(new[INPUT], trace)
        sums, terms = self._sums.process(by_depth, trace)
        new |= traced | terms
        for windows, own in zip(self._windows, sums, strict=True):
            new |= windows.process(*own)
        return new


class SeizureSimulator:
    """Channels meet only in the decision, so each thread takes its share of them."""

    def __init__(self, path: DataPath, trace: Collection[str], threads: int = 1) -> None:
        shares = np.array_split(path.channels, min(threads, len(path.channels)))
        self._groups = [_Channels(path, share.tolist()) for share in shares]
        self._path, self._scheduler = path, Scheduler(path.timing, len(path.channels))
        self.decision = decision_stage(path, self._groups[0].probes)
        self._results = Results(path, self._groups[0].probes)
        self._trace = frozenset(trace)
        self._gathered = self._trace | {MUTED, *(feature.name for feature in path.features)}

    @property
    def probes(self) -> Mapping[str, Probe]:
        return {
            name: Probe.merged([group.probes[name] for group in self._groups])
            for name in self._groups[0].probes
        }

    def fork(self) -> "SeizureSimulator":
        """A copy for a search, that goes on from here. It shares the data path and the probes."""
        path = self._path
        shared: list[object] = [path, path.decision, *path.features, *path.stages]
        shared += [part for feature in path.features for part in (feature.sums, feature.window)]
        shared += [part for group in self._groups for part in (group.probes, *group.probes.values())]
        return copy.deepcopy(self, {id(part): part for part in shared})

    def load(self, path: DataPath) -> None:
        """Goes on with the parameters of another design on the same hardware, as firmware does."""
        self._path = path
        self._results.load(path)
        if self.decision.load(path):
            self._scheduler.restart()

    def process(self, counts: IntArray) -> Values:
        require_counts(counts, self._path.model.acquisition)
        new, _ = self._run(counts)
        return {
            name: values for name, values in new.items() if name in self._trace or name in self._path.outputs
        }

    def decide(self, counts: IntArray, trace: bool) -> dict[str, NDArray[Any]]:
        """What the model's reference would give. A cell that is not computed is NaN.

        Without `trace` it gives only the score, the detection and the alarm.
        """
        path, model, (new, schedule) = self._path, self._path.model, self._run(counts)
        stages: dict[str, NDArray[Any]] = {name: new[name][0] > 0 for name in ("detection", "alarm")}
        stages["score"] = new["score"][0] * path.score.node.format.lsb
        if not trace:
            return stages
        features = np.full((*model.weights.shape, len(stages["score"])), np.nan)
        for feature in path.features:
            features[feature.cells] = new[feature.name] * feature.lsb
        muted = np.zeros((len(features), features.shape[-1]), np.bool_)
        muted[list(path.channels)] = schedule.muted
        stages |= {"features": features, "muted": muted, "learning": schedule.learning[0]}
        return stages | self.decision.as_the_model(new, schedule, features)

    def _run(self, counts: IntArray) -> tuple[Values, Schedule]:
        spread = map_threads if counts.size >= _WORTH_THREADS else map
        parts = list(spread(lambda group: group.process(counts, self._trace), self._groups))
        pieces = {name: [part[name] for part in parts if name in part] for name in self._gathered}
        new = {name: np.concatenate(some) if some[1:] else some[0] for name, some in pieces.items() if some}
        shape = len(self._path.channels), new[self._path.features[0].name].shape[1]
        schedule = self._scheduler.plan(new[MUTED] > 0 if MUTED in new else np.zeros(shape, np.bool_))
        for feature in self._path.features:
            new |= self.decision.cells(feature, new[feature.name], schedule)
        new |= self.decision.decide(new, schedule)
        return new | self._results.process(new["detection"], schedule), schedule
