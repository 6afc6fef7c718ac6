"""What a firmware's read-out of single cells must give, as of the last result."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.detector.base import Design


class ReadOut:
    def __init__(self, design: Design) -> None:
        self._design, self._cells = design, design.readings()
        channels, features = len(design.acquisition.channels), 1 + max((f for _, f in self._cells), default=0)
        # One more of each, which must be said not to exist.
        self.asked = list(product(range(channels + 1), range(features + 1)))
        # These would pass for 0 in a narrow word, or for less in a signed one.
        for far in (1 << 16, (1 << 32) - 1):
            self.asked += [(far, 0), (0, far)]
        names = {name for members in self._cells.values() for name, _ in members}
        self._newest = {name: np.zeros(len(design.nodes[name].lanes), np.int64) for name in names}
        self._kept = {name: values.copy() for name, values in self._newest.items()}

    def follow(self, expected: Mapping[str, IntArray]) -> None:
        for name, kept in self._kept.items():
            for lane, values in enumerate(expected[name] if expected[name].size else ()):
                self._newest[name][lane] = values[-1]
                kept[lane] = next(iter(values[values != 0][-1:]), kept[lane])

    def fault(self, readings: Sequence[Sequence[int]]) -> str | None:
        """Each reading is the function's result, and then its members."""
        for (channel, feature), (found, *values) in zip(self.asked, readings, strict=True):
            members, cell = self._cells.get((channel, feature), ()), f"channel {channel}, feature {feature}"
            if found != bool(members):
                return f"returns {found} for {cell}"
            for (name, lane), value in zip(members, values, strict=False):
                # A block that a channel could not fill reads 0 in its nodes, and renews nothing.
                is_held = self._design.nodes[name].clock != self._design.result_clock
                if value != self._newest[name][lane] and not (is_held and value == self._kept[name][lane]):
                    return f"gives {value} for {cell}, where node {name} is {self._newest[name][lane]}"
        return None
