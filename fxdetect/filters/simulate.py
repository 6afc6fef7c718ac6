"""The golden model of a cascade of integer sections."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fxdetect._arrays import IntArray
from fxdetect._jit import compiled
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.arithmetic import (
    ERROR_FEEDBACK,
    HIGHEST,
    LOWEST,
    OVERFLOWS,
    Probe,
    bring_into_range,
    shift_and_round,
)


@compiled
def _run_section(
    samples: IntArray,
    state: IntArray,
    coefficients: tuple[int, int, int, int, int],
    shift: int,
    rules: tuple[int, int, int, bool],
    stats: IntArray,
) -> None:
    """Filter each row of `samples` in place."""
    b0, b1, b2, a1, a2 = coefficients
    rule, lo, hi, wraps = rules
    carried_bits = (1 << shift) - 1 if rule == ERROR_FEEDBACK else 0
    lowest, highest = stats[LOWEST], stats[HIGHEST]
    for lane in range(samples.shape[0]):
        x1, x2, y1, y2, remainder = state[lane]
        row = samples[lane]
        for i in range(row.size):
            x = row[i]
            total = b0 * x + b1 * x1 + b2 * x2 - a2 * y2 + remainder - a1 * y1
            remainder = total & carried_bits
            y = shift_and_round(total, shift, rule)
            # A value between two that were stored before cannot overflow.
            if y < lowest or y > highest:
                if y < lo or y > hi:
                    y = bring_into_range(y, lo, hi, wraps)
                    stats[OVERFLOWS] += 1
                lowest, highest = min(lowest, y), max(highest, y)
            row[i] = y
            x1, x2, y1, y2 = x, x1, y, y1
        state[lane] = x1, x2, y1, y2, remainder
    stats[LOWEST], stats[HIGHEST] = lowest, highest


class IntegerCascade:
    """Runs the sections over some channels, carrying their state. `probes` has one for each section."""

    def __init__(
        self, sections: Sequence[IntegerSection], channels: int, probes: Mapping[str, Probe], *, primed: bool
    ) -> None:
        self._sections, self._probes = sections, probes
        # x1, x2, y1, y2 and the remainder, for each section and channel.
        self._state = np.zeros((len(sections), channels, 5), dtype=np.int64)
        self._awaiting_first = primed

    def process(self, samples: IntArray, trace: Collection[str] = ()) -> tuple[IntArray, dict[str, IntArray]]:
        """Filter the next block, channels x samples. Also returns the sections named in `trace`."""
        if self._awaiting_first and samples.shape[1]:
            self._state[0, :, :2] = samples[:, :1]
            self._awaiting_first = False
        work = np.array(samples, dtype=np.int64, order="C")
        traced = {}
        for section, state in zip(self._sections, self._state, strict=True):
            probe = self._probes[section.node.name]
            b0, b1, b2 = (section.gain * tap for tap in section.numerator)
            coefficients = (b0, b1, b2, section.a1, section.a2)
            _run_section(work, state, coefficients, section.shift, probe.rules, probe.stats)
            if section.node.name in trace:
                traced[section.node.name] = work.copy()
        return work, traced
