"""The golden model of a cascade of integer stages."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import accumulate, groupby, pairwise

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.filters.cascade import IntegerHalfBand, IntegerLimiter, IntegerStage
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.arithmetic import FLOOR, RULE_CODES, Probe, bring_into_range, shift_and_round
from fxdetect.fixed.format import Rounding
from fxdetect.fixed.quads import WIDTH, Quad, aligned, any_outside, load, quad, save

# A section's table has a row of each of these, with a column for each lane. _HALF is added to the sum, and
# the bits in _CARRIED go on to the next. _NEXT and _LATER are the next two sums, as far as they are known.
_B0, _B1, _B2, _A1, _A2, _SHIFT, _HALF, _CARRIED, _LO, _HI, _WRAPS = range(11)
_LOWEST, _HIGHEST, _OVERFLOWS, _NEXT, _LATER = range(11, 16)


@compiled
def _admit_one(value: int, own: IntArray) -> int:
    if value < own[_LO] or value > own[_HI]:
        value = bring_into_range(value, own[_LO], own[_HI], own[_WRAPS] != 0)
        own[_OVERFLOWS] += 1
    own[_LOWEST], own[_HIGHEST] = min(own[_LOWEST], value), max(own[_HIGHEST], value)
    return value


@compiled
def _admit(y: Quad, table: IntArray) -> Quad:
    """Apply the overflow rule and keep count. Values between two that came before have no need of this."""
    a, b = _admit_one(y[0], table[:, 0]), _admit_one(y[1], table[:, 1])
    return quad(a, b, _admit_one(y[2], table[:, 2]), _admit_one(y[3], table[:, 3]))


@compiled
def _run(
    rules: tuple[int, ...],
    rounds: bool | None,
    samples: IntArray,
    rows: IntArray,
    tables: IntArray,
    lanes: int,
) -> IntArray:
    """Lane i filters samples[rows[i]]. `tables` is groups of lanes x sections x rows x lanes.

    `rounds` is None if a plain shift does for every section, and that case is compiled by itself. Otherwise
    all lanes have the same sections. Being exact, the terms of a sum may come in any order.
    """
    filtered = np.empty((lanes, samples.shape[1]), dtype=np.int64)
    for group in range(len(tables)):
        first, table, last = group * WIDTH, tables[group], lanes - 1
        # Where the lanes run out, the last is repeated.
        p, q, r, s = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = samples[rows[p]], samples[rows[q]], samples[rows[r]], samples[rows[s]]
        to_a, to_b, to_c, to_d = filtered[p], filtered[q], filtered[r], filtered[s]
        for i in range(samples.shape[1]):
            x = quad(a[i], b[i], c[i], d[i])
            for k in range(len(rules)):
                total = load(table, k, _B0) * x + load(table, k, _NEXT)
                if rounds is None:
                    y = total >> load(table, k, _SHIFT)
                else:
                    y = shift_and_round(total, table[k, _SHIFT, 0], rules[k])
                if any_outside(y, load(table, k, _LOWEST), load(table, k, _HIGHEST)):
                    y = _admit(y, table[k])
                known = load(table, k, _B1) * x + load(table, k, _LATER) + (total & load(table, k, _CARRIED))
                save(table, k, _NEXT, known - load(table, k, _A1) * y)
                save(
                    table,
                    k,
                    _LATER,
                    load(table, k, _B2) * x + load(table, k, _HALF) - load(table, k, _A2) * y,
                )
                x = y
            to_a[i], to_b[i], to_c[i], to_d[i] = x[0], x[1], x[2], x[3]
    return filtered


def can_share(sections: Sequence[IntegerSection]) -> Hashable:
    """Cascades for which this is equal can be in one `SectionBank`."""
    only_shift = all(section.conversion.rounding is Rounding.FLOOR for section in sections)
    return len(sections) if only_shift else sections[0].node.name


class SectionBank:
    """Cascades of sections side by side, each on some rows of one input. Their lanes share the vectors."""

    def __init__(
        self, cascades: Sequence[tuple[Sequence[IntegerSection], Sequence[int]]], probes: Mapping[str, Probe]
    ) -> None:
        self._rows = np.array([row for _, rows in cascades for row in rows], dtype=np.int64)
        ends = [0, *accumulate(len(rows) for _, rows in cascades)]
        self._cascades = [
            (own, slice(*span)) for (own, _), span in zip(cascades, pairwise(ends), strict=True)
        ]
        self._probes = probes
        self._rules = tuple(RULE_CODES[section.conversion.rounding] for section in cascades[0][0])
        self._rounds = None if set(self._rules) == {FLOOR} else True
        columns = [[_column(section) for section in own] for own, _ in cascades]
        self._lanes = np.repeat(np.array(columns, dtype=np.int64), np.diff(ends), axis=0)  # x sections x rows

    def prime(self, rest: IntArray) -> list[IntArray]:
        """Each row of the input has been at `rest` for ever. Returns each cascade's own rest values."""
        found = []
        for sections, lanes in self._cascades:
            x = rest[self._rows[lanes]]
            for k, section in enumerate(sections):
                y = (x * section.dc_gain) >> section.dc_shift
                y = y.clip(section.node.range.lo, section.node.range.hi) if section.output.primed else y
                _, b1, b2 = section.b
                self._lanes[lanes, k, _NEXT] += b1 * x + b2 * x - section.a1 * y - section.a2 * y
                self._lanes[lanes, k, _LATER] += b2 * x - section.a2 * y
                x = y
            found.append(x)
        return found

    def process(
        self, signal: IntArray, trace: Collection[str], traced: dict[str, IntArray]
    ) -> list[IntArray]:
        """Returns each cascade's output, and adds the sections named in `trace` to `traced`."""
        # Sections that run together keep the processor busier, but show only the last one's output.
        is_traced = any(section.node.name in trace for own, _ in self._cascades for section in own)
        together, rows, count = 1 if is_traced else 3, self._rows, len(self._rows)
        padded = np.minimum(np.arange(count + -count % WIDTH), count - 1).reshape(-1, WIDTH)
        for start in range(0, len(self._rules), together):
            some = slice(start, start + together)
            tables = aligned(np.moveaxis(self._lanes[padded, some], 1, -1))
            signal, rows = (
                _run(self._rules[some], self._rounds, signal, rows, tables, count),
                np.arange(count),
            )
            self._lanes[:, some] = np.concatenate(np.moveaxis(tables, -1, 1))[:count]
            for sections, lanes in self._cascades if is_traced else ():
                traced[sections[start].node.name] = signal[lanes]
        for sections, lanes in self._cascades:
            for k, section in enumerate(sections):
                own = self._lanes[lanes, k]
                self._probes[section.node.name].count(own[:, _LOWEST], own[:, _HIGHEST], own[:, _OVERFLOWS])
        self._lanes[:, :, _OVERFLOWS] = 0
        return [signal[lanes] for _, lanes in self._cascades]


