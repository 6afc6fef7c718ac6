"""A fixed-point format, with the rules by which a value enters it."""

from dataclasses import dataclass
from enum import StrEnum

from fxdetect.errors import InputError
from fxdetect.fixed.interval import Interval

MAX_BITS = 64
MAX_FRACTION = 128


class Rounding(StrEnum):
    FLOOR = "floor"  # an arithmetic shift
    NEAREST = "nearest"  # ties go up
    NEAREST_EVEN = "nearest_even"
    TOWARD_ZERO = "toward_zero"
    ERROR_FEEDBACK = "error_feedback"  # floor, with the remainder carried on; filter sections only


class Overflow(StrEnum):
    SATURATE = "saturate"
    WRAP = "wrap"


@dataclass(frozen=True, kw_only=True)
class Format:
    """A word of `bits` bits whose integer n stands for n / 2**fraction. Written s16.2, or u24.-3."""

    bits: int
    fraction: int = 0
    signed: bool = True
    rounding: Rounding = Rounding.FLOOR
    overflow: Overflow = Overflow.SATURATE

    def __post_init__(self) -> None:
        # Every value must fit a signed 64-bit word.
        fewest, most = (2, MAX_BITS) if self.signed else (1, MAX_BITS - 1)
        if not fewest <= self.bits <= most:
            kind = "a signed" if self.signed else "an unsigned"
            raise InputError(f"{self.bits} bits is impossible; {kind} word has {fewest} to {most}")
        if abs(self.fraction) > MAX_FRACTION:
            raise InputError(f"a fraction length of {self.fraction} is beyond +-{MAX_FRACTION}")

    @property
    def range(self) -> Interval:
        if self.signed:
            return Interval(-(1 << (self.bits - 1)), (1 << (self.bits - 1)) - 1)
        return Interval(0, (1 << self.bits) - 1)

    @property
    def lsb(self) -> float:
        return 2.0**-self.fraction

    def after_overflow(self, arriving: Interval) -> Interval:
        """What the word can hold once its overflow rule has dealt with the `arriving` values."""
        if self.overflow is Overflow.WRAP and not self.range.holds(arriving):
            return self.range
        return arriving.clamped_to(self.range)

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.bits}.{self.fraction}"


FLAG = Format(bits=1, signed=False)
