"""How the C runs a filter's stages, and what each hands to the next.

A stage has its last two outputs at hand anyway. So it adds up the whole taps of the sections that it feeds,
and they need keep no inputs of their own.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fxdetect.datapath.conversion import word_width
from fxdetect.datapath.nodes import Node, identifier
from fxdetect.filters.cascade import IntegerHalfBand, IntegerStage
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.interval import ZERO, Interval

Taps = tuple[int, int, int]

SHARED = ("samples", "taps")  # the arrays that take an outlet

# Frames filtered at a time. A longer batch spreads each stage's set-up further, and takes more stack.
_LONGEST_BATCH = 64


@dataclass(frozen=True)
class Outlet:
    """What a signal's consumers get: the sum of these `taps` over it, its `samples`, or both."""

    taps: Taps | None = None
    samples: bool = False

    @classmethod
    def to(cls, consumers: Iterable[IntegerStage], *, samples: bool = False) -> "Outlet":
        wanted = [_whole_taps(stage) for stage in consumers]
        taps = next(filter(None, wanted), None)
        return cls(taps, samples or any(own is None or own != taps for own in wanted))


@dataclass(frozen=True, kw_only=True)
class Pass:
    """One stage, as a loop over a batch."""

    stage: IntegerStage
    takes_taps: bool
    outlet: Outlet
    primed: bool  # its feed has a rest value
    source: str  # the array that it reads
    targets: tuple[str, str]  # those that it may write: its samples and its taps

    @property
    def name(self) -> str:
        return identifier(self.stage.node.name)

    @property
    def arrays(self) -> dict[str, str]:
        """The arrays that it is given, each with its own name for it. In place it needs one pointer less."""
        samples, taps = self.targets
        written = ({samples: "out"} if self.outlet.samples else {}) | (
            {taps: "out_taps"} if self.outlet.taps else {}
        )
        return {self.source: "in"} | written | ({self.source: "x"} if self.source in written else {})

    @property
    def kind(self) -> str:
        if isinstance(self.stage, IntegerSection):
            return "section"
        return "halfband" if isinstance(self.stage, IntegerHalfBand) else "limiter"

    @property
    def width(self) -> int:
        """The C word that it works in."""
        stage = self.stage
        if isinstance(stage, IntegerSection):
            return stage.width
        return max(stage.conversion.width, word_width(stage.feed.range))

    @property
    def products(self) -> list[tuple[int, str, int]]:
        """A section's sum: each constant, the C name of what it multiplies, and the word that holds both."""
        section = self.stage
        assert isinstance(section, IntegerSection)
        x, y = section.feed.range, section.node.range
        forward = [(b, f"x{delay}", x) for delay, b in enumerate(section.b)]
        if _whole_taps(section):
            forward = [(section.gain, "taps", section.taps)]
        # The last sum is its remainder plus y1 << shift, so a sum that runs on takes that much more off.
        a1 = section.a1 + (section.runs_on << section.shift)
        terms = [term for term in (*forward, (-section.a2, "y2", y), (-a1, "y1", y)) if term[0]]
        if self.width == 32:
            return [((constant + (1 << 31)) % (1 << 32) - (1 << 31), name, 32) for constant, name, _ in terms]
        return [
            (constant, name, word_width(Interval(constant, constant), held)) for constant, name, held in terms
        ]

    @property
    def own_taps(self) -> Taps | None:
        """The whole taps that a section has to add up itself."""
        return None if self.takes_taps else _whole_taps(self.stage)


def passes(
    stages: Sequence[IntegerStage], fed: Outlet, primed: bool, last: Outlet, targets: tuple[str, str] = SHARED
) -> list[Pass]:
    """Stages in a row, behind the outlet `fed`, which fills the SHARED arrays. `last` is the last one's."""
    found, sources = [], SHARED
    for i, stage in enumerate(stages):
        outlet = Outlet.to(stages[i + 1 : i + 2]) if stages[i + 1 :] else last
        takes_taps = fed.taps is not None and fed.taps == _whole_taps(stage)
        source = sources[takes_taps]
        found.append(
            Pass(
                stage=stage,
                takes_taps=takes_taps,
                outlet=outlet,
                primed=primed,
                source=source,
                targets=targets,
            )
        )
        fed, primed, sources = outlet, stage.output.primed, targets
    return found


def batch_frames(period: int) -> int:
    """The shortest batch that gets through that many frames in the fewest batches."""
    return math.ceil(period / math.ceil(period / _LONGEST_BATCH))


def signal_width(source: Node, stages: Iterable[IntegerStage]) -> int:
    """The C word for every sample and every sum of whole taps."""
    values = source.range | ZERO
    for stage in stages:
        values |= stage.node.range
        if isinstance(stage, IntegerSection) and _whole_taps(stage):
            values |= stage.taps
    return word_width(values)


def _whole_taps(stage: IntegerStage) -> Taps | None:
    if isinstance(stage, IntegerSection) and Interval.around(stage.numerator).magnitude <= 2:
        return stage.numerator
    return None
