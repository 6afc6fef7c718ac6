"""Exact range arithmetic on integers of any size."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Interval:
    """Every integer from `lo` to `hi`, both included. An operation's result holds all that it can give."""

    lo: int
    hi: int

    @classmethod
    def around(cls, values: Iterable[int]) -> "Interval":
        exact = [int(value) for value in values]
        return cls(min(exact), max(exact))

    @property
    def magnitude(self) -> int:
        return max(-self.lo, self.hi)

    @property
    def signed_bits(self) -> int:
        """The width of the narrowest two's-complement word that holds the range."""
        return max(max(self.hi, 0).bit_length(), max(-self.lo - 1, 0).bit_length()) + 1

    @property
    def bits(self) -> int:
        """The width of the narrowest word, unsigned if the range allows."""
        return self.signed_bits if self.lo < 0 else max(self.hi.bit_length(), 1)

    def holds(self, other: "Interval") -> bool:
        return self.lo <= other.lo and other.hi <= self.hi

    def clamped_to(self, limits: "Interval") -> "Interval":
        return Interval(min(max(self.lo, limits.lo), limits.hi), max(min(self.hi, limits.hi), limits.lo))

    def squared(self) -> "Interval":
        size = abs(self)
        return Interval(size.lo**2, size.hi**2)

    def __or__(self, other: "Interval") -> "Interval":
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi))

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.lo + other.lo, self.hi + other.hi)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.lo - other.hi, self.hi - other.lo)

    def __mul__(self, other: "Interval | int") -> "Interval":
        ends = (other.lo, other.hi) if isinstance(other, Interval) else (other,)
        return Interval.around(mine * theirs for mine in (self.lo, self.hi) for theirs in ends)

    def __lshift__(self, shift: int) -> "Interval":
        return Interval(self.lo << shift, self.hi << shift)

    def __abs__(self) -> "Interval":
        return Interval(max(self.lo, -self.hi, 0), self.magnitude)

    def __str__(self) -> str:
        return f"[{self.lo}, {self.hi}]"


ZERO = Interval(0, 0)
