"""Butterworth filters as second-order sections, paired, ordered and scaled for short words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError

MAX_ORDER = 16

Numerator = tuple[int, int, int]

_HIGH_PASS, _BAND_PASS, _FIRST_ORDER = (1, -2, 1), (1, 0, -1), (1, -1, 0)


@dataclass(frozen=True)
class Section:
    """gain * (b0 + b1/z + b2/z^2) / (1 + a1/z + a2/z^2), where b is `numerator`."""

    numerator: Numerator
    gain: float
    a1: float
    a2: float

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


def butterworth(band_hz: tuple[float, float | None], fs: float, order: int) -> tuple[Section, ...]:
    """A band-pass, or with no upper edge a high-pass, with `order` poles in all and a gain of 1.

    Every section blocks DC. Every gain but the last is a power of two, which needs no multiplier.
    """
    low, high = band_hz
    if not 1 <= order <= MAX_ORDER or (high is not None and order % 2):
        kind = "from 1" if high is None else "even and from 2"
        raise InputError(f"a filter's order must be {kind} to {MAX_ORDER}, not {order}")
    if not (0 < low < fs / 2 and (high is None or low < high < fs / 2)):
        edges = f"{low:g}" if high is None else f"{low:g}-{high:g}"
        raise InputError(f"filter edges of {edges} Hz must rise, above 0 and below {fs / 2:g} Hz")
    return _design(low, high, fs, order)


@lru_cache(maxsize=64)
def _design(low: float, high: float | None, fs: float, order: int) -> tuple[Section, ...]:
    if high is None:
        _, poles, gain = signal.butter(order, low, "highpass", fs=fs, output="zpk")
        sections = [Section(_HIGH_PASS if a2 else _FIRST_ORDER, 1.0, a1, a2) for a1, a2 in _pairs(poles)]
    else:
        # A zero at each end in every section takes one subtraction, and no more bits than other pairings.
        _, poles, gain = signal.butter(order // 2, (low, high), "bandpass", fs=fs, output="zpk")
        sections = [Section(_BAND_PASS, 1.0, a1, a2) for a1, a2 in _pairs(poles)]
    angles = np.geomspace(2 * np.pi * low / fs / 8, np.pi, 2048)
    return _scaled(_best_order(sections, angles), float(gain), angles)


def _pairs(poles: NDArray[np.complex128]) -> list[tuple[float, float]]:
    """Each section's (a1, a2)."""
    is_real = np.abs(poles.imag) < 1e-12
    pairs = [(-2 * pole.real, abs(pole) ** 2) for pole in poles[~is_real] if pole.imag > 0]
    if is_real.any():
        first, second = [*poles[is_real].real, 0.0][:2]
        pairs.append((-first - second, first * second))
    return sorted((float(a1), float(a2)) for a1, a2 in pairs)


def _best_order(sections: list[Section], angles: FloatArray) -> tuple[Section, ...]:
    """The order that needs the fewest bits in all.

    A section's word must span from its peak gain down to what its rounding noise becomes at the output.
    """
    gains = [np.abs(section.response(angles)) for section in sections]
    noises = [np.abs(replace(section, numerator=_FIRST_ORDER).response(angles)) for section in sections]
    widths = np.gradient(angles)
    everything = frozenset(range(len(sections)))

    def through(some: frozenset[int]) -> FloatArray:
        return np.asarray(math.prod((gains[i] for i in sorted(some)), start=np.ones_like(angles)))

    @cache
    def finish(placed: frozenset[int]) -> tuple[float, tuple[int, ...]]:
        options = []
        for i in everything - placed:
            noise = np.sum((noises[i] * through(everything - placed - {i})) ** 2 * widths) ** 0.5
            bits, rest = finish(placed | {i})
            # Rounded, so that a tie falls the same way on every machine.
            options.append((round(bits + math.log2(through(placed | {i}).max() * noise), 6), (i, *rest)))
        return min(options, default=(0.0, ()))

    return tuple(sections[i] for i in finish(frozenset())[1])


def _scaled(sections: tuple[Section, ...], gain: float, angles: FloatArray) -> tuple[Section, ...]:
    scaled: list[Section] = []
    for section in sections[:-1]:
        peak = magnitude([*scaled, section], angles).max()
        scaled.append(replace(section, gain=2.0 ** -round(math.log2(peak))))
    return (*scaled, replace(sections[-1], gain=gain / math.prod(section.gain for section in scaled)))
