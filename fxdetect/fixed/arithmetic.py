"""Rounding and overflow on integers: the definitions that every simulator uses.

The scalar functions compile with numba for 64-bit words. Their `py_func` is exact at any width.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._arrays import IntArray
from fxdetect._jit import compiled
from fxdetect.fixed.format import Format, Overflow, Rounding
from fxdetect.fixed.interval import Interval

# Compiled code takes a rounding rule as its position in `Rounding`.
FLOOR, NEAREST, NEAREST_EVEN, TOWARD_ZERO, ERROR_FEEDBACK = range(5)
RULE_CODES = {rounding: code for code, rounding in enumerate(Rounding)}

# What a node's statistics hold, in order. The extremes are of the values stored.
LOWEST, HIGHEST, OVERFLOWS = range(3)


@compiled
def shift_and_round(value: int, shift: int, rule: int) -> int:
    """value / 2**shift, rounded. Nothing is added before the shift, so nothing can overflow."""
    if shift <= 0:
        return value << -shift
    floor = value >> shift
    if rule == NEAREST:
        return floor + ((value >> (shift - 1)) & 1)
    if rule == NEAREST_EVEN:
        # An odd floor tips an exact half upward.
        return floor + (value - (floor << shift) + (floor & 1) > 1 << (shift - 1))
    if rule == TOWARD_ZERO:
        return floor + ((value < 0) & (value != floor << shift))
    return floor


@compiled
def bring_into_range(value: int, lo: int, hi: int, wraps: bool) -> int:
    """The overflow rule, for a value outside [lo, hi]: keep the word's low bits, or take the nearer end."""
    if wraps:
        # hi is the mask of all bits but the sign; -lo is the sign bit, or 0 in an unsigned word.
        return (value & hi) - (value & -lo)
    return lo if value < lo else hi


@compiled
def _store(
    exact: IntArray, shift: int, rule: int, lo: int, hi: int, wraps: bool, stats: IntArray
) -> IntArray:
    stored = np.empty_like(exact)
    lowest, highest = stats[LOWEST], stats[HIGHEST]
    for i in range(exact.size):
        value = shift_and_round(exact[i], shift, rule)
        if value < lo or value > hi:
            value = bring_into_range(value, lo, hi, wraps)
            stats[OVERFLOWS] += 1
        lowest, highest = min(lowest, value), max(highest, value)
        stored[i] = value
    stats[LOWEST], stats[HIGHEST] = lowest, highest
    return stored


def _no_stats() -> IntArray:
    limits = np.iinfo(np.int64)
    return np.array([limits.max, limits.min, 0], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Probe:
    """One node in a running simulator: it rounds values into the node's format and keeps count."""

    format: Format
    stats: IntArray = field(default_factory=_no_stats)

    @classmethod
    def merged(cls, probes: Sequence["Probe"]) -> "Probe":
        """What several probes of one node have seen between them."""
        lowest, highest, overflows = np.array([probe.stats for probe in probes]).T
        return cls(probes[0].format, np.array([lowest.min(), highest.max(), overflows.sum()]))

    @property
    def observed(self) -> Interval | None:
        """The range of the values stored so far."""
        lowest, highest = int(self.stats[LOWEST]), int(self.stats[HIGHEST])
        return Interval(lowest, highest) if lowest <= highest else None

    @property
    def overflows(self) -> int:
        return int(self.stats[OVERFLOWS])

    @property
    def rules(self) -> tuple[int, int, int, bool]:
        """The format as compiled code takes it: rounding rule, lowest value, highest value, wraps."""
        limits = self.format.range
        return RULE_CODES[self.format.rounding], limits.lo, limits.hi, self.format.overflow is Overflow.WRAP

    def store(self, exact: NDArray[Any], shift: int = 0) -> IntArray:
        """Drop `shift` bits of `exact` by the node's rounding rule, and apply its overflow rule."""
        flat = np.ascontiguousarray(exact, dtype=np.int64).reshape(-1)
        return _store(flat, shift, *self.rules, self.stats).reshape(exact.shape)
