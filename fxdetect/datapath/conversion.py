"""How an exact value enters a node, in the terms that the C templates lay out."""

from dataclasses import dataclass

from fxdetect.datapath.nodes import Node
from fxdetect.fixed.format import Rounding
from fxdetect.fixed.interval import Interval

_LONGEST_SHIFT_32 = 30


def word_width(*values: Interval) -> int:
    """32 if a signed 32-bit word holds all these values, else 64."""
    return 32 if all(some.signed_bits <= 32 for some in values) else 64


@dataclass(frozen=True)
class Conversion:
    """Shift `exact` right by `shift` with `rounding`, then apply the node's overflow rule if it can act."""

    node: Node
    exact: Interval
    shift: int
    rounding: Rounding

    @property
    def overflow(self) -> str | None:
        return None if self.node.proven else self.node.format.overflow.value

    @property
    def half(self) -> int:
        """What can be added to the exact value so that a plain shift rounds to nearest."""
        return 1 << (self.shift - 1) if self.shift > 0 and self.rounding is Rounding.NEAREST else 0

    @property
    def only_shifts(self) -> bool:
        """Whether adding `half` and shifting right is all that it takes."""
        return self.shift > 0 and not self.overflow and self.rounding in (Rounding.FLOOR, Rounding.NEAREST)

    @property
    def width(self) -> int:
        """The signed C word that the conversion works in."""
        if abs(self.shift) > _LONGEST_SHIFT_32:
            return 64
        limits = [self.node.format.range] if self.overflow else []
        return word_width(self.exact << max(-self.shift, 0), *limits)

    @property
    def steps(self) -> int:
        """Roughly how many additions, shifts and comparisons it takes."""
        extra = {Rounding.NEAREST: 2, Rounding.NEAREST_EVEN: 4, Rounding.TOWARD_ZERO: 3}
        rounding = extra.get(self.rounding, 0) if self.shift > 0 else 0
        return (self.shift != 0) + rounding + (4 if self.overflow else 0)
