"""The core that one program needs: its widths, its RAM's layout, and the control bits of each step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from fxdetect.datapath.nodes import identifier
from fxdetect.fixed.format import Overflow, Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import ALWAYS, MORE_CHANNELS, MORE_INDEX, Step
from fxdetect.hdl.operands import ACC, Minus, Product, Record, Source, Table, Term, Word, Y

# The one-bit controls, and what each does. A core has only those that its program uses.
FLAGS = {
    "add_acc": "the sum includes acc",
    "add_word": "the word that the step before read",
    "subtract_word": "that word, negated",
    "add_sample": "the sample, for which the step waits",
    "add_constant": "the constant",
    "add_product": "x times the constant",
    "add_log": "the logarithm of acc",
    "use_y": "the product has y in place of x",
    "square": "it has that register twice",
    "times_word": "it has the word in place of the constant",
    "nearest": "round to nearest, ties up; with no rounding named, floor",
    "nearest_even": "round to nearest, ties to even",
    "toward_zero": "round toward zero",
    "saturate": "limit the value to its format",
    "wrap": "keep the format's bits of the value",
    "no_sign": "that format is unsigned",
    "to_acc": "acc takes the value",
    "keep_remainder": "acc takes the bits that the shift drops",
    "to_x": "x takes the value",
    "to_y": "y takes the value",
    "to_index": "the index takes the value",
    "end_result": "the result is complete",
    "read": "ask the RAM for a word, for the next step",
    "write": "the RAM takes the value",
    "indexed": "the address includes the index",
    "if_negative": "jump if the sum is negative",
    "if_zero": "jump if it is zero",
    "if_positive": "jump if it is positive",
    "jump": "jump in any case",
    "next_channel": "jump with the next channel, or go on with channel 0 after the last",
    "next_index": "jump with the index one less, or go on if it is 0",
}
FIELDS = {
    "constant": "a signed number",
    "lookup": "a table with a constant for each channel, in place of that number",
    "shift": "bits by which the sum moves right",
    "magnitude": "the format's bits, less its sign",
    "offset": "the address of the first channel's word",
    "spacing": "how the other channels' words follow it",
    "target": "the step to jump to",
}
_SIGNS = {"<": "if_negative", "=": "if_zero", ">": "if_positive"}
_JUMPS = {ALWAYS: "jump", MORE_CHANNELS: "next_channel", MORE_INDEX: "next_index"}


@dataclass(frozen=True)
class Controls:
    """One step, as the core sees it. A field that is left out is 0."""

    flags: frozenset[str]
    fields: dict[str, int]


class Machine:
    """`outputs` are the fields of the result."""

    def __init__(self, program: Program, outputs: Sequence[str]) -> None:
        self.program = program
        # Parameters come first, so that the write port's addresses are the RAM's own.
        self.records = sorted(program.records, key=lambda record: not record.is_parameter)
        self.tables: list[Table] = []
        self.controls = [self._encode(step) for step in program.steps]
        used = {flag for controls in self.controls for flag in controls.flags}
        results = {f"to_result_{name}": f"result_{name} takes the value" for name in outputs}
        self.flags = {name: about for name, about in (FLAGS | results).items() if name in used}
        self.fields = {
            name: Interval.around([0, *(controls.fields.get(name, 0) for controls in self.controls)])
            for name in FIELDS
            if name in ("constant", "offset") or any(controls.fields.get(name) for controls in self.controls)
        }
        for table in self.tables:
            self.fields["constant"] |= table.range

    def has(self, *names: str) -> bool:
        """Whether the program uses any of these controls."""
        return any(name in self.flags or name in self.fields for name in names)

    def field_bits(self, name: str) -> int:
        values = self.fields[name]
        if name == "constant":
            return max(values.signed_bits, self.right_bits)
        return {"target": self.step_bits, "offset": self.address_bits}.get(name, values.bits)

    @property
    def control_bits(self) -> int:
        return len(self.flags) + sum(map(self.field_bits, self.fields))

    @property
    def step_bits(self) -> int:
        return counter_bits(len(self.controls))

    @property
    def channel_bits(self) -> int:
        return counter_bits(self.program.channels)

    @property
    def words(self) -> int:
        return self.program.words

    @property
    def parameter_words(self) -> int:
        return sum(record.size * record.copies for record in self.records if record.is_parameter)

    @property
    def address_bits(self) -> int:
        return counter_bits(self.words)

    @cached_property
    def word_bits(self) -> int:
        widest = max(word.range.signed_bits for record in self.records for word in record.words)
        return max(widest, self.right_bits * self.has("times_word"))

    @property
    def left_bits(self) -> int:
        return max(self.program.lefts.signed_bits, 2)

    @property
    def right_bits(self) -> int:
        return max(self.program.rights.signed_bits, 2)

    @cached_property
    def sum_bits(self) -> int:
        """Sums that are only added to are right modulo any width. No register or port is wider."""
        operands = (self.word_bits, self.left_bits, self.field_bits("constant"), self.address_bits)
        return max((self.program.sums | self.program.sample).signed_bits, *operands)

    @property
    def most_left(self) -> int:
        """The longest shift to the left."""
        return -self.fields.get("shift", ZERO).lo

    def address(self, word: Word) -> int:
        """Of the first channel's copy."""
        earlier = self.records[: self.records.index(word.record)] if word.record.words else []
        return sum(record.size * record.copies for record in earlier) + word.offset

    @cached_property
    def spacings(self) -> list[tuple[tuple[int, ...], int]]:
        """The channels and the size of the records that have several copies."""
        return list(dict.fromkeys((r.channels, r.size) for r in self.records if r.copies > 1))

    def spacing_of(self, record: Record) -> int:
        return self.spacings.index((record.channels, record.size)) + 1 if record.copies > 1 else 0

    @cached_property
    def symbols(self) -> dict[str, str]:
        """Each word's name in Verilog. Bands named `a` and `a_block` would otherwise share one."""
        symbols: dict[str, str] = {}
        for word in (word for record in self.records for word in record.words):
            symbol = f"AT_{identifier(word.name).upper()}"
            symbols[word.name] = symbol + f"_{len(symbols)}" * (symbol in symbols.values())
        return symbols

    @cached_property
    def worst_frame_clocks(self) -> int:
        """The longest way through the program, with every loop run for all channels. A bound."""
        steps = self.program.steps
        start = min(s.target.place or 0 for s in steps if s.target and s.condition == ALWAYS)
        longest = [0] * (len(steps) + 1)
        for place, step in reversed(list(enumerate(steps))):
            ways = [place + 1] * (step.condition != ALWAYS)
            ways += [step.target.place or 0] if step.target else []
            longest[place] = step.runs + max((longest[way] for way in ways if way > place), default=0)
        return longest[start]

    @property
    def start_up_clocks(self) -> int:
        """From reset to the first sample, at the most."""
        steps = self.program.steps
        first = next(place for place, step in enumerate(steps) if Source.SAMPLE in step.terms)
        return sum(step.runs for step in steps[:first])

    def _encode(self, step: Step) -> Controls:
        fields = {"shift": step.shift}
        flags = {flag for term in step.terms for flag in self._term_flags(term, fields)}
        for place in step.to:
            if not isinstance(place, Word):
                flags.add(f"to_{place}")
        if word := step.read or step.written:
            flags |= {"read" if step.read else "write", *["indexed"] * word.indexed}
            fields["offset"] = self.address(word) + word.slot
            fields["spacing"] = self.spacing_of(word.record)
        if step.rounding is not Rounding.FLOOR:
            flags.add(step.rounding.value)
        if step.node and step.limited:
            format = step.node.format
            flags |= {"wrap" if format.overflow is Overflow.WRAP else "saturate"}
            flags |= set() if format.signed else {"no_sign"}
            fields["magnitude"] = format.bits - format.signed
        flags |= {*["keep_remainder"] * step.keeps_remainder, *["end_result"] * step.ends_result}
        if step.target:
            signs = {_SIGNS[sign] for sign in step.condition if sign in _SIGNS}
            flags |= {_JUMPS[step.condition]} if step.condition in _JUMPS else signs
            fields["target"] = step.target.place or 0
        return Controls(frozenset(flags), fields)

    def _term_flags(self, term: Term, fields: dict[str, int]) -> Iterator[str]:
        constant = term.right if isinstance(term, Product) else term
        if isinstance(constant, int):
            fields["constant"] = constant
        elif isinstance(constant, Table):
            self.tables += [constant] * (constant not in self.tables)
            fields["lookup"] = self.tables.index(constant) + 1
        match term:
            case Product():
                yield "add_product"
                yield from ["use_y"] * (term.left is Y) + ["square"] * (term.right is term.left)
                yield from ["times_word"] * isinstance(term.right, Word)
            case Word():
                yield "add_word"
            case Minus():
                yield "subtract_word"
            case int() | Table():
                yield "add_constant"
            case _:
                assert term is ACC or isinstance(term, Source)
                yield f"add_{term}"


def counter_bits(count: int) -> int:
    """For the numbers from 0 to `count` - 1."""
    return max((count - 1).bit_length(), 1)
