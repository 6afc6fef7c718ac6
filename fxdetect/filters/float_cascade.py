"""A cascade in floating point, carrying its state from block to block."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

import numpy as np
from scipy import signal

from fxdetect._util.arrays import FloatArray
from fxdetect.filters.sections import Section, sos
from fxdetect.filters.stages import HalfBand, Limiter, Stage


class _Sections:
    def __init__(self, sections: Sequence[Section], channels: int) -> None:
        self._sos, self._dc_gain = sos(sections), math.prod(section.dc_gain for section in sections)
        self._state = np.zeros((len(sections), channels, 2))
        self._first: FloatArray | None = None

    def __call__(self, samples: FloatArray) -> FloatArray:
        # The first sample, held for ever, gives a constant. What is left of the signal starts from rest.
        if self._first is None:
            self._first = samples[:, :1].astype(np.float64)
        changes = samples - self._first if self._first.any() else samples
        filtered, self._state = signal.sosfilt(self._sos, changes, zi=self._state)
        return np.asarray(filtered + self._dc_gain * self._first if self._dc_gain else filtered)


class _HalfBand:
    def __init__(self) -> None:
        self._waiting: FloatArray | None = None  # from the oldest sample of the next output

    def __call__(self, samples: FloatArray) -> FloatArray:
        past = np.repeat(samples[:, :1], 6, axis=1) if self._waiting is None else self._waiting
        x = np.concatenate([past, samples], axis=1)
        used = (x.shape[1] - 5) // 2 * 2
        self._waiting = x[:, used:].copy()
        x6, x4, x3, x2, x0 = (x[:, first : first + used : 2] for first in (0, 2, 3, 4, 6))
        # In this form a constant passes exactly.
        return np.asarray(x3 + (9 * (x2 + x4 - 2 * x3) - (x0 + x6 - 2 * x3)) / 32)


def _limiter(level: float) -> Callable[[FloatArray], FloatArray]:
    return lambda samples: samples.clip(-level, level)


class FloatCascade:
    """The first sample counts as having been there for ever."""

    def __init__(self, stages: Iterable[Stage], channels: int) -> None:
        self._parts: list[Callable[[FloatArray], FloatArray]] = []
        for _, group in groupby(stages, type):
            alike = list(group)
            if sections := [stage for stage in alike if isinstance(stage, Section)]:
                self._parts.append(_Sections(sections, channels))
            self._parts += [_HalfBand() for stage in alike if isinstance(stage, HalfBand)]
            self._parts += [_limiter(stage.level) for stage in alike if isinstance(stage, Limiter)]

    def process(self, samples: FloatArray) -> FloatArray:
        """Filter the next block, channels x samples."""
        for part in self._parts:
            if samples.shape[1] == 0:
                return np.zeros(samples.shape)
            samples = part(samples)
        return samples
