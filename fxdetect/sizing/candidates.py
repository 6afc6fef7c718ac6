"""The designs that the search looks at: built once, and assessed only when it matters."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from fxdetect._util.progress import Advance
from fxdetect.datapath.precision import Assessment, Check, Choice, Precision, widest_choice
from fxdetect.detector.base import Design, SizingProblem
from fxdetect.errors import InputError, option
from fxdetect.fixed.format import Rounding
from fxdetect.fixed.ranges import NodeError
from fxdetect.sizing.cost import COST_MODELS, bits_over
from fxdetect.sizing.settings import SizingSettings


@dataclass(frozen=True, kw_only=True)
class Point:
    """A design that was assessed. `error` is NaN if it failed before any recording was run."""

    cost: float
    register_bits: int
    error: float
    passed: bool
    uniform: bool


@dataclass(eq=False)
class Candidate:
    choice: Choice
    design: Design
    cost: float
    over_cap: float  # accumulator bits beyond the user's cap
    over_word: float  # and beyond what the cost model has for free
    assessment: Assessment | None = None

    def bits(self, name: str) -> int:
        """A node takes fewer bits than it was given if those lose nothing."""
        format = self.design.formats.get(name) or self.design.constants.get(name)
        return min(self.choice[name].bits, format.bits) if format else self.choice[name].bits


class Candidates:
    """Applies the user's pins and given widths to every choice."""

    def __init__(self, problem: SizingProblem, settings: SizingSettings, advance: Advance) -> None:
        self.problem, self.settings, self.cost_model = problem, settings, COST_MODELS[settings.cost]
        self.history: list[Point] = []
        self._advance = advance
        self._built = lru_cache(maxsize=512)(self._build)
        self.widest = widest_choice(problem.knobs, problem.design)
        unpinned = problem.design(self.widest)
        names = [*unpinned.formats, *unpinned.constants]
        for name in settings.pin:
            if name not in names:
                raise InputError(f"there is no node {name!r} to pin; choose from {', '.join(names)}")
        self.pins = {
            name: settings.pinned(
                name, self.widest[name].rounding if name in self.widest else Rounding.NEAREST
            )
            for name in settings.pin
        }
        self.given = {
            k.name: settings.group_bits[k.group] for k in problem.knobs if k.group in settings.group_bits
        }
        # A wide pin can leave its neighbours less room than they would otherwise have.
        self.widest = widest_choice(problem.knobs, self.require)
        self.knobs = [
            replace(k, widest=self.widest[k.name].bits) for k in problem.knobs if k.name not in self.pins
        ]

    def require(self, choice: Choice) -> Candidate:
        """Raises NodeError if there is no such design."""
        given = {name: replace(choice[name], bits=bits, shrinks=False) for name, bits in self.given.items()}
        built = self._built(tuple({**choice, **given, **self.pins}.items()))
        if isinstance(built, NodeError):
            raise type(built)(built.node, built.cause)
        return built

    def build(self, choice: Choice) -> Candidate | None:
        try:
            return self.require(choice)
        except NodeError:
            return None

    def passes(self, candidate: Candidate | None, *, uniform: bool = False) -> bool:
        """Whether it meets every constraint but the cap on accumulators, which the search works toward."""
        if candidate is None:
            return False
        if candidate.assessment is None:
            unproven = self._proof(candidate.design)
            found = candidate.assessment = (
                Assessment(unproven) if unproven else self.problem.assess(candidate.design)
            )
            passed = not found.failures and not candidate.over_cap
            bits = candidate.design.register_bits
            self.history.append(
                Point(
                    cost=candidate.cost, register_bits=bits, error=found.error, passed=passed, uniform=uniform
                )
            )
            self._advance(1)
        return not candidate.assessment.failures

    def complete(self, design: Design) -> Assessment:
        """Every check, whether or not one has failed."""
        assessment = self.problem.assess(design, complete=True)
        checks = (*self._proof(design), *assessment.checks)
        if cap := self.settings.max_accumulator:
            widest = max(design.operations(), key=lambda op: op.signed_bits)
            finding = f"its exact sum needs {widest.signed_bits} bits, and the cap is {cap}"
            checks += (Check(widest.node, "accumulator", widest.signed_bits / cap, finding),)
        return replace(assessment, checks=checks)

    def _proof(self, design: Design) -> tuple[Check, ...]:
        for node in design.nodes.values() if self.settings.ranges == "proven" else ():
            if not node.proven:
                finding = (
                    f"it can reach {node.bound}, beyond {node.format}; "
                    f"{option('ranges', 'observed')} allows that"
                )
                return (Check(node.name, "no overflow", math.inf, finding),)
        return ()

    def _build(self, choice: tuple[tuple[str, Precision], ...]) -> Candidate | NodeError:
        self._advance(0)
        try:
            design = self.problem.design(dict(choice))
        except NodeError as error:
            return type(error)(error.node, error.cause)
        over_cap = bits_over(design, self.settings.max_accumulator)
        over_word = bits_over(design, self.cost_model.word, signed=False)
        return Candidate(dict(choice), design, self.cost_model.of(design), over_cap, over_word)
