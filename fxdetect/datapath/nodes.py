"""The parts of a design's data path, in terms that every detector shares."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.cache import hashed_once
from fxdetect.errors import InputError
from fxdetect.fixed.format import Format
from fxdetect.fixed.interval import Interval

_Ticks = TypeVar("_Ticks", int, IntArray)


@dataclass(frozen=True)
class Clock:
    """When a node takes its values: value i appears as frame `first + i * period` arrives, from frame 0."""

    name: str
    period: int = 1
    first: int = 0

    def ticks(self, frames: int) -> int:
        """How many values that many frames from reset give."""
        return max(0, (frames - 1 - self.first) // self.period + 1)

    def frame_of(self, tick: _Ticks) -> _Ticks:
        """The frame with which a value appears."""
        return self.first + tick * self.period


SAMPLE = Clock("sample")


@hashed_once
@dataclass(frozen=True, kw_only=True)
class Node:
    """A named signal. It has one value per lane at each tick of its clock."""

    name: str
    format: Format
    description: str
    clock: Clock
    lanes: tuple[str, ...]  # channel names, class pairs and so on; users' text
    bound: Interval  # holds every integer that can arrive, before the overflow rule, for any input

    @property
    def proven(self) -> bool:
        """Whether no input of any length can overflow the node."""
        return self.format.range.holds(self.bound)

    @property
    def range(self) -> Interval:
        """Holds every integer that the node can store."""
        return self.format.after_overflow(self.bound)

    def real(self, integers: IntArray) -> FloatArray:
        """The numbers that the node's integers stand for."""
        return integers.astype(np.float64) * self.format.lsb


@dataclass(frozen=True, kw_only=True)
class Constant:
    """A table of integers. With `limits` it is a parameter, and any values within those can be loaded."""

    bits: int
    fraction: int
    signed: bool = True
    values: tuple[int, ...]
    limits: tuple[int, int] | None = field(default=None, metadata={"omit_if_none": True})

    def __post_init__(self) -> None:
        if not self.values:
            raise InputError("a constant needs at least one value")
        if self.limits and not self.range.holds(Interval.around(self.values)):
            raise InputError(
                f"the values span {Interval.around(self.values)}, beyond the limits {self.range}"
            )
        if not self.format.range.holds(self.range):
            raise InputError(f"the values span {self.range}, which {self.format} cannot hold")

    @property
    def format(self) -> Format:
        return Format(bits=self.bits, fraction=self.fraction, signed=self.signed)

    @property
    def range(self) -> Interval:
        return Interval(*self.limits) if self.limits else Interval.around(self.values)


@dataclass(frozen=True)
class Register:
    """`count` words of `bits` bits, kept from one sample to the next."""

    name: str
    bits: int
    count: int


@dataclass(frozen=True, kw_only=True)
class Operation:
    """A piece of exact arithmetic on the way to a node: what the cost models count."""

    node: str
    accumulator_bits: int  # the word that the exact result needs
    unsigned: bool = False  # that word has no sign bit, as the C does without one here
    recursive: bool = False  # a filter section's sum, which feeds back
    in_halves: bool = False  # it is over 32 bits, and the C takes it in two parts that are not
    products: tuple[tuple[int, int], ...] = ()  # operand widths of each multiplier
    additions: int = 0  # also comparisons, shifts and masks
    units: int = 1  # copies in hardware that runs the channels side by side
    per_frame: float = 1.0  # runs per input frame, over all lanes

    @property
    def signed_bits(self) -> int:
        return self.accumulator_bits + self.unsigned


@dataclass(frozen=True, eq=False)
class FilterResponse:
    """One filter as designed and as quantised, each as scipy's second-order sections."""

    name: str
    band_hz: tuple[float, float]
    ideal: FloatArray
    quantised: FloatArray
    halvings: int = 0  # it runs at fs / 2**halvings


def identifier(name: str) -> str:
    """A node's name as C and Verilog can spell it."""
    return name.replace(".", "_")
