"""What a detector offers to the word-length search, and what it answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from fxdetect._util.cache import hashed_once
from fxdetect._util.tables import Table
from fxdetect.fixed.format import Overflow, Rounding
from fxdetect.fixed.ranges import TooWideError

_MOST_NARROWING = 16

# A uniform design has one width for each group.
Group = Literal["state", "coefficient", "feature"]


@hashed_once
@dataclass(frozen=True, kw_only=True)
class Precision:
    """A node's word length. Unless pinned, its fraction is the longest that its range leaves room for."""

    bits: int
    rounding: Rounding = Rounding.NEAREST
    fraction: int | None = None
    signed: bool | None = None  # None: only if the range needs it
    overflow: Overflow = Overflow.SATURATE
    shrinks: bool = True  # to fewer bits, where those lose nothing


Choice = Mapping[str, Precision]
Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class Knob:
    """A node or constant whose precision the search may choose."""

    name: str
    group: Group | None  # None: a uniform design leaves it at `widest`
    narrowest: int
    widest: int
    roundings: tuple[Rounding, ...] = (Rounding.NEAREST,)  # the most accurate first


@dataclass(frozen=True, kw_only=True)
class Goals:
    """What the user asked of a design, as far as the detector has to know."""

    tolerance: float = 0.02
    ranges: Literal["proven", "observed"] = "proven"
    guard_bits: int = 1  # above the observed ranges
    prune: bool = True
    level_range: float = 1.0
    parameter_ranges: Ranges | None = None  # None: not programmable

    @property
    def levels(self) -> tuple[float, ...]:
        """At which the recordings are checked. The lowest comes first, as it is the likeliest to fail."""
        return tuple(dict.fromkeys((1 / self.level_range, 1.0, self.level_range)))


@dataclass(frozen=True, kw_only=True)
class SizedFor:
    """What a programmable design promises of every patient that it takes."""

    tolerance: float
    level_range: float


@dataclass(frozen=True)
class Check:
    """One constraint on one node. `load` is the share of the budget used: over 1, the check fails."""

    node: str
    constraint: str
    load: float
    finding: str  # what was measured, as a phrase for the user

    @property
    def passed(self) -> bool:
        return self.load <= 1

    def __str__(self) -> str:
        return f"node {self.node} fails the {self.constraint} check: {self.finding}"


@dataclass(frozen=True)
class Assessment:
    """How a design does on the recordings."""

    checks: tuple[Check, ...]
    error: float = field(default=float("nan"))  # the headline error against the model, as a share

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def loads(self) -> dict[tuple[str, str], float]:
        """For each node and constraint, the highest load on any recording."""
        in_order = sorted(self.checks, key=lambda check: check.load)
        return {(check.node, check.constraint): check.load for check in in_order}

    def table(self) -> Table:
        """For each constraint, the node that comes nearest to breaking it."""
        worst: dict[str, Check] = {}
        for check in self.checks:
            worst[check.constraint] = max(worst.get(check.constraint, check), check, key=lambda c: c.load)
        rows = tuple(
            (c.constraint, "met" if c.passed else "BROKEN", c.node, c.finding) for c in worst.values()
        )
        return Table("Constraints", ("constraint", "verdict", "worst node", "finding"), rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "error": None if math.isnan(self.error) else self.error,
            "checks": [
                {"node": c.node, "constraint": c.constraint, "passed": c.passed, "finding": c.finding}
                for c in self.checks
            ],
        }


def widest_choice(knobs: Sequence[Knob], build: Callable[[Choice], object] = dict) -> dict[str, Precision]:
    """Every knob at its most accurate, less as many bits as it takes for `build`'s sums to fit 64.

    Raises the NodeError of `build` if that does not help.
    """
    fewer = 0
    while True:
        choice = {
            k.name: Precision(
                bits=max(k.widest - fewer * bool(k.group), k.narrowest), rounding=k.roundings[0]
            )
            for k in knobs
        }
        try:
            build(choice)
        except TooWideError:
            if (fewer := fewer + 1) > _MOST_NARROWING:
                raise
        else:
            return choice
