"""A recording as the same converter would have given it at another level."""

from dataclasses import dataclass, replace

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording


@dataclass(frozen=True, eq=False)
class _Scaled:
    original: Recording
    scale: FloatArray  # columns, as the shift
    shift: FloatArray
    limits: tuple[int, int]

    @property
    def can_miss(self) -> bool:
        return self.original.source.can_miss

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        counts = self.original.source.read(rows, start, stop) * self.scale[rows, :] + self.shift[rows, :]
        return np.asarray(np.rint(counts).clip(*self.limits))


def at_level(acquisition: Acquisition, recording: Recording, level: float) -> Recording:
    """Its counts in that converter times `level`, rounded and clipped."""
    if level == 1:
        return recording
    matched, (scale, shift) = acquisition.match(recording), acquisition.to_counts(recording)
    low, high = acquisition.adc_min, acquisition.adc_max
    return replace(
        matched,
        source=_Scaled(matched, scale * level, shift * level, (low, high)),
        channels=tuple(replace(channel, adc_min=low, adc_max=high) for channel in acquisition.channels),
        path=None,
        study=f"{recording.name} at {level:g} times its level",
    )
