"""The golden model at the sampling rate: the filters, and each feature's sums over a step.

Every stage carries its state, so the input may be cut anywhere.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.filters.simulate import IntegerCascade, SectionBank, can_share
from fxdetect.fixed.arithmetic import Probe, Rules, store_all
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Paced, Values
from fxdetect.seizure.integer.sums_path import SumNodes

InnerAndEdge = tuple[IntArray, IntArray]  # a feature's two sums, each lanes x steps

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


class _Terms:
    """One feature, from its own signal to exact sums over each step."""

    def __init__(self, sums: SumNodes, rest: IntArray, probe: Probe) -> None:
        self._sums, self._probe, self._position = sums, probe, 0
        self._state = np.stack([rest, rest, 0 * rest, 0 * rest], axis=1)  # x2, x1, the inner and the edge sum
        self._inner, self._edge = (Paced(sums.step * sums.signal.clock.period) for _ in range(2))

    def process(self, signal: IntArray, frames: int, terms: IntArray | None) -> InnerAndEdge:
        sums, probe = self._sums, self._probe
        places, kind = (sums.step, sums.kind.edge_terms, self._position), _KIND_CODES[sums.kind.name]
        inner, edge = _sum_terms(
            signal, self._state, kind, places, sums.term.shift, probe.rules, probe.stats, terms
        )
        self._position = (self._position + signal.shape[1]) % sums.step
        return self._inner.due(inner, frames), self._edge.due(edge, frames)


class StepSums:
    """Some features, each on its rows of the band-passed signal, to their exact sums over each step."""

    def __init__(
        self, features: Sequence[tuple[FeaturePath, Sequence[int]]], probes: Mapping[str, Probe]
    ) -> None:
        self._features, self._probes = features, probes
        self._terms: list[_Terms] = []
        self._has_input = False
        alike: dict[tuple[int, Hashable], list[int]] = {}
        for i, (feature, _) in enumerate(features):
            if feature.sums.band:
                alike.setdefault((feature.sums.depth, can_share(feature.sums.band)), []).append(i)
        # With few channels, it takes several bands to fill a vector.
        self._banks = [
            (depth, some, SectionBank([(features[i][0].sums.band, features[i][1]) for i in some], probes))
            for (depth, _), some in alike.items()
        ]

    def process(
        self, by_depth: Sequence[Passed], trace: Collection[str] = ()
    ) -> tuple[list[InnerAndEdge], Values]:
        """Returns each feature's sums, and the nodes named in `trace`."""
        passed, traced = by_depth[0], Values()
        if not self._has_input:
            self._prime(by_depth)
        filtered: dict[int, IntArray] = {}
        for depth, some, bank in self._banks:
            filtered |= zip(some, bank.process(by_depth[depth].samples, trace, traced), strict=True)
        sums = []
        for i, ((feature, rows), own) in enumerate(zip(self._features, self._terms, strict=True)):
            signal = filtered[i] if i in filtered else _rows_of(passed.samples, rows)
            name = feature.sums.term.node.name
            if name in trace:
                traced[name] = np.empty_like(signal)
            sums.append(own.process(signal, passed.frames, traced.get(name)))
        return sums, traced

    def _prime(self, by_depth: Sequence[Passed]) -> None:
        """Until there is a sample the rest values are 0, which leaves the sections as they were."""
        rests: dict[int, IntArray] = {}
        for depth, some, bank in self._banks:
            rests |= zip(some, bank.prime(by_depth[depth].rest), strict=True)
        self._terms = [
            _Terms(
                f.sums, rests.get(i, _rows_of(by_depth[0].rest, rows)), self._probes[f.sums.term.node.name]
            )
            for i, (f, rows) in enumerate(self._features)
        ]
        self._has_input = by_depth[0].frames > 0


def _rows_of(values: IntArray, rows: Sequence[int]) -> IntArray:
    return values if len(rows) == len(values) else values[list(rows)]
