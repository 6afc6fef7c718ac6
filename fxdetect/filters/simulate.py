"""The golden model of a cascade of integer stages."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.filters.cascade import IntegerHalfBand, IntegerLimiter, IntegerStage
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.arithmetic import (
    FLOOR,
    HIGHEST,
    LOWEST,
    RULE_CODES,
    Probe,
    Rules,
    admit,
    four_rows,
    shift_and_round,
)
from fxdetect.fixed.quads import WIDTH, any_outside, load, quad, save

# b0, b1, b2, a1, a2; the shift, the half LSB that is added, and the bits that are carried on.
_Section = tuple[int, int, int, int, int, int, int, int, Rules]


@compiled
def _run(
    sections: tuple[_Section, ...],
    rounding: tuple[int, ...] | None,
    samples: IntArray,
    sums: IntArray,
    stats: IntArray,
) -> IntArray:
    """`sums` has each section's next two sums, as far as they are known. Being exact, order does not matter.

    `rounding` is None if a plain shift does for every section, and that case is compiled by itself.
    """
    filtered = np.empty_like(samples)
    for group in range(len(sums)):
        first, ahead = group * WIDTH, sums[group]
        a, b, c, d = four_rows(samples, first)
        to_a, to_b, to_c, to_d = four_rows(filtered, first)
        for i in range(samples.shape[1]):
            x = quad(a[i], b[i], c[i], d[i])
            for k in range(len(sections)):
                b0, b1, b2, a1, a2, shift, half, carried_bits, rules = sections[k]
                total = b0 * x + load(ahead, k, 0)
                y = total >> shift if rounding is None else shift_and_round(total, shift, rounding[k])
                if any_outside(y, stats[k, LOWEST], stats[k, HIGHEST]):
                    y = admit(y, len(samples) - first, rules, stats[k])
                save(ahead, k, 0, b1 * x + load(ahead, k, 1) + (total & carried_bits) - a1 * y)
                save(ahead, k, 1, b2 * x + half - a2 * y)
                x = y
            to_a[i], to_b[i], to_c[i], to_d[i] = x[0], x[1], x[2], x[3]
    return filtered


class _Sections:
    """Sections in a row."""

    def __init__(
        self, sections: Sequence[IntegerSection], channels: int, probes: Mapping[str, Probe]
    ) -> None:
        self._built = sections
        self._names = [section.node.name for section in sections]
        self._probes = [probes[name] for name in self._names]
        self._sections = tuple(_numbers(section, probes[section.node.name]) for section in sections)
        rounding = tuple(RULE_CODES[section.conversion.rounding] for section in sections)
        self._rounding = None if set(rounding) <= {FLOOR} else rounding
        self._sums = np.zeros((-(-channels // WIDTH), len(sections), 2, WIDTH), dtype=np.int64)
        self._sums += np.array([section.half for section in sections], dtype=np.int64)[:, None, None]

    def prime(self, x: IntArray) -> IntArray:
        for k, section in enumerate(self._built):
            y = (x * section.dc_gain) >> section.dc_shift
            y = y.clip(section.node.range.lo, section.node.range.hi) if section.output.primed else y
            _, b1, b2 = section.b
            last = b2 * x - section.a2 * y
            for place, terms in enumerate((b1 * x - section.a1 * y + last, last)):
                self._sums[:, k, place] += np.pad(terms, (0, -len(x) % WIDTH), mode="edge").reshape(-1, WIDTH)
            x = y
        return x

    def process(self, signal: IntArray, trace: Collection[str], traced: dict[str, IntArray]) -> IntArray:
        # Sections that run together keep the processor busier, but show only the last one's output.
        together = 1 if any(name in trace for name in self._names) else 3
        for start in range(0, len(self._names), together):
            some = slice(start, start + together)
            sums, stats = self._sums[:, some].copy(), np.array([probe.stats for probe in self._probes[some]])
            signal = _run(self._sections[some], self._rounding and self._rounding[some], signal, sums, stats)
            self._sums[:, some] = sums
            for probe, own in zip(self._probes[some], stats, strict=True):
                probe.stats[:] = own
            if self._names[start] in trace:
                traced[self._names[start]] = signal
        return signal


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


def _numbers(section: IntegerSection, probe: Probe) -> _Section:
    b0, b1, b2 = section.b
    carried_bits = section.remainder.hi * section.carries_remainder
    return b0, b1, b2, section.a1, section.a2, section.shift, section.half, carried_bits, probe.rules
