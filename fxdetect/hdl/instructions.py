"""The core's one kind of instruction, a step, and the labels that steps jump to.

Each step takes one clock, and does all of this:

    sum = [acc] + [a word of the RAM, or the sample] + [a constant, a product, or the logarithm of acc]
    value = the sum, shifted, rounded and limited to a node's format
    the value goes to registers, the RAM or the result, and the sign of the sum may choose the next step
"""

from dataclasses import dataclass, field

from fxdetect.datapath.nodes import Node
from fxdetect.fixed.format import Rounding
from fxdetect.fixed.interval import Interval
from fxdetect.hdl.operands import INDEX, Destination, Register, Source, Term, Word

# A condition is the signs of the sum for which it holds, or else one of the two that close a loop.
ALWAYS = "<=>"
MORE_CHANNELS, MORE_INDEX = "more channels", "more index"

RegisterRanges = dict[Register, Interval]


@dataclass(eq=False)
class Label:
    """A place in the program. Jumps go forward, except those that close a loop."""

    place: int | None = None
    arrivals: list[tuple["Step", RegisterRanges]] = field(default_factory=list)


@dataclass(eq=False)
class Step:
    node: Node | None  # that the step works toward
    runs: int  # at the most, in one frame
    terms: tuple[Term, ...] = ()
    to: tuple[Destination, ...] = ()
    shift: int = 0
    rounding: Rounding = Rounding.FLOOR
    limited: bool = False  # by the node's overflow rule
    traced: bool = False  # the value is the node's
    keeps_remainder: bool = False  # acc takes the bits that the shift drops
    ends_result: bool = False
    read: Word | None = None
    condition: str = ""
    target: Label | None = None

    @property
    def written(self) -> Word | None:
        return next((place for place in self.to if isinstance(place, Word)), None)

    def can_read(self, word: Word) -> bool:
        """The port is free, and the address is the same now as in the next step."""
        moves_index = INDEX in self.to or self.condition == MORE_INDEX
        return (
            self.read in (None, word)
            and not self.written
            and Source.SAMPLE not in self.terms  # while it waits, the port is lent for parameters
            and self.condition != MORE_CHANNELS
            and not (word.indexed and moves_index)
        )
