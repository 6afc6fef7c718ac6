"""The golden model of a cascade of integer sections."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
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


class IntegerCascade:
    """Runs the sections over some channels, carrying their state. `probes` has one for each section."""

    def __init__(
        self, sections: Sequence[IntegerSection], channels: int, probes: Mapping[str, Probe], *, primed: bool
    ) -> None:
        self._names = [section.node.name for section in sections]
        self._probes = [probes[name] for name in self._names]
        self._sections = tuple(_numbers(section, probes[section.node.name]) for section in sections)
        rounding = tuple(RULE_CODES[section.conversion.rounding] for section in sections)
        self._rounding = None if set(rounding) <= {FLOOR} else rounding
        self._sums = np.zeros((-(-channels // WIDTH), len(sections), 2, WIDTH), dtype=np.int64)
        self._sums += np.array([section.half for section in sections], dtype=np.int64)[:, None, None]
        self._awaiting_first = primed

    def process(self, samples: IntArray, trace: Collection[str] = ()) -> tuple[IntArray, dict[str, IntArray]]:
        """Filter the next block, channels x samples. Also returns the sections named in `trace`."""
        signal = np.ascontiguousarray(samples, dtype=np.int64)
        if self._awaiting_first and signal.size:
            b1, b2 = self._sections[0][1:3]
            first = np.pad(signal[:, 0], (0, -len(signal) % WIDTH), mode="edge").reshape(-1, 1, WIDTH)
            self._sums[:, 0] += first * np.array([[b1 + b2], [b2]])
            self._awaiting_first = False
        traced = {}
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
        return signal, traced


def _numbers(section: IntegerSection, probe: Probe) -> _Section:
    b0, b1, b2 = (section.gain * tap for tap in section.numerator)
    carried_bits = section.remainder.hi * section.carries_remainder
    return b0, b1, b2, section.a1, section.a2, section.shift, section.half, carried_bits, probe.rules