def _column(section: IntegerSection) -> tuple[int, ...]:
    _, lo, hi, wraps = Probe(section.node.format).rules
    carried, word = section.remainder.hi * section.carries_remainder, np.iinfo(np.int64)
    constants = (*section.b, section.a1, section.a2, section.shift, section.half, carried, lo, hi, wraps)
    return (*constants, word.max, word.min, 0, section.half, section.half)


class _Sections:
    def __init__(
        self, sections: Sequence[IntegerSection], channels: int, probes: Mapping[str, Probe]
    ) -> None:
        self._bank = SectionBank([(sections, range(channels))], probes)

    def prime(self, x: IntArray) -> IntArray:
        return self._bank.prime(x)[0]

    def process(self, signal: IntArray, trace: Collection[str], traced: dict[str, IntArray]) -> IntArray:
        return self._bank.process(signal, trace, traced)[0]


class _Limiter:
    def __init__(self, stage: IntegerLimiter, probe: Probe) -> None:
        self._stage, self._probe = stage, probe

    def prime(self, x: IntArray) -> IntArray:
        return self._limited(x, Probe(self._probe.format)) if self._stage.output.primed else x

    def process(self, signal: IntArray, trace: Collection[str], traced: dict[str, IntArray]) -> IntArray:
        traced[self._stage.node.name] = self._limited(signal, self._probe)
        return traced[self._stage.node.name]

    def _limited(self, x: IntArray, probe: Probe) -> IntArray:
        return probe.store(
            x.clip(-self._stage.level, self._stage.level), self._stage.conversion.shift, copy=False
        )


class _HalfBand:
    def __init__(self, stage: IntegerHalfBand, channels: int, probe: Probe) -> None:
        self._stage, self._probe = stage, probe
        self._waiting = np.zeros((channels, 6), dtype=np.int64)  # from the oldest sample of the next output

    def prime(self, x: IntArray) -> IntArray:
        self._waiting[:] = x[:, None]
        return Probe(self._probe.format).store(32 * x, self._stage.conversion.shift)

    def process(self, signal: IntArray, trace: Collection[str], traced: dict[str, IntArray]) -> IntArray:
        joined = np.concatenate([self._waiting, signal], axis=1)
        outputs = (joined.shape[1] - 5) // 2
        self._waiting = joined[:, 2 * outputs :].copy()
        sums = _half_band_sums(joined, outputs)
        traced[self._stage.node.name] = self._probe.store(sums, self._stage.conversion.shift, copy=False)
        return traced[self._stage.node.name]


@compiled
def _half_band_sums(signal: IntArray, outputs: int) -> IntArray:
    sums = np.empty((len(signal), outputs), dtype=np.int64)
    for lane in range(len(signal)):
        x = signal[lane]
        for m in range(outputs):
            n = 2 * m
            sums[lane, m] = 16 * x[n + 3] + 9 * (x[n + 2] + x[n + 4]) - x[n] - x[n + 6]
    return sums


class IntegerCascade:
    """Runs the stages over some channels, carrying their state. `probes` has one for each stage."""

    def __init__(self, stages: Sequence[IntegerStage], channels: int, probes: Mapping[str, Probe]) -> None:
        self._parts: list[_Sections | _Limiter | _HalfBand] = []
        for _, group in groupby(stages, type):
            alike = list(group)
            if sections := [stage for stage in alike if isinstance(stage, IntegerSection)]:
                self._parts.append(_Sections(sections, channels, probes))
            for stage in alike:
                if isinstance(stage, IntegerLimiter):
                    self._parts.append(_Limiter(stage, probes[stage.node.name]))
                elif isinstance(stage, IntegerHalfBand):
                    self._parts.append(_HalfBand(stage, channels, probes[stage.node.name]))
        self._awaiting_first = True
        self.rest = np.zeros(channels, dtype=np.int64)  # of the output

    def process(
        self, samples: IntArray, trace: Collection[str] = (), rest: IntArray | None = None
    ) -> tuple[IntArray, dict[str, IntArray]]:
        """Filter the next block, channels x samples. Also returns the stages named in `trace`.

        Each channel has been at `rest` for ever, which by default is its first sample.
        """
        signal = np.ascontiguousarray(samples, dtype=np.int64)
        if self._awaiting_first and signal.size:
            self.rest, self._awaiting_first = signal[:, 0].copy() if rest is None else rest, False
            for part in self._parts:
                self.rest = part.prime(self.rest)
        traced: dict[str, IntArray] = {}
        for part in self._parts:
            signal = part.process(signal, trace, traced)
        return signal, {name: values for name, values in traced.items() if name in trace}
