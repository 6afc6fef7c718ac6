"""The golden model at the sampling rate: the filters, and each feature's sums over a step.

Every stage carries its state, so the input may be cut anywhere.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.filters.simulate import IntegerCascade
from fxdetect.fixed.arithmetic import Probe, Rules, store_all
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Paced, Values

# Compiled code takes a feature's kind as a number.
_LINE_LENGTH, _NONLINEAR_ENERGY, _POWER, _AREA = range(4)
_KIND_CODES = {
    "line_length": _LINE_LENGTH,
    "nonlinear_energy": _NONLINEAR_ENERGY,
    "power": _POWER,
    "area": _AREA,
}
_PIECE = 1024  # samples, which stay in the cache from their terms to their sums


@compiled
def _exact_terms(kind: int, x: IntArray, x1: IntArray, x2: IntArray, exact: IntArray) -> None:
    if kind == _POWER:
        for i in range(len(exact)):
            exact[i] = x[i] * x[i]
    elif kind == _NONLINEAR_ENERGY:
        for i in range(len(exact)):
            exact[i] = x1[i] * x1[i] - x2[i] * x[i]
    elif kind == _LINE_LENGTH:
        for i in range(len(exact)):
            exact[i] = abs(x[i] - x1[i])
    elif kind == _AREA:
        for i in range(len(exact)):
            exact[i] = abs(x[i])
    else:
        raise NotImplementedError("a kind of feature has no term")


@compiled
def _sum_terms(
    signal: IntArray,
    state: IntArray,
    kind: int,
    places: tuple[int, int, int],
    shift: int,
    rules: Rules,
    stats: IntArray,
    traced: IntArray | None,
) -> tuple[IntArray, IntArray]:
    """The inner and the edge sum of every step that ends in this block. Fills `traced` with the terms."""
    step, edge_terms, first_position = places
    lanes, samples = signal.shape
    sums = np.empty((2, lanes, (first_position + samples) // step), dtype=np.int64)
    room = np.empty(_PIECE, dtype=np.int64)
    for lane in range(lanes):
        x, (x2, x1, inner, edge) = signal[lane], state[lane]
        opening = np.concatenate((np.array([x2, x1]), x[:2]))
        start, position, done = 0, first_position, 0
        while start < samples:
            # The first two terms reach back into the block before.
            joined = x[start - 2 : start + _PIECE] if start else opening
            terms = room[: len(joined) - 2]
            _exact_terms(kind, joined[2:], joined[1:], joined, terms)
            store_all(terms, shift, rules, stats)
            if traced is not None:
                traced[lane, start : start + len(terms)] = terms
            x2, x1, start, i = joined[-2], joined[-1], start + len(terms), 0
            while i < len(terms):
                stop = min(i + (edge_terms if position < edge_terms else step) - position, len(terms))
                total = 0
                for k in range(np.uint64(i), np.uint64(stop)):  # unsigned, so that it runs on vectors
                    total += terms[k]
                inner, edge = (inner, edge + total) if position < edge_terms else (inner + total, edge)
                position, i = position + stop - i, stop
                if position == step:
                    sums[0, lane, done], sums[1, lane, done] = inner, edge
                    inner, edge, position, done = 0, 0, 0, done + 1
        state[lane] = x2, x1, inner, edge
    return sums[0], sums[1]


@dataclass(frozen=True)
class Passed:
    """A block of a signal, channels x samples, and the value that each channel had before its first."""

    samples: IntArray
    rest: IntArray
    frames: int  # that the block was made from

    def rows(self, some: Sequence[int]) -> "Passed":
        if len(some) == len(self.rest):
            return self
        return Passed(self.samples[list(some)], self.rest[list(some)], self.frames)


class FrontStage:
    """From the clamped counts of some channels to their band-passed signal, at each rate in use."""

    def __init__(self, path: DataPath, lanes: int, probes: Mapping[str, Probe]) -> None:
        cascades = [path.front, *([stage] for stage in path.halfbands)]
        self._cascades = [IntegerCascade(stages, lanes, probes) for stages in cascades]

    def process(self, counts: IntArray, trace: Collection[str] = ()) -> tuple[list[Passed], Values]:
        """Returns the signal by its depth in half-bands, and the nodes named in `trace`."""
        by_depth: list[Passed] = []
        traced: Values = {}
        signal = counts
        for cascade in self._cascades:
            signal, own = cascade.process(signal, trace, by_depth[-1].rest if by_depth else None)
            by_depth.append(Passed(signal, cascade.rest, counts.shape[1]))
            traced |= own
        return by_depth, traced


class StepSums:
    """One feature, from the band-passed signal at its rate to exact sums over each step."""

    def __init__(self, path: FeaturePath, lanes: int, probes: Mapping[str, Probe]) -> None:
        self._sums, self._probe = path.sums, probes[path.sums.term.node.name]
        self.depth = path.sums.depth
        self._band = IntegerCascade(path.sums.band, lanes, probes)
        self._state = np.zeros((lanes, 4), dtype=np.int64)  # x2, x1, the inner sum, the edge sum
        self._samples_seen = 0
        self._inner, self._edge = (Paced(path.sums.step * path.sums.signal.clock.period) for _ in range(2))

    def process(self, passed: Passed, trace: Collection[str] = ()) -> tuple[IntArray, IntArray, Values]:
        """Returns the inner sums, the edge sums, and the nodes named in `trace`."""
        sums, probe = self._sums, self._probe
        signal, traced = self._band.process(passed.samples, trace, passed.rest)
        if not self._samples_seen:
            self._state[:, :2] = self._band.rest[:, None]
        terms = None
        if sums.term.node.name in trace:
            terms = traced[sums.term.node.name] = np.empty_like(signal)
        places = (sums.step, sums.kind.edge_terms, self._samples_seen % sums.step)
        kind = _KIND_CODES[sums.kind.name]
        inner, edge = _sum_terms(
            signal, self._state, kind, places, sums.term.shift, probe.rules, probe.stats, terms
        )
        self._samples_seen += signal.shape[1]
        return self._inner.due(inner, passed.frames), self._edge.due(edge, passed.frames), traced
