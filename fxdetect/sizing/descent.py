"""From a design that passes to the cheapest near it, one node at a time."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile

from fxdetect.datapath.precision import Knob
from fxdetect.sizing.candidates import Candidate, Candidates

# Each constraint's error budget is given out in shares, or the first nodes tried would use all of it.
_SHARES = (0.4, 0.7, 1.0)
_NOISE = 0.01  # of a budget: a change this small in a load is not the node's doing
_MOST_TRADED = 4  # bits added in exchange for a cruder rounding
_MINOR_SAVING = 0.02  # of a microcontroller's cost; it gets only the first share
_LEAST_SAVING = 0.003  # of a microcontroller's cost; a smaller saving is not worth its error

Better = Callable[[Candidate, Candidate], bool]


def descend(candidates: Candidates, start: Candidate) -> Candidate:
    """First meets the cap on accumulators, then cuts the cost, then takes the bits that cost nothing."""
    descent = _Descent(candidates, start)
    descent.meet_the_cap()
    if descent.best.over_cap:
        return descent.best
    has_free_bits = candidates.cost_model.word is not None

    def cheaper(new: Candidate, old: Candidate) -> bool:
        return not new.over_cap and new.cost < old.cost * (1 - _LEAST_SAVING * has_free_bits)

    if descent.best.over_word:
        # No single bit saves anything until an accumulator fits the word.
        descent.run(lambda new, old: not new.over_cap and new.over_word < old.over_word)
    if has_free_bits:
        descent.take_free_bits()
    before = descent.best
    descent.run(cheaper)
    if has_free_bits and descent.best is not before:
        descent.take_free_bits()
    return descent.best


class _Descent:
    def __init__(self, candidates: Candidates, start: Candidate) -> None:
        self._candidates, self.best = candidates, start
        self._savings: dict[str, float] = {}  # of each knob's last move
        self._random = random.Random(candidates.settings.search_seed)

    def run(self, better: Better) -> None:
        """A knob is tried until a move is refused, and again with the next share, unless it has no move."""
        refused = list(self._candidates.knobs)
        for share in _SHARES:
            open_knobs, refused = refused, []
            while open_knobs:
                self._random.shuffle(open_knobs)
                # What is left of a budget goes first to the nodes that save most with it.
                open_knobs.sort(key=lambda knob: -self._savings.get(knob.name, 0))
                outcomes = [(knob, self._improve(knob, better, share)) for knob in open_knobs]
                open_knobs = [knob for knob, improved in outcomes if improved]
                refused += [knob for knob, improved in outcomes if improved is False]

    def meet_the_cap(self) -> None:
        """When the budget runs out, nodes that the cap leaves room for give theirs back."""
        before = math.inf
        while 0 < self.best.over_cap < before:
            if before < math.inf:
                self._hold_widths()
                self._widen_while(lambda new, old: new.over_cap <= old.over_cap)
            before = self.best.over_cap
            self.run(lambda new, old: new.over_cap < old.over_cap)

    def take_free_bits(self) -> None:
        self._widen_while(
            lambda new, old: new.cost <= old.cost and new.over_word <= old.over_word and not new.over_cap
        )

    def _hold_widths(self) -> None:
        """A node that has fewer bits than it was given would grow with its feed, and block its widening."""
        best = self.best
        held = self._candidates.build(
            {name: replace(precision, bits=best.bits(name)) for name, precision in best.choice.items()}
        )
        if held and held.over_cap <= best.over_cap and self._candidates.passes(held):
            self.best = held

    def _widen_while(self, is_free: Better) -> None:
        """A wider design nearly always passes, so each step is assessed only if the last one fails."""
        start = self.best
        self._widen_all(is_free)
        if not self._candidates.passes(self.best):
            self.best = start
            self._widen_all(lambda new, old: is_free(new, old) and self._candidates.passes(new))

    def _widen_all(self, is_free: Better) -> None:
        """A little at a time, since neighbours share the room in an accumulator."""
        open_knobs = [knob for knob in self._candidates.knobs if knob.name not in self._candidates.given]
        while open_knobs:
            open_knobs = [k for k in open_knobs if self._widen(k, 2, is_free) or self._widen(k, 1, is_free)]

    def _widen(self, knob: Knob, more: int, is_free: Better) -> bool:
        best, bits = self.best, self.best.bits(knob.name) + more
        wider = self._with(knob, bits=bits) if bits <= knob.widest else None
        if wider and wider.bits(knob.name) > best.bits(knob.name) and is_free(wider, best):
            self.best = wider
        return self.best is not best

    def _improve(self, knob: Knob, better: Better, share: float) -> bool | None:
        """None if the knob has no move that would be better."""
        improved = None
        for move in self._moves(knob, better, share):
            self._savings[knob.name] = self.best.cost - move.cost
            if improved := self._take(move, _SHARES[0] if self._is_minor(move) else share):
                break
        return improved

    def _is_minor(self, move: Candidate) -> bool:
        """On a microcontroller, an instruction or two is not worth the margin that unseen data needs."""
        is_toward_a_word = move.over_word < self.best.over_word or move.over_cap < self.best.over_cap
        saves_little = move.cost > self.best.cost * (1 - _MINOR_SAVING)
        return self._candidates.cost_model.word is not None and saves_little and not is_toward_a_word

    def _moves(self, knob: Knob, better: Better, share: float) -> Iterator[Candidate]:
        bits, rounding = self.best.bits(knob.name), self.best.choice[knob.name].rounding
        is_free = knob.name not in self._candidates.given
        if is_free and (narrower := self._widest_better(knob, better, bits - 1)):
            yield narrower
            # A coefficient's error is not monotonic in its length.
            beyond = narrower.bits(knob.name) - 1
            if (
                share == 1
                and knob.group == "coefficient"
                and (further := self._widest_better(knob, better, beyond))
            ):
                yield further
        # A cruder rounding can pay for a longer word.
        for cruder in knob.roundings[knob.roundings.index(rounding) + 1 :][:1]:
            wider = (
                self._with(knob, bits=bits + more, rounding=cruder)
                for more in range(1 + _MOST_TRADED * is_free)
            )
            yield from list(takewhile(lambda move: better(move, self.best), filter(None, wider)))[-1:]

    def _widest_better(self, knob: Knob, better: Better, most: int) -> Candidate | None:
        """Finding it takes no recording, so bits that are free cost the search next to nothing."""

        def narrow_enough(bits: int) -> bool:
            built = self._with(knob, bits=bits)
            return built is None or better(built, self.best)

        low = most
        if most >= knob.narrowest and not narrow_enough(most):
            low, high = knob.narrowest, most
            if not narrow_enough(low):
                return None
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if narrow_enough(middle) else (low, middle)
        return self._with(knob, bits=low) if low >= knob.narrowest else None

    def _with(self, knob: Knob, **changes: object) -> Candidate | None:
        changed = replace(self.best.choice[knob.name], **changes)  # type: ignore[arg-type]
        return self._candidates.build({**self.best.choice, knob.name: changed})

    def _take(self, move: Candidate, share: float) -> bool:
        """Move there if it passes, and takes no check beyond that share of its budget."""
        if not self._candidates.passes(move):
            return False
        assert move.assessment and self.best.assessment
        before = self.best.assessment.loads
        if any(load > max(share, before.get(key, 0) + _NOISE) for key, load in move.assessment.loads.items()):
            return False
        self.best = move
        return True
