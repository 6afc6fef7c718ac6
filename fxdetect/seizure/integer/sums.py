"""The golden model at the sampling rate: each feature's sums over a step."""

from collections.abc import Collection, Mapping

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.filters.simulate import IntegerCascade
from fxdetect.fixed.arithmetic import HIGHEST, LOWEST, Probe, Rules, admit, four_rows, shift_and_round
from fxdetect.fixed.quads import WIDTH, any_outside, load, quad, save
from fxdetect.seizure.floating.parameters import Timing
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Values

# Compiled code takes a feature's kind as a number.
_LINE_LENGTH, _NONLINEAR_ENERGY, _POWER, _AREA = range(4)
_KIND_CODES = {
    "line_length": _LINE_LENGTH,
    "nonlinear_energy": _NONLINEAR_ENERGY,
    "power": _POWER,
    "area": _AREA,
}


@compiled
def _sum_terms(
    signal: IntArray,
    state: IntArray,
    kind: int,
    places: tuple[int, int, int],
    shift: int,
    rules: Rules,
    stats: IntArray,
    terms: IntArray | None,
) -> tuple[IntArray, IntArray]:
    """The inner and the edge sum of every step that ends in this block. Fills `terms` if given."""
    step, edge_terms, first_position = places
    lanes, samples = signal.shape
    sums = np.empty((2, (first_position + samples) // step, len(state) * WIDTH), dtype=np.int64)
    by_group = sums.reshape(2, sums.shape[1], len(state), WIDTH)
    inners, edges = by_group[0], by_group[1]
    for group in range(len(state)):
        first, zero = group * WIDTH, quad(0, 0, 0, 0)
        a, b, c, d = four_rows(signal, first)
        x1, x2, inner, edge = (
            load(state, group, 0),
            load(state, group, 1),
            load(state, group, 2),
            load(state, group, 3),
        )
        position, done = first_position, 0
        for i in range(samples):
            x = quad(a[i], b[i], c[i], d[i])
            if kind == _POWER:
                exact = x * x
            elif kind == _NONLINEAR_ENERGY:
                exact = x1 * x1 - x2 * x
            elif kind == _LINE_LENGTH:
                exact = (x - x1) * (1 - 2 * (x < x1))  # abs
            elif kind == _AREA:
                exact = x * (1 - 2 * (x < zero))
            else:
                raise NotImplementedError("a kind of feature has no term")
            x1, x2 = x, x1
            term = shift_and_round(exact, shift, rules[0])
            if any_outside(term, stats[LOWEST], stats[HIGHEST]):
                term = admit(term, lanes - first, rules, stats)
            if terms is not None:
                for lane in range(min(lanes - first, WIDTH)):
                    terms[first + lane, i] = term[lane]
            if position < edge_terms:
                edge = edge + term
            else:
                inner = inner + term
            position += 1
            if position == step:
                save(inners, done, group, inner)
                save(edges, done, group, edge)
                inner, edge, position, done = zero, zero, 0, done + 1
        save(state, group, 0, x1)
        save(state, group, 1, x2)
        save(state, group, 2, inner)
        save(state, group, 3, edge)
    return sums[0].T[:lanes], sums[1].T[:lanes]


class StepSums:
    """One feature, from the band-passed signal to exact sums over each step."""

    def __init__(self, path: FeaturePath, timing: Timing, lanes: int, probes: Mapping[str, Probe]) -> None:
        self._sums, self._step = path.sums, timing.step
        self._band = IntegerCascade(path.sums.band, lanes, probes, primed=False)
        self._probe = probes[path.sums.term.node.name]
        self._state = np.zeros(
            (-(-lanes // WIDTH), 4, WIDTH), dtype=np.int64
        )  # x1, x2, the inner sum, the edge sum
        self._position = 0

    def process(self, signal: IntArray, trace: Collection[str] = ()) -> tuple[IntArray, IntArray, Values]:
        """Returns the inner sums, the edge sums, and the nodes named in `trace`."""
        sums, probe = self._sums, self._probe
        traced: Values = {}
        if sums.band:
            signal, traced = self._band.process(signal, trace)
        terms = None
        if sums.term.node.name in trace:
            terms = traced[sums.term.node.name] = np.empty_like(signal)
        places = (self._step, sums.kind.edge_terms, self._position)
        kind = _KIND_CODES[sums.kind.name]
        inner, edge = _sum_terms(
            signal, self._state, kind, places, sums.term.shift, probe.rules, probe.stats, terms
        )
        self._position = (self._position + signal.shape[1]) % self._step
        return inner, edge, traced
