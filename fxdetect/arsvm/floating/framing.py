"""What comes before the features: the front filter, and the window and slide in samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.floating.windows import Cutter, window_count
from fxdetect.arsvm.settings import ArSvmSettings
from fxdetect.errors import InputError
from fxdetect.filters.butterworth import butterworth
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.filters.sections import Section
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording

# A filter rings for ever on a flat input. Within this many counts from end to end, that is flat.
_FILTERED_FLAT_SPAN = 1 / 16


@dataclass(frozen=True, kw_only=True)
class Framing:
    """The settings at one converter's rate."""

    acquisition: Acquisition
    window: int
    slide: int
    sections: tuple[Section, ...]  # of the front filter; empty when it is off
    passband_hz: tuple[float, float]

    @classmethod
    def of(cls, acquisition: Acquisition, settings: ArSvmSettings) -> "Framing":
        window, slide = settings.in_samples(acquisition.fs)
        band = settings.band_hz
        sections = butterworth(band, acquisition.fs, settings.filter_order) if band else ()
        if not all(section.radius < 1 - 1e-7 for section in sections):
            raise InputError("the front filter is too low or narrow for the rate; widen it, or downsample")
        low, high = band or (0.0, None)
        passband = (low, high or acquisition.fs / 2)
        return cls(
            acquisition=acquisition, window=window, slide=slide, sections=sections, passband_hz=passband
        )

    @property
    def window_s(self) -> float:
        return self.window / self.acquisition.fs

    @property
    def slide_s(self) -> float:
        return self.slide / self.acquisition.fs

    @property
    def flat_span(self) -> float:
        """In counts."""
        return _FILTERED_FLAT_SPAN if self.sections else 0.0

    def cascade(self) -> FloatCascade | None:
        return FloatCascade(self.sections, len(self.acquisition.channels)) if self.sections else None

    def blocks(self, recording: Recording) -> Iterator[FloatArray]:
        """The recording in counts, behind the front filter."""
        cascade, blocks = self.cascade(), self.acquisition.blocks(recording)
        return map(cascade.process, blocks) if cascade else blocks

    def cut(self, recording: Recording, starts: IntArray) -> Iterator[FloatArray]:
        """The windows at `starts`, which rise, in batches."""
        cutter = Cutter(self.window, starts)
        for block in self.blocks(recording):
            yield from cutter.process(block)

    def in_units(self, windows: FloatArray) -> FloatArray:
        steps, offsets = self._scale
        return windows * steps + offsets

    def in_counts(self, windows: FloatArray) -> FloatArray:
        steps, offsets = self._scale
        return (windows - offsets) / steps

    def middles(self, recording: Recording) -> FloatArray:
        """Of the sliding windows, in the file's seconds. Refuses a recording that has none."""
        count = window_count(self.acquisition.match(recording).n_samples, self.window, self.slide)
        if not count:
            raise InputError(
                f"{recording}: {recording.duration:g} s is shorter than the window of "
                f"{self.window_s:g} s; give a longer recording"
            )
        return recording.start_s + (np.arange(count) * self.slide + self.window / 2) / self.acquisition.fs

    @property
    def _scale(self) -> tuple[FloatArray, FloatArray]:
        """A front filter takes the offset away."""
        channels = self.acquisition.channels
        offsets = [[0.0 if self.sections else channel.offset] for channel in channels]
        return np.array([[channel.step] for channel in channels]), np.array(offsets)
