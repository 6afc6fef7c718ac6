"""The golden model: the seizure detector in integers, from ADC counts to alarm."""

from bisect import bisect_left
from collections.abc import Collection, Mapping

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.parallel import map_threads
from fxdetect.datapath.builder import INPUT
from fxdetect.filters.simulate import IntegerCascade
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.stages import CellStage, Decision, StepSums, Values

BLOCK_VALUES = 1 << 20  # samples in a block at which Python's share of the time is small
_WORTH_THREADS = 1 << 16  # samples in a block


class _Channels:
    """Some neighbouring channels, from their counts to their confirmed flags."""

    def __init__(self, path: DataPath, channels: list[int]) -> None:
        in_a_row = channels[-1] - channels[0] < len(channels)
        self._rows = slice(channels[0], channels[-1] + 1) if in_a_row else channels
        self._adc = path.builder.input.bound
        self.probes = {name: Probe(node.format) for name, node in path.builder.nodes.items()}
        self._bandpass = IntegerCascade(path.bandpass, len(channels), self.probes, primed=True)
        self._features = []
        for feature in path.features:
            lanes = slice(*(bisect_left(feature.channels, end) for end in (channels[0], channels[-1] + 1)))
            rows = [channels.index(channel) for channel in feature.channels[lanes]]
            if rows:
                sums = StepSums(feature, path.timing, len(rows), self.probes)
                self._features.append((rows, sums, CellStage(feature, path.timing, lanes, self.probes)))

    def process(self, counts: IntArray, trace: Collection[str]) -> Values:
        clamped = self.probes[INPUT].store(counts[self._rows].clip(self._adc.lo, self._adc.hi), copy=False)
        signal, new = self._bandpass.process(clamped, trace)
        for rows, sums, cells in self._features:
            inner, edge, traced = sums.process(signal if len(rows) == len(signal) else signal[rows], trace)
            new |= traced | cells.process(inner, edge)
        return new | {INPUT: clamped}


class SeizureSimulator:
    """Channels meet only in the score, so each thread takes its share of them."""

    def __init__(self, path: DataPath, trace: Collection[str], threads: int = 1) -> None:
        shares = np.array_split(path.channels, min(threads, len(path.channels)))
        self._groups = [_Channels(path, share.tolist()) for share in shares]
        self._decision = Decision(path, self._groups[0].probes)
        self._trace = frozenset(trace)
        self._gathered = self._trace | {f"{feature.name}.confirmed" for feature in path.features}

    @property
    def probes(self) -> Mapping[str, Probe]:
        return {
            name: Probe.merged([group.probes[name] for group in self._groups])
            for name in self._groups[0].probes
        }

    def process(self, counts: IntArray) -> Values:
        spread = map_threads if counts.size >= _WORTH_THREADS else map
        parts = list(spread(lambda group: group.process(counts, self._trace), self._groups))
        pieces = {name: [part[name] for part in parts if name in part] for name in self._gathered}
        cells = {name: np.concatenate(some) if some[1:] else some[0] for name, some in pieces.items() if some}
        return {name: cells[name] for name in cells.keys() & self._trace} | self._decision.process(cells)
