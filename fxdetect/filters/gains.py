"""Worst-case gains: the largest output that any bounded input of any length can cause."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.filters.butterworth import Section, sos
from fxdetect.fixed.interval import Interval

# Beyond this the impulse response is too long to sum, and float64 too coarse for the margin below.
MAX_RADIUS = 0.9999

_TAIL = 2.0**-40  # the most that the unsummed part of an impulse response may add to a gain
_MARGIN = 2.0**-16  # relative, for float64's own rounding in the sums

Path = tuple[Section, ...]


def _length_for_tail(path: Path) -> int:
    """A number of samples N after which the rest of |h| sums to less than _TAIL.

    For any rho with 1 < rho < 1/radius, the sum of |h[n]| rho^n is at most
    M = prod(|gain| sum(|b_k| rho^k)) / prod(1 - |pole| rho), so the part from N on is at most M / rho^N.
    """
    rho = max(0.5, *(section.radius for section in path)) ** -0.9
    log_m = 0.0
    for section in path:
        zeros = abs(section.gain) * sum(abs(b) * rho**k for k, b in enumerate(section.numerator))
        log_m += math.log(max(zeros, _TAIL)) - sum(math.log(1 - abs(pole) * rho) for pole in section.poles)
    return max(3 * len(path), math.ceil((log_m - math.log(_TAIL)) / math.log(rho)))


def impulse_response(path: Path) -> FloatArray:
    """All of the impulse response that matters."""
    impulse = np.zeros(_length_for_tail(path))
    impulse[0] = 1.0
    return np.asarray(signal.sosfilt(sos(path), impulse))


@lru_cache(maxsize=1 << 16)
def worst_case_gains(path: Path) -> tuple[float, float]:
    """Upper bounds on the sums of the impulse response's positive and of its negative samples' sizes."""
    if not path:
        return 1.0, 0.0
    response = impulse_response(path)
    positive, negative = float(response[response > 0].sum()), -float(response[response < 0].sum())
    slack = _TAIL + _MARGIN * (positive + negative)
    return positive + slack, negative + slack


@dataclass(frozen=True)
class BoundedSource:
    """Something that stays in [lo, hi], which includes 0, and the filters between it and a node."""

    lo: float
    hi: float
    path: Path = ()

    def through(self, section: Section) -> "BoundedSource":
        return BoundedSource(self.lo, self.hi, (*self.path, section))

    def reach(self) -> tuple[float, float]:
        """The least and the most that it can add to the node."""
        positive, negative = worst_case_gains(self.path)
        return positive * self.lo - negative * self.hi, positive * self.hi - negative * self.lo


def worst_case_input(path: Path, limits: Interval, share: float = 0.9999) -> IntArray:
    """An input within `limits` that drives the output to `share` of its highest value, then of its lowest.

    It is the sign of the impulse response, backward in time, and then its mirror image.
    """
    response = impulse_response(path)
    gathered = np.cumsum(np.abs(response))
    rising = response[: np.searchsorted(gathered, share * gathered[-1]) + 1][::-1] > 0
    return np.where(np.concatenate([rising, ~rising]), limits.hi, limits.lo).astype(np.int64)
