"""Downsampling by a whole factor. The filter is finite, so any stretch can be read by itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import signal

from fxdetect._arrays import FloatArray
from fxdetect.errors import InputError
from fxdetect.recording import Recording

MAX_FACTOR = 4096

_REACH = 24  # of the filter to each side, in new samples
_CUTOFF = 0.9  # of the new Nyquist rate: flat to 0.8 of it, and over 70 dB down from 1.0
_KAISER_BETA = 7.4
_READ_VALUES = 1 << 19


@dataclass(frozen=True, eq=False)
class _Downsampled:
    original: Recording
    factor: int

    @property
    def can_miss(self) -> bool:
        return self.original.source.can_miss

    @cached_property
    def _taps(self) -> FloatArray:
        count = 2 * _REACH * self.factor + 1
        return np.asarray(signal.firwin(count, _CUTOFF / self.factor, window=("kaiser", _KAISER_BETA)))

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        at_once = max(_READ_VALUES // (self.factor * len(self.original.channels)), 4 * _REACH)
        pieces = [
            self._piece(rows, first, min(first + at_once, stop)) for first in range(start, stop, at_once)
        ]
        return np.concatenate(pieces, axis=1)

    def _piece(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        factor, length = self.factor, self.original.n_samples
        first, last = (start - _REACH) * factor, (stop - 1 + _REACH) * factor + 1
        inside = self.original.counts(max(first, 0), last)[rows, :]
        padded = np.pad(inside, ((0, 0), (max(-first, 0), max(last - length, 0))), mode="edge")
        filtered = signal.upfirdn(self._taps, padded, down=factor)[:, 2 * _REACH : 2 * _REACH + stop - start]
        if self.can_miss:
            kept = self.original.source.read(rows, start * factor, (stop - 1) * factor + 1)[:, ::factor]
            filtered[np.isnan(kept)] = np.nan
        return np.asarray(filtered)


def downsampled(recording: Recording, factor: int) -> Recording:
    if factor not in range(1, MAX_FACTOR + 1):
        raise InputError(
            f"the factor to downsample by is a whole number from 1 to {MAX_FACTOR}, not {factor}"
        )
    fs = recording.fs / factor
    if abs(fs - round(fs)) > 1e-9 * fs:
        raise InputError(
            f"{recording}: {recording.fs:g} Hz over {factor} is not a whole rate; choose another factor"
        )
    source = _Downsampled(recording, int(factor))
    return replace(
        recording, source=source, fs=float(round(fs)), n_samples=-(-recording.n_samples // source.factor)
    )
