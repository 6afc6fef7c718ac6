"""Sections with any numerator: a notch, and a user's own rows."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fxdetect.errors import InputError
from fxdetect.filters.gains import MAX_RADIUS
from fxdetect.filters.sections import MAX_WHOLE_TAP, Section, best_order, magnitude, scaled, with_gain

NOTCH_WIDTH_HZ = 4.0

_WHOLE = 1e-7  # a tap this near a whole number is one: MATLAB's `save -ascii` keeps eight digits
_GAINS = (1e-9, 1e9)
_ANGLES = np.geomspace(1e-5, np.pi, 4096)

Rows = tuple[tuple[float, ...], ...]


def with_notch(sections: Sequence[Section], hertz: float, fs: float) -> tuple[Section, ...]:
    """The cascade followed by a notch, which is scipy's `iirnotch` with a width of 4 Hz."""
    gain = 1 / (1 + math.tan(math.pi * min(NOTCH_WIDTH_HZ / fs, 0.2)))
    cosine = math.cos(2 * math.pi * hertz / fs)
    notch = Section(_tidied(1, -2 * cosine, 1), 1.0, -2 * gain * cosine, 2 * gain - 1)
    return with_gain([*sections, notch], gain)


@lru_cache(maxsize=16)
def from_rows(rows: Rows) -> tuple[Section, ...]:
    """The same filter as these rows of b0 b1 b2 a0 a1 a2, ordered and scaled for integers."""
    sections, gain = [], 1.0
    for number, (b0, b1, b2, a0, a1, a2) in enumerate(rows, 1):
        largest = max(b0, b1, b2, key=abs)
        if not (a0 and largest):
            raise InputError(f"section {number} has {'a numerator' if a0 else 'an a0'} of 0")
        lead = b0 if abs(largest) <= 4 * abs(b0) else largest
        section = Section(_tidied(b0 / lead, b1 / lead, b2 / lead), 1.0, a1 / a0, a2 / a0)
        if not max(abs(section.a1), abs(section.a2)) < 1e100 or section.radius >= 1:
            raise InputError(
                f"section {number} is unstable; its poles must lie inside the unit circle, "
                "with a1 and a2 signed as in scipy and MATLAB"
            )
        if section.radius > MAX_RADIUS:
            raise InputError(
                f"section {number} has a pole at radius {section.radius:.7f}, and the proof of ranges "
                f"reaches {MAX_RADIUS}; widen the filter, or lower the rate"
            )
        sections.append(section)
        gain *= lead / a0
    peak = abs(gain) * float(magnitude(sections, _ANGLES).max())
    if not _GAINS[0] <= peak <= _GAINS[1]:
        raise InputError(f"the sections' peak gain is {peak:.3g}; scale them to between 1e-9 and 1e9")
    return scaled(best_order(sections, _ANGLES), gain, _ANGLES)


def passband(sections: Sequence[Section]) -> tuple[float, float]:
    """The lowest and the highest frequency, in cycles per sample, within 3 dB of the peak gain."""
    gains = magnitude(sections, _ANGLES)
    passed = _ANGLES[gains >= gains.max() / math.sqrt(2)] / (2 * np.pi)
    return float(passed[0]), float(passed[-1])


def _tidied(*taps: float) -> tuple[float, float, float]:
    """Without the dust that would cost a multiplier, or move a zero off the unit circle."""
    b0, b1, b2 = (
        round(tap) if abs(tap - round(tap)) <= _WHOLE and abs(round(tap)) <= MAX_WHOLE_TAP else tap
        for tap in taps
    )
    return b0, b1, b2
