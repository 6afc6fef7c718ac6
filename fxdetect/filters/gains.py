"""Worst-case gains: the largest output that any bounded input of any length can cause."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np
from scipy import signal

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.cache import hashed_once
from fxdetect.filters.sections import Section, sos
from fxdetect.filters.stages import HalfBand
from fxdetect.fixed.interval import Interval

# Beyond this the impulse response is too long to sum, and float64 too coarse for the margin below.
MAX_RADIUS = 0.9999

_TAIL = 2.0**-40  # the most that the unsummed part of an impulse response may add to a gain
_MARGIN = 2.0**-16  # relative, for float64's own rounding in the sums
_REACHED = 0.9999  # of the worst case, by an input of finite length

# Halving the rate and then filtering by H(z) is filtering by H(z^2) and then halving the rate. So a path with
# half-bands is one filter at the rate of its input, of whose outputs only some are kept.
Path = tuple[Section | HalfBand, ...]


def _with_strides(path: Path) -> list[tuple[int, Section | HalfBand]]:
    """Each stage, after the number of the path's input samples that pass for one of its own."""
    return [(decimation(path[:i]), stage) for i, stage in enumerate(path)]


def decimation(path: Path) -> int:
    """Input samples for each output sample."""
    return 1 << sum(isinstance(stage, HalfBand) for stage in path)


def _length_for_tail(path: Path) -> int:
    """A number of samples N after which the rest of |h| sums to less than _TAIL.

    For any rho with 1 < rho < 1/radius, the sum of |h[n]| rho^n is at most
    M = prod(|gain| sum(|b_k| rho^k)) / prod(1 - |pole| rho), so the part from N on is at most M / rho^N.
    """
    stages = _with_strides(path)
    rho = max(max(0.5, stage.radius) ** (1 / stride) for stride, stage in stages) ** -0.9
    log_m = 0.0
    for stride, stage in stages:
        own = rho**stride
        zeros = abs(stage.gain) * sum(abs(b) * own**k for k, b in enumerate(stage.numerator))
        log_m += math.log(max(zeros, _TAIL)) - sum(math.log(1 - abs(pole) * own) for pole in stage.poles)
    taps = sum(stride * len(stage.numerator) for stride, stage in stages)
    return max(taps, math.ceil((log_m - math.log(_TAIL)) / math.log(rho)))


def impulse_response(path: Path) -> FloatArray:
    """All of the impulse response that matters, at the rate of the path's input."""
    response = np.zeros(-(-_length_for_tail(path) // decimation(path)) * decimation(path))
    response[0], stride = 1.0, 1
    for _, group in groupby(path, type):
        stages = list(group)
        if sections := [stage for stage in stages if isinstance(stage, Section)]:
            response = signal.sosfilt(sos(sections), response.reshape(-1, stride), axis=0)
            continue
        for stage in stages:
            taps = stage.gain * np.array(stage.numerator)
            response, stride = signal.lfilter(taps, [1, 0], response.reshape(-1, stride), axis=0), stride * 2
    return np.ravel(response)


@lru_cache(maxsize=1 << 16)
def worst_case_gains(path: Path) -> tuple[float, float]:
    """Upper bounds on the sums of the impulse response's positive and of its negative samples' sizes."""
    if not path:
        return 1.0, 0.0
    response = impulse_response(path)
    positive, negative = float(response[response > 0].sum()), -float(response[response < 0].sum())
    slack = _TAIL + _MARGIN * (positive + negative)
    return positive + slack, negative + slack


@hashed_once
@dataclass(frozen=True)
class BoundedSource:
    """Something that stays in [lo, hi], which includes 0, and the filters between it and a node."""

    lo: float
    hi: float
    path: Path = ()

    def through(self, stage: Section | HalfBand) -> "BoundedSource":
        return BoundedSource(self.lo, self.hi, (*self.path, stage))

    def reach(self) -> tuple[float, float]:
        """The least and the most that it can add to the node."""
        positive, negative = worst_case_gains(self.path)
        return positive * self.lo - negative * self.hi, positive * self.hi - negative * self.lo


def worst_case_input(path: Path, limits: Interval) -> IntArray:
    """An input within `limits` that drives the output nearly to its highest value, then to its lowest.

    It is the sign of the impulse response, backward in time, and then its mirror image. Each half ends on
    a sample that the path keeps. A zero leads, since the first sample primes the filters.
    """
    response, period = impulse_response(path), decimation(path)
    gathered = np.cumsum(np.abs(response))
    length = -(-(int(np.searchsorted(gathered, _REACHED * gathered[-1])) + 1) // period) * period
    rising = response[:length][::-1] > 0
    return np.concatenate([[0], np.where(np.concatenate([rising, ~rising]), limits.hi, limits.lo)])
