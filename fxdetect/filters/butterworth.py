"""Butterworth filters as second-order sections, paired, ordered and scaled for short words."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fxdetect.errors import InputError
from fxdetect.filters.sections import Section, best_order, scaled

MAX_ORDER = 16

_HIGH_PASS, _BAND_PASS, _FIRST_ORDER = (1, -2, 1), (1, 0, -1), (1, -1, 0)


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
    return scaled(best_order(sections, angles), float(gain), angles)


def _pairs(poles: NDArray[np.complex128]) -> list[tuple[float, float]]:
    """Each section's (a1, a2)."""
    is_real = np.abs(poles.imag) < 1e-12
    pairs = [(-2 * pole.real, abs(pole) ** 2) for pole in poles[~is_real] if pole.imag > 0]
    if is_real.any():
        first, second = [*poles[is_real].real, 0.0][:2]
        pairs.append((-first - second, first * second))
    return sorted((float(a1), float(a2)) for a1, a2 in pairs)
