"""Samples as another converter would have given them: at another rate, or with another step."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.signals.sources import SampleSource

_REACH = 24  # of the anti-alias filter to each side, in samples of the lower rate
_CUTOFF = 0.9  # of the lower Nyquist rate: flat to 0.8 of it, and over 70 dB down from 1.0
_KAISER_BETA = 7.4
_READ_VALUES = 1 << 19


class _Filled(Protocol):
    """A recording, which can fill its gaps."""

    @property
    def source(self) -> SampleSource: ...
    @property
    def n_samples(self) -> int: ...
    @property
    def channel_names(self) -> list[str]: ...
    def counts(self, start: int, stop: int) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class Resampled:
    """`up` samples for every `down`, with no delay. The filter is finite, so a stretch can be read alone."""

    original: _Filled
    up: int
    down: int

    @property
    def can_miss(self) -> bool:
        return self.original.source.can_miss

    @cached_property
    def _half(self) -> int:
        """Half the filter's length, at `up` times the old rate. It is a whole number of new samples."""
        return math.ceil(_REACH * max(self.up, self.down) / self.down) * self.down

    @cached_property
    def _taps(self) -> FloatArray:
        from scipy import signal  # takes a second to load

        cutoff = _CUTOFF / max(self.up, self.down)
        taps = np.asarray(signal.firwin(2 * self._half + 1, cutoff, window=("kaiser", _KAISER_BETA)))
        if self.up > 1:
            # Every phase must pass DC alike, or an electrode's offset would leave a tone.
            phases = np.arange(len(taps)) % self.up
            taps /= np.bincount(phases, taps)[phases]
        return taps

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        values = _READ_VALUES * min(self.up, self.down) // self.down
        at_once = max(values // len(self.original.channel_names), 4 * _REACH, 4 * self.up)
        pieces = [
            self._piece(rows, first, min(first + at_once, stop)) for first in range(start, stop, at_once)
        ]
        return np.concatenate(pieces, axis=1)

    def _piece(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        from scipy import signal

        up, down, length = self.up, self.down, self.original.n_samples
        # It begins on an old sample that is also a new one.
        first = (start * down - self._half) // (up * down) * down
        last = ((stop - 1) * down + self._half) // up + 1
        inside = self.original.counts(max(first, 0), last)[rows, :]
        padded = np.pad(inside, ((0, 0), (max(-first, 0), max(last - length, 0))), mode="edge")
        skipped = start + (self._half - first * up) // down
        filtered = signal.upfirdn(self._taps, padded, up, down)[:, skipped : skipped + stop - start]
        if self.can_miss:
            nearest = np.minimum((np.arange(start, stop) * down + up // 2) // up, length - 1)
            kept = self.original.source.read(rows, int(nearest[0]), int(nearest[-1]) + 1)
            filtered[np.isnan(kept[:, nearest - nearest[0]])] = np.nan
        return np.asarray(filtered)


@dataclass(frozen=True, eq=False)
class Requantised:
    """Each row times its scale, plus its shift, rounded to whole counts and clipped to any `limits`."""

    original: SampleSource
    scales: tuple[float, ...]
    shifts: tuple[float, ...]
    limits: tuple[int, int] | None = None

    @property
    def can_miss(self) -> bool:
        return self.original.can_miss

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        counts = self.original.read(rows, start, stop)
        counts *= [[self.scales[row]] for row in rows]
        counts += [[self.shifts[row]] for row in rows]
        np.rint(counts, out=counts)
        return counts.clip(*self.limits) if self.limits else counts
