"""Uniform designs: one width for each group of nodes. They are the search's start and its yardstick."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from fxdetect.datapath.precision import Choice, Group
from fxdetect.fixed.format import Rounding
from fxdetect.sizing.candidates import Candidate, Candidates

Widths = Mapping[Group, int]

_MOST_EXTRA = 4  # bits above a group's own minimum that are tried, since the groups' errors add up
_START_EXTRA = 3  # leaves most of the error budget unused


@dataclass(frozen=True, eq=False)
class UniformDesigns:
    """Of those that meet the constraints: the cheapest, the fewest register bits, and a roomy one."""

    cheapest: Candidate | None
    smallest: Candidate | None
    smallest_widths: Widths
    roomy: Candidate


def search_uniform(candidates: Candidates) -> UniformDesigns:
    """The widest design must pass. States are tried with error feedback, and with plain rounding."""
    roomy = candidates.require(candidates.widest)
    passing: list[tuple[Candidate, Widths]] = []
    least: Widths = {}
    has_feedback = any(Rounding.ERROR_FEEDBACK in knob.roundings for knob in candidates.knobs)
    for feedback in (True, False) if has_feedback else (True,):
        family = _Family(candidates, feedback)
        if not family.passes({}):
            continue
        # Rounding in the states has no bearing on what the other groups need.
        least = {g: family.least(g) if feedback or g == "state" else least[g] for g in family.widest}
        passing += family.best_near(least)
        wider = {group: bits + _START_EXTRA for group, bits in least.items()}
        if feedback and family.passes(wider):
            roomy = candidates.require(family.choice(wider))
    cheapest = min((candidate for candidate, _ in passing), key=lambda c: c.cost, default=None)
    smallest, widths = min(passing, key=lambda pair: pair[0].design.register_bits) if passing else (None, {})
    return UniformDesigns(cheapest, smallest, widths, roomy)


class _Family:
    def __init__(self, candidates: Candidates, feedback: bool) -> None:
        self._candidates, self._feedback = candidates, feedback
        self._knobs = [knob for knob in candidates.knobs if knob.group]
        self.widest: dict[Group, int] = {}
        for knob in self._knobs:
            if knob.group and knob.name not in candidates.given:
                self.widest[knob.group] = max(self.widest.get(knob.group, 0), knob.widest)

    def choice(self, widths: Widths) -> Choice:
        """A group without a width is at its widest."""
        choice = dict(self._candidates.widest)
        for knob in self._knobs:
            rounding = next(r for r in knob.roundings if self._feedback or r is not Rounding.ERROR_FEEDBACK)
            bits = min(widths.get(knob.group or "state", knob.widest), knob.widest)
            choice[knob.name] = replace(choice[knob.name], bits=max(bits, knob.narrowest), rounding=rounding)
        return choice

    def passes(self, widths: Widths) -> bool:
        return self._candidates.passes(self._candidates.build(self.choice(widths)), uniform=True)

    def least(self, group: Group) -> int:
        """The fewest bits that do, with the other groups at their widest."""
        failing, passing = 1, self.widest[group]
        while passing - failing > 1:
            middle = (failing + passing) // 2
            failing, passing = (failing, middle) if self.passes({group: middle}) else (middle, passing)
        # Stability is not monotonic in word length, so bisection alone can stop too early.
        for bits in (passing - 2, passing - 3):
            if bits > 1 and self.passes({group: bits}):
                passing = bits
        return passing

    def best_near(self, least: Widths) -> list[tuple[Candidate, Widths]]:
        """The cheapest and the smallest that pass, from the groups' own minima up."""
        found = (self._first(least, lambda c: c.cost), self._first(least, lambda c: c.design.register_bits))
        return [option for option in found if option]

    def _first(self, least: Widths, measure: Callable[[Candidate], float]) -> tuple[Candidate, Widths] | None:
        """A wider design never measures less, so if the least is tried each time, the first to pass wins."""
        waiting: dict[tuple[int, ...], tuple[Candidate, Widths]] = {}
        seen: set[tuple[int, ...]] = set()

        def offer(extra: tuple[int, ...]) -> None:
            if extra not in seen and max(extra, default=0) <= _MOST_EXTRA:
                seen.add(extra)
                widths = {
                    group: bits + more for (group, bits), more in zip(least.items(), extra, strict=True)
                }
                if built := self._candidates.build(self.choice(widths)):
                    waiting[extra] = built, widths
                else:
                    offer_wider(extra)

        def offer_wider(extra: tuple[int, ...]) -> None:
            for i in range(len(extra)):
                offer((*extra[:i], extra[i] + 1, *extra[i + 1 :]))

        offer((0,) * len(least))
        while waiting:
            extra = min(waiting, key=lambda key: measure(waiting[key][0]))
            candidate, widths = waiting.pop(extra)
            if not candidate.over_cap:
                if self._candidates.passes(candidate, uniform=True):
                    return candidate, widths
                offer_wider(extra)
        return None
