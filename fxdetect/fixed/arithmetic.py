"""Rounding and overflow on integers: the definitions that every simulator uses.

The scalar functions compile with numba for 64-bit words. Their `py_func` is exact at any width.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.fixed.format import Format, Overflow, Rounding
from fxdetect.fixed.interval import Interval
from fxdetect.fixed.quads import Quad

# Compiled code takes a rounding rule as its position in `Rounding`.
FLOOR, NEAREST, NEAREST_EVEN, TOWARD_ZERO, ERROR_FEEDBACK = range(5)
RULE_CODES = {rounding: code for code, rounding in enumerate(Rounding)}

_Integers = TypeVar("_Integers", int, Quad)
Rules = tuple[int, int, int, bool]  # see Probe.rules

# What a node's statistics hold, in order. The extremes are of the values stored.
LOWEST, HIGHEST, OVERFLOWS = range(3)


@compiled
def shift_and_round(value: _Integers, shift: int, rule: int) -> _Integers:
    """value / 2**shift, rounded. Nothing is added before the shift, so nothing can overflow."""
    if shift <= 0:
        return value << -shift
    floor: _Integers = value >> shift
    if rule == NEAREST:
        return floor + ((value >> (shift - 1)) & 1)
    if rule == NEAREST_EVEN:
        # An odd floor tips an exact half upward.
        up: Any = value - (floor << shift) + (floor & 1) > 1 << (shift - 1)
    elif rule == TOWARD_ZERO:
        up = (value < 0) & (value != floor << shift)
    else:
        return floor
    rounded: _Integers = floor + up
    return rounded


@compiled
def bring_into_range(value: int, lo: int, hi: int, wraps: bool) -> int:
    """The overflow rule, for a value outside [lo, hi]: keep the word's low bits, or take the nearer end."""
    if wraps:
        # hi is the mask of all bits but the sign; -lo is the sign bit, or 0 in an unsigned word.
        return (value & hi) - (value & -lo)
    return lo if value < lo else hi


@compiled
def _admit_one(value: int, rules: Rules, stats: IntArray) -> int:
    _, lo, hi, wraps = rules
    if value < lo or value > hi:
        value = bring_into_range(value, lo, hi, wraps)
        stats[OVERFLOWS] += 1
    stats[LOWEST], stats[HIGHEST] = min(stats[LOWEST], value), max(stats[HIGHEST], value)
    return value


@compiled
def store_all(values: IntArray, shift: int, rules: Rules, stats: IntArray) -> None:
    """`Probe.store` in place, for compiled code."""
    rule, lo, hi, _ = rules
    lowest, highest = hi, lo
    # Overflow is rare and has a loop of its own, which lets this one run on vectors.
    for i in range(values.size):
        values[i] = shift_and_round(values[i], shift, rule)
        lowest, highest = min(lowest, values[i]), max(highest, values[i])
    if lowest < lo or highest > hi:
        for i in range(values.size):
            values[i] = _admit_one(values[i], rules, stats)
    elif values.size:
        stats[LOWEST], stats[HIGHEST] = min(stats[LOWEST], lowest), max(stats[HIGHEST], highest)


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

    @cached_property
    def rules(self) -> Rules:
        """The format as compiled code takes it: rounding rule, lowest value, highest value, wraps."""
        limits = self.format.range
        return RULE_CODES[self.format.rounding], limits.lo, limits.hi, self.format.overflow is Overflow.WRAP

    def count(self, lowest: IntArray, highest: IntArray, overflows: IntArray) -> None:
        """Take up what compiled code has seen of the node, lane by lane."""
        self.stats[LOWEST] = lowest.min(initial=self.stats[LOWEST])
        self.stats[HIGHEST] = highest.max(initial=self.stats[HIGHEST])
        self.stats[OVERFLOWS] += overflows.sum()

    def store(self, exact: NDArray[Any], shift: int = 0, *, copy: bool = True) -> IntArray:
        """Drop `shift` bits of `exact` by the node's rounding rule, and apply its overflow rule."""
        stored = np.array(exact, dtype=np.int64, order="C", copy=copy or None)
        store_all(stored.reshape(-1), shift, self.rules, self.stats)
        return stored
