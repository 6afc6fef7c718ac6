"""Second-order sections, and their order and scale for short words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect._util.cache import hashed_once

MAX_WHOLE_TAP = 2
_MOST_PERMUTED = 8  # sections; the places before the last eight are filled greedily


@hashed_once
@dataclass(frozen=True)
class Section:
    """gain * (b0 + b1/z + b2/z^2) / (1 + a1/z + a2/z^2), where b is `numerator`."""

    numerator: tuple[float, float, float]
    gain: float
    a1: float
    a2: float

    @property
    def has_whole_taps(self) -> bool:
        """Whether the numerator takes no multiplier, as a Butterworth section's does not."""
        small = all(b == round(b) and abs(b) <= MAX_WHOLE_TAP for b in self.numerator)
        return small and self.numerator[0] != 0

    @property
    def dc_gain(self) -> float:
        return self.gain * sum(self.numerator) / (1 + self.a1 + self.a2)

    @property
    def poles(self) -> tuple[complex, complex]:
        spread = complex(self.a1**2 - 4 * self.a2) ** 0.5
        return (-self.a1 + spread) / 2, (-self.a1 - spread) / 2

    @property
    def radius(self) -> float:
        return max(abs(pole) for pole in self.poles)

    def response(self, angles: FloatArray) -> NDArray[np.complex128]:
        """At frequencies in radians per sample."""
        delay = np.exp(-1j * angles)
        b0, b1, b2 = self.numerator
        zeros, poles = b0 + (b1 + b2 * delay) * delay, 1 + (self.a1 + self.a2 * delay) * delay
        return np.asarray(self.gain * zeros / poles)


def sos(sections: Sequence[Section]) -> FloatArray:
    """The sections in scipy's layout."""
    return np.array([[*(s.gain * b for b in s.numerator), 1.0, s.a1, s.a2] for s in sections])


def magnitude(sections: Sequence[Section], angles: FloatArray) -> FloatArray:
    """The cascade's gain at frequencies in radians per sample."""
    return np.asarray(np.prod([np.abs(section.response(angles)) for section in sections], axis=0))


def best_order(sections: Sequence[Section], angles: FloatArray) -> tuple[Section, ...]:
    """The order that needs the fewest bits in all.

    A section's word must span from its peak gain down to what its rounding noise becomes at the output.
    """
    gains = [np.abs(section.response(angles)) for section in sections]
    noises = [np.abs(replace(section, numerator=(1, -1, 0)).response(angles)) for section in sections]
    widths = np.gradient(angles)
    everything = frozenset(range(len(sections)))

    def through(some: frozenset[int]) -> FloatArray:
        return np.asarray(math.prod((gains[i] for i in sorted(some)), start=np.ones_like(angles)))

    def bits_of(i: int, placed: frozenset[int]) -> float:
        noise = np.sum((noises[i] * through(everything - placed - {i})) ** 2 * widths) ** 0.5
        return math.log2(through(placed | {i}).max() * noise)

    @cache
    def finish(placed: frozenset[int]) -> tuple[float, tuple[int, ...]]:
        own = {i: bits_of(i, placed) for i in sorted(everything - placed)}
        options = []
        for i in own if len(own) <= _MOST_PERMUTED else [min(own, key=lambda i: round(own[i], 6))]:
            bits, rest = finish(placed | {i})
            # Rounded, so that a tie falls the same way on every machine.
            options.append((round(bits + own[i], 6), (i, *rest)))
        return min(options, default=(0.0, ()))

    return tuple(sections[i] for i in finish(frozenset())[1])


def gain_carrier(sections: Sequence[Section]) -> int | None:
    """Which section has the one gain that is no power of two. None if the last one's taps hold it."""
    whole = [i for i, section in enumerate(sections) if section.has_whole_taps]
    # A notch at a quarter of the rate has whole taps too, but follows a section that already has that gain.
    carrying = [i for i in whole if abs(math.frexp(sections[i].gain)[0]) != 0.5]
    return max(carrying or whole, default=None)


def scaled(sections: Sequence[Section], gain: float, angles: FloatArray) -> tuple[Section, ...]:
    """Share `gain` out among sections of gain 1, so that the signal peaks near 1 after each."""
    done: list[Section] = []
    for section in sections:
        peak = magnitude([*done, section], angles).max()
        done.append(replace(section, gain=2.0 ** -round(math.log2(peak))))
    return with_gain(done, gain / math.prod(section.gain for section in done))


def with_gain(sections: Sequence[Section], factor: float) -> tuple[Section, ...]:
    """The cascade times a factor, at the cost of at most one more multiplier."""
    done, carrier = list(sections), gain_carrier(sections)
    if carrier is None:
        b0, b1, b2 = (tap * factor for tap in done[-1].numerator)
        done[-1] = replace(done[-1], numerator=(b0, b1, b2))
    else:
        done[carrier] = replace(done[carrier], gain=done[carrier].gain * factor)
    return tuple(done)
