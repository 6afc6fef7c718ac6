"""The converter that a detector was made for, and recordings as that converter would have seen them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.progress import progress
from fxdetect.errors import InputError, option, warn
from fxdetect.signals.channels import MAX_ADC_BITS, MAX_CHANNELS, Channel, signed_bits
from fxdetect.signals.recording import MAX_FS, Recording, requantised
from fxdetect.signals.units import unit_ratio

_SAME_RATE = 1e-6  # relative: a rate taken from a column of times is not exact


@dataclass(frozen=True, kw_only=True)
class Acquisition:
    """A sampling rate and the channels, in the order of a frame. All are clamped to one ADC range.

    With `resamples`, a recording at another rate is brought to this one. With `requantises`, a recording is
    rounded to these channels' counts.
    """

    fs: float
    channels: tuple[Channel, ...]
    resamples: bool = False
    requantises: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.fs <= MAX_FS:
            raise InputError(f"a rate of {self.fs:g} Hz is not between 0 and {MAX_FS:g}")
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(f"there must be 1 to {MAX_CHANNELS} channels, not {len(self.channels)}")
        if len(set(self.channel_names)) < len(self.channels):
            raise InputError("two channels have the same name; give each its own")

    @classmethod
    def of(cls, recordings: Sequence[Recording]) -> "Acquisition":
        """The first recording's converter. The others must have its rate and channels.

        Its range is widened to hold theirs, so that nothing is clipped in training.
        """
        if not recordings:
            raise InputError("no recording was given")
        first = cls(fs=recordings[0].fs, channels=recordings[0].channels)
        channels, limit = list(first.channels), 1 << (MAX_ADC_BITS - 1)
        for recording in recordings[1:]:
            theirs = first.match(recording).channels
            for i, (scale, shift) in enumerate(zip(*first.to_counts(recording), strict=True)):
                ends = [round(end * scale[0] + shift[0]) for end in (theirs[i].adc_min, theirs[i].adc_max)]
                lowest, highest = min(channels[i].adc_min, *ends), max(channels[i].adc_max, *ends)
                channels[i] = replace(
                    channels[i], adc_min=max(lowest, -limit), adc_max=min(highest, limit - 1)
                )
        return replace(
            first,
            channels=tuple(channels),
            resamples=recordings[0].is_resampled,
            requantises=recordings[0].is_requantised,
        )

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def adc_min(self) -> int:
        return min(channel.adc_min for channel in self.channels)

    @property
    def adc_max(self) -> int:
        return max(channel.adc_max for channel in self.channels)

    @property
    def sample_bits(self) -> int:
        """The width of the signed word in which firmware takes a count."""
        return 16 if signed_bits(self.adc_min, self.adc_max) <= 16 else 32

    @property
    def blank(self) -> int:
        """The least value of that word. To a detector that takes blanks, it means that there is no sample."""
        return -(1 << (self.sample_bits - 1))

    def match(self, recording: Recording) -> Recording:
        """The recording's channels in this order, at the rate and the step that the user chose in training.

        Refuses a missing channel, and another rate unless it `resamples`.
        """
        selected = self._selected(recording)
        if not self.requantises or (selected.is_requantised and selected.channels == self.channels):
            return selected
        # The recording keeps its own unit, in which results are shown.
        ratios = self.unit_ratio(selected)
        channels = [
            replace(
                ours, name=theirs.name, unit=theirs.unit, step=ours.step * ratio, offset=ours.offset * ratio
            )
            for ours, theirs, ratio in zip(self.channels, selected.channels, ratios.tolist(), strict=True)
        ]
        return requantised(selected, channels)

    def _selected(self, recording: Recording) -> Recording:
        if not math.isclose(recording.fs, self.fs, rel_tol=_SAME_RATE):
            if self.resamples:
                return recording.select(self.channel_names).resampled(self.fs)
            factor = recording.fs / self.fs
            remedy = (
                f"give {option('downsample', round(factor), of='read_recording')}"
                if math.isclose(factor, round(factor), rel_tol=_SAME_RATE)
                else f"give {option('resample', self.fs, of='read_recording')}, "
                "or train a detector at that rate"
            )
            raise InputError(
                f"{recording}: is sampled at {recording.fs:g} Hz, the detector at {self.fs:g} Hz; {remedy}"
            )
        return recording.select(self.channel_names)

    def unit_ratio(self, recording: Recording) -> FloatArray:
        """For each channel, how many of the recording's unit make one of this converter's."""
        ratios = []
        for ours, theirs in zip(self.channels, self._selected(recording).channels, strict=True):
            ratio = unit_ratio(ours.unit, theirs.unit)
            if ratio is None and ours.unit.strip() and theirs.unit.strip():
                raise InputError(
                    f"{recording}: channel {theirs.name!r} is in {theirs.unit!r}, which does not convert "
                    f"to the detector's {ours.unit!r}; "
                    f"give {option('unit', of='read_recording')} if the file is wrong"
                )
            if ratio is None:
                warn(
                    f"{recording}: its unit is {theirs.unit or 'not given'} and the detector's is "
                    f"{ours.unit or 'not given'}; "
                    f"they are taken to be the same ({option('unit', of='read_recording')} names the file's)"
                )
            ratios.append(ratio or 1.0)
        return np.array(ratios)

    def blocks(
        self, recording: Recording, values: int | None = None, *, blanks: bool = False
    ) -> Iterator[FloatArray]:
        """The recording in this converter's counts, filled and clipped but not rounded: a model's input.

        With `blanks`, missing samples stay NaN, and no count is as low as `blank`.
        """
        recording = self.match(recording)
        scale, shift = self.to_counts(recording)
        converts = bool((scale != 1).any() or shift.any())
        # The recording's own converter may be the narrower, as after --adc-bits.
        own = np.sort([(c.adc_min, c.adc_max) for c in recording.channels] * scale + shift)
        lo, hi = np.hsplit(own.clip(self.adc_min, self.adc_max), 2)
        clipped = 0
        with progress(f"reading {recording.name}", recording.n_samples) as advance:
            for block in recording.blocks(values=values, fill=not blanks):
                counts = block * scale + shift if converts else block
                lowest, highest = np.fmin.reduce(counts, axis=1), np.fmax.reduce(counts, axis=1)
                if (lowest < lo[:, 0]).any() or (highest > hi[:, 0]).any():
                    clipped += int(np.count_nonzero((counts < lo - 0.5) | (counts > hi + 0.5)))
                    np.clip(counts, lo, hi, out=counts)
                if blanks and (lowest < self.blank + 1).any():
                    np.maximum(counts, self.blank + 1, out=counts)
                yield counts
                advance(counts.shape[1])
        if clipped:
            warn(
                f"{recording}: {clipped} samples lie beyond the ADC range of "
                f"{lo.min():.0f} to {hi.max():.0f}, and were clipped"
            )

    def whole_blocks(
        self, recording: Recording, values: int | None = None, *, blanks: bool = False
    ) -> Iterator[IntArray]:
        """As `blocks`, rounded to whole counts: a design's input."""
        for block in self.blocks(recording, values, blanks=blanks):
            yield self.whole(block)

    def whole(self, counts: FloatArray) -> IntArray:
        """Round the counts in place. NaN becomes `blank`."""
        return np.fmax(np.rint(counts, out=counts), self.blank, out=counts).astype(np.int64)

    def to_counts(self, recording: Recording) -> tuple[FloatArray, FloatArray]:
        """Columns by which to multiply and then shift the recording's counts."""
        pairs = zip(
            self.channels, self._selected(recording).channels, self.unit_ratio(recording), strict=True
        )
        maps = [
            (theirs.step / ratio / ours.step, (theirs.offset / ratio - ours.offset) / ours.step)
            for ours, theirs, ratio in pairs
        ]
        return np.array(maps)[:, :1], np.array(maps)[:, 1:]
