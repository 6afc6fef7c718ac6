"""What a step of the program can add up, and where it can put the sum."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from fxdetect.fixed.interval import ZERO, Interval


class Register(StrEnum):
    ACC = "acc"
    X = "x"  # the multiplier's left operand is x or y
    Y = "y"
    INDEX = "index"  # into an array of words, counting down


class Source(StrEnum):
    SAMPLE = "sample"  # the step waits for it
    LOG = "log"  # the logarithm of acc


ACC, X, Y, INDEX = Register


@dataclass(eq=False)
class Record:
    """Words that lie together in the RAM, once for each of `channels`. With no channels, just once."""

    channels: tuple[int, ...]
    is_parameter: bool = False
    words: list["Word"] = field(default_factory=list)

    def add(self, name: str, values: Interval, count: int) -> "Word":
        self.words.append(Word(name, values | ZERO, self, self.size, count))
        return self.words[-1]

    @property
    def size(self) -> int:
        return sum(word.count for word in self.words)

    @property
    def copies(self) -> int:
        return max(len(self.channels), 1)


@dataclass(frozen=True)
class Word:
    """A word of the RAM, or an array of `count`. `range` holds every value that the program stores there."""

    name: str
    range: Interval
    record: Record
    offset: int
    count: int = 1
    slot: int = 0
    indexed: bool = False

    def __getitem__(self, slot: int) -> "Word":
        return replace(self, slot=slot)

    def at_index(self, plus: int = 0) -> "Word":
        return replace(self, slot=plus, indexed=True)

    def __neg__(self) -> "Minus":
        return Minus(self)

    def __str__(self) -> str:
        if self.indexed:
            return f"{self.name}[index{f' + {self.slot}' * bool(self.slot)}]"
        return f"{self.name}[{self.slot}]" if self.count > 1 else self.name


@dataclass(frozen=True)
class Minus:
    word: Word

    @property
    def range(self) -> Interval:
        return self.word.range * -1

    def __str__(self) -> str:
        return f"-{self.word}"


@dataclass(frozen=True)
class Table:
    """A constant that differs from channel to channel. It is 0 for a channel that is not listed."""

    name: str
    values: tuple[tuple[int, int], ...]  # channel, value

    @property
    def range(self) -> Interval:
        return Interval.around([0, *(value for _, value in self.values)])

    def __neg__(self) -> "Table":
        return Table(f"-{self.name}", tuple((channel, -value) for channel, value in self.values))

    def __str__(self) -> str:
        return self.name


Constant = int | Table
Parameter = Constant | Word


def by_channel(name: str, values: Mapping[int, int]) -> Constant:
    """A plain number if all of those channels agree."""
    distinct = set(values.values())
    return distinct.pop() if len(distinct) == 1 else Table(name, tuple(values.items()))


@dataclass(frozen=True)
class Product:
    """`right` can be a register only in a square."""

    left: Register
    right: Parameter | Register

    def __str__(self) -> str:
        if isinstance(self.right, int) and abs(self.right) == 1:
            return f"{'-' * (self.right < 0)}{self.left}"
        return f"{self.right} * {self.left}"


@dataclass(frozen=True)
class Logarithm:
    """What `Source.LOG` is: of a number of up to `bits` bits, with `fraction` bits that come from `table`."""

    bits: int
    table: tuple[int, ...]
    fraction: int

    @property
    def range(self) -> Interval:
        return Interval(0, (self.bits << self.fraction) + max(self.table))

    @property
    def place_bits(self) -> int:
        """For the place of the leading one, in a word that also holds the bits that index the table."""
        return max(self.bits - 1, self.fraction).bit_length()

    @property
    def result_bits(self) -> int:
        return 1 + self.place_bits + self.fraction


@dataclass(frozen=True)
class Output:
    """A field of the result."""

    name: str

    def __str__(self) -> str:
        return f"result_{self.name}"


Term = Register | Source | Word | Minus | Constant | Product
Destination = Register | Word | Output
