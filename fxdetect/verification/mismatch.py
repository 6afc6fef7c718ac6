"""Where values first differ from the golden model's, and what the difference looks like."""

from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.tables import Table
from fxdetect._util.wording import counted
from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.nodes import Node
from fxdetect.fixed.format import Overflow

_CONTEXT = 3  # values shown on each side
_EVIDENCE = 64  # values that a pattern must hold for


@dataclass(frozen=True, kw_only=True)
class Mismatch:
    """The first value of a node that differs. `around` has rows of tick, expected and given value."""

    input: str
    node: str
    lane: int
    channel: str  # the lane's name
    clock: str
    tick: int
    sample: int  # the frame with which the value appears, counted from 0
    expected: int
    got: int
    around: tuple[tuple[int, int, int], ...]
    pattern: str | None

    def __str__(self) -> str:
        lane = f", channel {self.channel!r}" if self.channel else ""
        tick = "" if self.clock == "sample" else f" ({self.clock} {self.tick})"
        return (
            f"node {self.node}{lane}, sample {self.sample}{tick} of {self.input}: "
            f"expected {self.expected}, got {self.got}" + (f"; {self.pattern}" if self.pattern else "")
        )

    def table(self) -> Table:
        rows = tuple((str(t), str(e), str(g), "" if e == g else f"{g - e:+}") for t, e, g in self.around)
        return Table(f"{self.node} around the mismatch", (self.clock, "expected", "got", "difference"), rows)


def describe(
    name: str, node: Node, lane: int, first_tick: int, expected: IntArray, got: IntArray
) -> Mismatch:
    """`expected` has all the node's lanes and `got` the one that differs. Both start at `first_tick`."""
    own = expected[lane, : len(got)]
    at = int(np.argmax(own != got))
    near = range(max(at - _CONTEXT, 0), min(at + _CONTEXT + 1, len(got)))
    return Mismatch(
        input=name,
        node=node.name,
        lane=lane,
        channel=node.lanes[lane],
        clock=node.clock.name,
        tick=first_tick + at,
        sample=node.clock.frame_of(first_tick + at),
        expected=int(own[at]),
        got=int(got[at]),
        around=tuple((first_tick + i, int(own[i]), int(got[i])) for i in near),
        pattern=_in_a_stretch(node, lane, expected[:, : len(got)], got, at)
        or _in_one_value(node, int(own[at]), int(got[at])),
    )


def _in_a_stretch(node: Node, lane: int, expected: IntArray, got: IntArray, at: int) -> str | None:
    own, stop = expected[lane], min(at + _EVIDENCE, len(got))
    if stop - at < 8:
        return None
    for lag in (1, -1, 2, -2, 3, -3):
        first, last = max(at - _CONTEXT, lag, 0), min(stop, len(got) + lag)
        if np.ptp(got[first:last]) and np.array_equal(got[first:last], own[first - lag : last - lag]):
            ticks = counted(abs(lag), node.clock.name)
            return f"shifted by {ticks}: the values come {'late' if lag > 0 else 'early'}"
    own, got = own[at:stop], got[at:stop]
    if len(np.unique(got)) < 3:
        return None
    for other, values in enumerate(expected[:, at:stop]):
        if np.array_equal(values, got):
            return f"these are the values of {node.lanes[other]!r}: the channels are out of order"
    if np.array_equal(got, -own):
        return "the sign is inverted"
    for bits in range(1, 17):
        for small, large, direction in ((own, got, "large"), (got, own, "small")):
            if np.abs(small).max() > 8 and np.abs((large >> bits) - small).max() <= 1:
                return f"too {direction} by a factor of {1 << bits}: a shift or a fraction length differs"
    return None


def _in_one_value(node: Node, expected: int, got: int) -> str | None:
    if node.format.bits == 1:
        return None
    if abs(got - expected) == 1:
        return "off by one LSB, as from another rounding"
    ends, span = (node.range.lo, node.range.hi), node.range.hi - node.range.lo
    if not node.proven and node.format.overflow is Overflow.WRAP and got in ends:
        return "saturated instead of wrapped"
    saturates = expected in ends and expected != 0 and (not node.proven or node.name == INPUT)
    if saturates and not node.range.lo <= got <= node.range.hi:
        return "not saturated"
    if saturates and abs(got - expected) > span // 2:
        return "wrapped instead of saturated"
    difference = abs(got - expected)
    lost_from = (difference & -difference).bit_length() - 1
    if lost_from >= 8 and not -(1 << lost_from - 1) <= expected < 1 << lost_from - 1:
        return f"wrapped at {lost_from} bits, as in a word that is too narrow or of the other signedness"
    return None
