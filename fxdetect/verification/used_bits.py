"""Which bits of each word an input exercises. Hardware that lacks the others would pass on that input."""

from collections.abc import Mapping

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.detector.base import Design
from fxdetect.fixed.interval import Interval
from fxdetect.verification.feeds import STIMULUS


class UsedBits:
    """A bit is exercised once it has both equalled and differed from the sign, or from 0 if unsigned."""

    def __init__(self, design: Design) -> None:
        self._ranges = {STIMULUS: design.sample_format.range}
        self._ranges |= {name: node.range for name, node in design.nodes.items()}
        self._sign_bits = {STIMULUS: design.sample_format.bits - 1}
        self._sign_bits |= {name: node.format.bits - 1 for name, node in design.nodes.items()}
        self._differed, self._equalled = dict.fromkeys(self._ranges, 0), dict.fromkeys(self._ranges, 0)
        self._signs: dict[str, set[bool]] = {name: set() for name in self._ranges}

    def add(self, values: Mapping[str, IntArray]) -> None:
        for name, some in values.items():
            if some.size:
                folded = some ^ (some >> 63)
                self._differed[name] |= int(np.bitwise_or.reduce(folded, axis=None))
                self._equalled[name] |= ~int(np.bitwise_and.reduce(folded, axis=None))
                self._signs[name] |= {bool(some.min() < 0), bool(some.max() < 0)}

    def unused(self) -> dict[str, tuple[int, ...]]:
        """Bits that lie beyond a node's range cannot be exercised, and are not listed."""
        found = {name: self._unused(name, values) for name, values in self._ranges.items()}
        return {name: bits for name, bits in found.items() if bits}

    def _unused(self, name: str, values: Interval) -> tuple[int, ...]:
        used = self._differed[name] & self._equalled[name]
        bits = [bit for bit in range(max(values.hi, ~values.lo).bit_length()) if not used >> bit & 1]
        is_sign_unused = values.lo < 0 <= values.hi and len(self._signs[name]) < 2
        return (*bits, *[self._sign_bits[name]] * is_sign_unused)
