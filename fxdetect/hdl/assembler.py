"""Builds the core's program, and works out how wide the core must be to run it exactly.

The RAM has one port, and a word arrives a clock after it is asked for. The assembler puts each read into
the step before, if that leaves the port free, and otherwise into a step of its own.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Node
from fxdetect.fixed.format import Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import rounded
from fxdetect.hdl.instructions import ALWAYS, MORE_CHANNELS, MORE_INDEX, Label, RegisterRanges, Step
from fxdetect.hdl.operands import (
    ACC,
    INDEX,
    Destination,
    Logarithm,
    Minus,
    Product,
    Record,
    Register,
    Source,
    Table,
    Term,
    Word,
)

_OPPOSITE = {"<": ">=", ">=": "<", ">": "<=", "<=": ">", "==": "<>", "<>": "=="}

_Destinations = Destination | tuple[Destination, ...]


class Program:
    """Call the methods in the order in which the core is to act."""

    def __init__(self, channels: int, sample: Interval) -> None:
        self.channels, self.sample = channels, sample
        self.steps: list[Step] = []
        self.records: list[Record] = []
        self.headings: dict[int, str] = {}
        self.node: Node | None = None  # named beside the steps that follow
        # What the sum and the multiplier's operands must hold.
        self.sums = self.lefts = self.rights = ZERO
        self.logarithm: Logarithm | None = None
        self._ranges: RegisterRanges = {}  # of the registers whose content is known
        self._before: list[Step] | None = None  # that can come just before the next step; None if unknown
        self._runs = 1
        self._scratch: dict[int, Word] = {}

    def word(self, name: str, values: Interval, channels: tuple[int, ...] = (), *, count: int = 1) -> Word:
        """A word for each of `channels`, or one for all. It is 0 after reset."""
        same = (record for record in self.records if record.channels == channels and not record.is_parameter)
        if (record := next(same, None)) is None:
            self.records.append(record := Record(channels))
        return record.add(name, values, count)

    def parameter(self, name: str, values: Interval, channels: tuple[int, ...]) -> Word:
        """A word behind the write port. Addresses there count up in the order of these calls."""
        self.records.append(Record(channels, is_parameter=True))
        return self.records[-1].add(name, values, 1)

    def scratch(self, number: int, values: Interval) -> Word:
        """A word for a few steps. It takes the place of the last with that number."""
        if number not in self._scratch:
            self._scratch[number] = self.word(f"scratch{number}", values)
        word = self._scratch[number]
        words = word.record.words
        words[:] = [replace(w, range=w.range | values) if w.name == word.name else w for w in words]
        return replace(word, range=values)

    def clear_ram(self) -> None:
        """The program's first steps. They are told how large the RAM is by `finished`."""
        with self.each_index(1):
            self.set(Word("ram", ZERO, Record(()), 0).at_index(), 0)

    def finished(self) -> "Program":
        self.steps[0].terms, self.steps[1].runs = (self.words - 1,), self.words
        return self

    @property
    def words(self) -> int:
        return sum(record.size * record.copies for record in self.records)

    def heading(self, text: str, node: Node | None = None) -> None:
        self.headings[len(self.steps)] = text
        self.node = node

    def set(
        self,
        to: _Destinations,
        *terms: Term,
        within: Interval | None = None,
        shift: int = 0,
        node: Node | None = None,
    ) -> Step:
        """Store the sum, shifted right with floor. It is `node`'s value, if that is given.

        `within` holds the sum, where more is known of it than the ranges of its terms.
        """
        self.node = node or self.node
        step, exact = self._add(terms)
        exact = within or exact
        step.shift, step.traced = shift, node is not None
        if shift:
            self.sums |= (exact << max(-shift, 0)) | Interval(0, 1 << max(shift, 0))
        self.sums |= node.format.range if node else ZERO
        self._store(step, to, node.range if node else rounded(exact, shift, Rounding.FLOOR))
        return step

    def show(self, node: Node, value: int, to: _Destinations = ()) -> Step:
        """The node takes this value, which the way through the program has settled."""
        return self.set(to, int(value), node=node)

    def convert(self, to: _Destinations, conversion: Conversion, *terms: Term) -> Step:
        """Store the sum as a node's value, by that node's rules."""
        node = conversion.node
        step = self.set(to, *terms, within=conversion.exact, shift=conversion.shift, node=node)
        step.limited = not node.proven
        self.sums |= conversion.exact
        if conversion.rounding is Rounding.ERROR_FEEDBACK and step.shift > 0:
            step.keeps_remainder, self._ranges[ACC] = True, Interval(0, (1 << step.shift) - 1)
        elif step.shift > 0:
            step.rounding = conversion.rounding
        return step

    def jump(self, label: Label, condition: str, *terms: Term, to: _Destinations = ()) -> None:
        """Go on at the label if the sum is `condition` 0. The sum is stored either way."""
        step, exact = self._add(terms)
        self.sums |= exact
        self._store(step, to, exact)
        self._leave(step, condition, label)

    def go(self, label: Label) -> None:
        last = self.steps[-1]
        free = self._before == [last] and not last.condition and len(self.steps) not in self.headings
        self._leave(last if free else self._append(), ALWAYS, label)
        self._before = []

    def place(self, label: Label) -> None:
        """The next step is the label's. All jumps to it have been made."""
        known = [ranges for _, ranges in label.arrivals] + [self._ranges] * (self._before != [])
        assert known, "nothing leads here"
        self._ranges = {
            register: Interval.around(end for each in known for end in (each[register].lo, each[register].hi))
            for register in Register
            if all(register in each for each in known)
        }
        if self._before is not None:
            self._before = [*self._before, *(step for step, _ in label.arrivals)]
        label.place = len(self.steps)

    def loop_start(self) -> Label:
        """A label for later steps to jump back to. Nothing is known of the registers there."""
        self._before, self._ranges = None, {}
        return Label(len(self.steps))

    @contextmanager
    def when(self, condition: str, *terms: Term, to: _Destinations = ()) -> Iterator[None]:
        """The steps inside run if the sum is `condition` 0."""
        self.jump(after := Label(), _OPPOSITE[condition], *terms, to=to)
        yield
        self.place(after)

    def choose(self, label: Label) -> Iterator[bool]:
        """In a `for` loop, the steps for coming here without a jump, and then those for the label."""
        yield False
        self.go(after := Label())
        self.place(label)
        yield True
        self.place(after)

    @contextmanager
    def only_for(self, name: str, channels: Sequence[int], among: Sequence[int]) -> Iterator[None]:
        """The steps inside are skipped for those of `among` that are not among `channels`."""
        if len(channels) == len(among):
            yield
        else:
            with self.when(">", Table(f"has_{name}", tuple((channel, 1) for channel in channels))):
                yield

    @contextmanager
    def each_channel(self) -> Iterator[None]:
        if self.channels == 1:
            yield
            self._ranges = {}
            return
        start = self.loop_start()
        with self._repeated(start, MORE_CHANNELS, self.channels):
            yield
        self._ranges = {}

    @contextmanager
    def each_index(self, count: int) -> Iterator[None]:
        """The index counts from `count` - 1 down to 0. The steps inside may read acc, and must leave it."""
        self.set(INDEX, count - 1)
        kept = {ACC: self._ranges[ACC]} if ACC in self._ranges else {}
        start = self.loop_start()
        self._ranges = dict(kept)
        with self._repeated(start, MORE_INDEX, count):
            yield

    def move_up(self, array: Word, *added: Term) -> None:
        """Each word of the array takes the one below it, plus those terms. The first is left as it is."""
        if array.count == 2:
            self.set(array[1], array[0], *added)
        elif array.count > 2:
            with self.each_index(array.count - 1):
                self.set(array.at_index(1), array.at_index(), *added)

    def add_up(self, array: Word, first: int, count: int, *terms: Term) -> None:
        """acc takes the terms, and `count` words of the array from `first` on."""
        if count <= 1:
            self.set(ACC, *terms, *[array[first]] * count)
            return
        self.set(ACC, *terms)
        total = self._ranges[ACC] + array.range * count
        with self.each_index(count):
            self.set(ACC, ACC, array.at_index(first), within=total)

    def take_low_bits(self, word: Word, bits: int) -> None:
        """acc takes the word, modulo 2^`bits`."""
        self.set((), word, shift=bits).keeps_remainder = True
        self._ranges[ACC] = Interval(0, (1 << bits) - 1)

    def log_of_acc(self, values: Interval, table: tuple[int, ...], fraction: int) -> Term:
        """(The place of the leading one << `fraction`) + `table`[the bits after it], of positive `values`."""
        so_far = self.logarithm or Logarithm(0, table, fraction)
        assert (so_far.table, so_far.fraction) == (table, fraction), "the core has one table"
        self.logarithm = replace(so_far, bits=max(so_far.bits, values.hi.bit_length()))
        self.sums |= values
        return Source.LOG

    @contextmanager
    def _repeated(self, start: Label, condition: str, count: int) -> Iterator[None]:
        self._runs *= count
        yield
        last = self.steps[-1]
        if self._before != [last] or last.condition or len(self.steps) == start.place:
            last = self._append()
        last.condition, last.target = condition, start
        self._runs //= count

    def _add(self, terms: Sequence[Term]) -> tuple[Step, Interval]:
        """The step that has the whole sum. If one step cannot add it all, acc is used on the way."""
        number = sum(term for term in terms if isinstance(term, int))
        waiting = [Product(t, 1) if isinstance(t, Register) and t != ACC else t for t in terms]
        waiting = [t for t in waiting if not isinstance(t, int) and getattr(t, "right", 1) != 0]
        waiting += [number] * bool(number)
        taken: dict[str, Term] = {}
        left = []
        for term in waiting:
            if set(_inputs(term)).isdisjoint(taken):
                taken |= dict.fromkeys(_inputs(term), term)
            else:
                left.append(term)
        own = tuple(dict.fromkeys(taken[name] for name in ("acc", "word", "third") if name in taken))
        exact = sum(map(self._range_of, own), ZERO)
        if word := _word_of(taken.get("word")):
            self._ask_for(word)
        step = self._append()
        step.terms = own
        if not left:
            return step, exact
        assert not {ACC, Source.LOG} & {*left}, "acc would be read after it has changed"
        self._store(step, ACC, exact)
        found = self._add([ACC, *left])
        self._ranges.pop(ACC, None)
        return found

    def _range_of(self, term: Term) -> Interval:
        match term:
            case int():
                return Interval(term, term)
            case Register():
                return self._ranges[term]
            case Source.SAMPLE:
                return self.sample
            case Source.LOG:
                assert self.logarithm
                return self.logarithm.range
            case Product():
                left, right = self._range_of(term.left), self._range_of(term.right)
                self.lefts, self.rights = self.lefts | left, self.rights | right
                return left.squared() if term.right is term.left else left * right
        return term.range

    def _ask_for(self, word: Word) -> None:
        if not (self._before and all(step.can_read(word) for step in self._before)):
            self._append()
        for step in self._before or ():
            step.read = word

    def _append(self) -> Step:
        self.steps.append(step := Step(self.node, self._runs))
        self._before = [step]
        return step

    def _store(self, step: Step, to: _Destinations, values: Interval) -> None:
        step.to = to if isinstance(to, tuple) else (to,)
        self._ranges |= {place: values for place in step.to if isinstance(place, Register)}

    def _leave(self, step: Step, condition: str, label: Label) -> None:
        step.condition, step.target = condition, label
        label.arrivals.append((step, dict(self._ranges)))


def _inputs(term: Term) -> tuple[str, ...]:
    """Which of the adder's three inputs a term takes. A product with a word has the RAM's output too."""
    if term is ACC:
        return ("acc",)
    if term is Source.SAMPLE or isinstance(term, Word | Minus):
        return ("word",)
    return ("word", "third") if _word_of(term) else ("third",)


def _word_of(term: Term | None) -> Word | None:
    inner = term.word if isinstance(term, Minus) else term.right if isinstance(term, Product) else term
    return inner if isinstance(inner, Word) else None
