"""A recording: its channels, its events, and samples that are read only when asked for."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError, note, option, warn
from fxdetect.events import Event, by_onset
from fxdetect.signals.channels import (
    MAX_ADC_BITS,
    MAX_CHANNELS,
    Channel,
    find_channel,
    half_range,
    signed_bits,
    step_for,
)
from fxdetect.signals.converted import Requantised, Resampled
from fxdetect.signals.gaps import Gaps, find_gaps, merged
from fxdetect.signals.sources import ArraySource, Excerpt, SampleSource
from fxdetect.signals.units import per_microvolt

MAX_FS = 1e7
MAX_DOWNSAMPLING = 4096

_BLOCK_VALUES = 1 << 18  # read at a time, over all channels
_CHOSEN_ADC_BITS = 16
_LARGEST_RATIO_TERM = 1 << 15
_MAX_UPSAMPLING = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """Channels x samples at one rate. All times are the file's seconds: sample 0 lies at `start_s`.

    Make one with `read_recording` or `Recording.from_array`.

    Args:
        source: What reads the samples, when they are asked for.
        channels: Each channel's name, unit, step (units a count) and ADC range.
        fs: The rate in hertz.
        n_samples: The samples in each channel.
        events: Its labelled events. They are kept in order of onset.
        study: A name for a recording that has no file.
        path: The file that it was read from.
        start_time: The date and time of the file's second 0.
        start_s: The time of sample 0, in seconds.
        is_resampled: Whether `resampled` chose its rate. A detector trained on it then resamples others.
        is_requantised: Whether `with_adc_step` chose its step. Such a detector gives others that step too.

    Raises InputError if the rate or the number of channels is out of range.
    """

    source: SampleSource = field(repr=False)
    channels: tuple[Channel, ...]
    fs: float
    n_samples: int
    events: tuple[Event, ...] = field(default=(), repr=False)
    study: str = ""
    path: Path | None = None
    start_time: datetime | None = None
    start_s: float = 0.0
    is_resampled: bool = field(default=False, repr=False)
    is_requantised: bool = field(default=False, repr=False)
    # The same samples with the file's triggers and labels too, which `select` reaches by name.
    _wider: "Recording | None" = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.fs <= MAX_FS:
            raise InputError(
                f"{self}: a rate of {self.fs:g} Hz is not between 0 and {MAX_FS:g}; give {option('fs')}"
            )
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(f"{self}: has {len(self.channels)} channels; it needs 1 to {MAX_CHANNELS}")
        object.__setattr__(self, "events", tuple(by_onset(self.events)))

    def __str__(self) -> str:
        return str(self.path or self.study or "the recording")

    @classmethod
    def from_array(
        cls,
        data: ArrayLike,
        fs: float,
        *,
        channel_names: Sequence[str] | None = None,
        units: str | Sequence[str] = "",
        events: Iterable[Event] = (),
        study: str = "",
        adc_bits: int = _CHOSEN_ADC_BITS,
    ) -> "Recording":
        """From channels x samples, with NaN where missing.

        Integers are taken as ADC counts. For other values a step is chosen: a power of two that leaves
        each channel at least one of `adc_bits` spare.

        Args:
            data: The samples. A single row is one channel.
            fs: The rate in hertz.
            channel_names: One for each channel. By default `ch1`, `ch2` and so on.
            units: The unit of the values: one for all channels, or one for each.
            events: The labelled events, in seconds from the first sample.
            study: A name for the recording.
            adc_bits: The ADC's width in bits. It is widened if integers need more.

        Returns the `Recording`. Raises InputError if the data is not such an array, or the names or units do
        not match it.
        """
        values = np.atleast_2d(data)
        if values.ndim != 2 or values.dtype.kind not in "iuf" or not values.size:
            raise InputError(
                f"a recording is channels x samples of numbers, not {values.dtype} {values.shape}"
            )
        names = [f"ch{n + 1}" for n in range(len(values))] if channel_names is None else list(channel_names)
        each_unit = [units] * len(values) if isinstance(units, str) else units
        if not len(names) == len(each_unit) == len(values):
            raise InputError(f"{len(values)} channels need as many names and units, not {len(names)}")
        ranges = [_range(row) for row in values]
        if values.dtype.kind == "f":
            steps = [step_for(max(highest, -lowest), adc_bits) for lowest, highest in ranges]
        else:
            steps = [1.0] * len(values)
            adc_bits = max(adc_bits, *(signed_bits(*ends) for ends in ranges))
        half = half_range(adc_bits)
        channels = tuple(
            Channel(name=name, unit=unit, step=step, adc_min=-half, adc_max=half - 1)
            for name, unit, step in zip(names, each_unit, steps, strict=True)
        )
        return cls(
            source=ArraySource(values, tuple(steps)),
            channels=channels,
            fs=float(fs),
            n_samples=values.shape[1],
            events=tuple(events),
            study=study,
        )

    @property
    def name(self) -> str:
        """A short name, without any folders."""
        return self.path.name if self.path else str(self)

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def units(self) -> list[str]:
        return [channel.unit for channel in self.channels]

    @property
    def duration(self) -> float:
        return self.n_samples / self.fs

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration

    @property
    def data(self) -> FloatArray:
        """Every sample, channels x samples, in the file's units, with NaN where missing. Read afresh."""
        return self.read(0, self.n_samples)

    @property
    def missing(self) -> FloatArray:
        """The stretches, n x 2 in seconds, in which any channel has no sample."""
        if not self.source.can_miss:
            return np.empty((0, 2))
        return self.start_s + merged(self._gaps) / self.fs

    def read(self, start: int, stop: int, *, fill: bool = False) -> FloatArray:
        """Returns samples `start` up to `stop`, counted from 0, as channels x samples in the file's units.

        Missing samples are NaN, or with `fill` the nearest value. Raises InputError if the file cannot be
        read.
        """
        values = self.counts(start, stop, fill=fill)
        values *= [[channel.step] for channel in self.channels]
        values += [[channel.offset] for channel in self.channels]
        return values

    def counts(self, start: int, stop: int, *, fill: bool = True) -> FloatArray:
        """Returns samples `start` up to `stop`, counted from 0, as channels x samples in ADC counts.

        Missing samples take the nearest value, or without `fill` are NaN. Raises InputError if the file
        cannot be read.
        """
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop <= start:
            return np.empty((len(self.channels), 0))
        counts = self.source.read(tuple(range(len(self.channels))), start, stop)
        if fill and self.source.can_miss:
            for row in np.flatnonzero(np.isnan(counts).any(axis=1)):
                self._gaps[row].fill(counts[row], start)
        return counts

    def blocks(self, *, fill: bool = True, values: int | None = None) -> Iterator[FloatArray]:
        """Yields all the counts, channels x samples, in blocks of a few megabytes or of about `values`
        values.

        `fill` is as for `counts`. Raises InputError if the file cannot be read.
        """
        size = max((values or _BLOCK_VALUES) // len(self.channels), 1 << 12)
        for start in range(0, self.n_samples, size):
            yield self.counts(start, start + size, fill=fill)

    def select(self, names: Iterable[str]) -> "Recording":
        """Returns a recording of the channels in `names`, in that order.

        Case and outer spaces matter only where they tell two channels apart. Raises InputError if a channel
        is absent or named twice.
        """
        names, own = list(names), {name.strip().casefold() for name in self.channel_names}
        if (wider := self._wider) and any(name.strip().casefold() not in own for name in names):
            return replace(self, source=wider.source, channels=wider.channels, _wider=None).select(names)
        rows = tuple(find_channel(self.channel_names, name, str(self)) for name in names)
        if rows == tuple(range(len(self.channels))):
            return self
        if len(set(rows)) < len(rows):
            raise InputError(f"{self}: a channel is named twice; name each once")
        channels = tuple(self.channels[row] for row in rows)
        return replace(self, source=Excerpt(self.source, rows), channels=channels, _wider=None)

    def cut(
        self, start_s: float | None = None, end_s: float | None = None, *, trim: bool = False
    ) -> "Recording":
        """Returns the part from `start_s` to `end_s`, in the file's seconds. None means that end of it.

        Times stay those of the file. Raises InputError if the part is empty, or if the cut goes through an
        event and `trim` does not allow shortening it.
        """
        asked = (self.start_s if start_s is None else start_s, self.end_s if end_s is None else end_s)
        if any(map(math.isnan, asked)):
            raise InputError(f"{self}: the ends of a span must be numbers")
        first, stop = (round(min(max(time - self.start_s, 0), self.duration) * self.fs) for time in asked)
        if first >= stop:
            raise InputError(
                f"{self}: nothing lies from {asked[0]:g} to {asked[1]:g} s; "
                f"it runs from {self.start_s:g} to {self.end_s:g} s"
            )
        lo, hi = self.start_s + first / self.fs, self.start_s + stop / self.fs
        source = Excerpt(self.source, tuple(range(len(self.channels))), first)
        events = self._events_between(lo, hi, trim)
        wider = self._wider and replace(self._wider, start_s=self.start_s, fs=self.fs).cut(lo, hi)
        return replace(self, source=source, n_samples=stop - first, start_s=lo, events=events, _wider=wider)

    def with_events(self, events: Iterable[Event]) -> "Recording":
        """Returns the same samples with `events` in place of their own. Raises nothing."""
        return replace(self, events=tuple(events))

    def with_adc_bits(self, bits: int) -> "Recording":
        """Returns the recording with the same step, in an ADC that is `bits` bits wide.

        Detectors clip to that range, and report how often. Raises InputError if the width is out of range.
        """
        half = half_range(bits)
        channels = tuple(replace(c, adc_min=-half, adc_max=half - 1) for c in self.channels)
        return replace(self, channels=channels, _wider=self._wider and self._wider.with_adc_bits(bits))

    def with_adc_step(self, microvolts: float, bits: int | None = None) -> "Recording":
        """Returns the recording rounded to the counts of an ADC that has its zero at 0 V.

        Args:
            microvolts: What one count stands for.
            bits: The ADC's width. By default, the least that holds the present ADC's range.

        Raises InputError if the step or the width is out of range, or a channel is not in volts.
        """
        if not 1e-6 <= microvolts <= 1e6:
            raise InputError(
                f"{option('adc_step')} must be from 1e-06 to 1e+06 microvolts, not {microvolts:g}"
            )
        steps = [microvolts * per_microvolt(c.unit, c.name, "adc_step") for c in self.channels]
        if bits is None:
            ends = [
                round((end * c.step + c.offset) / step)
                for c, step in zip(self.channels, steps, strict=True)
                for end in (c.adc_min, c.adc_max)
            ]
            # A header's range is often a count wider than its word, by rounding or by a half-count offset.
            bits = max(signed_bits(min(ends) * 0.999, max(ends) * 0.999), 2)
            if bits > MAX_ADC_BITS:
                raise InputError(
                    f"{self}: its range takes {bits} bits at {microvolts:g} uV a count; "
                    f"give {option('adc_bits')}"
                )
        half = half_range(bits)
        channels = tuple(
            replace(c, step=step, offset=0.0, adc_min=-half, adc_max=half - 1)
            for c, step in zip(self.channels, steps, strict=True)
        )
        return requantised(self, channels)

    def resampled(self, fs: float) -> "Recording":
        """Returns the recording at the rate `fs`, in hertz, behind an anti-alias filter with no delay.

        Events keep their times. Raises InputError if the rate is out of range.
        """
        if not self.fs / MAX_DOWNSAMPLING <= fs <= self.fs * _MAX_UPSAMPLING:
            raise InputError(
                f"{self}: {self.fs:g} Hz can be resampled to between {self.fs / MAX_DOWNSAMPLING:g} and "
                f"{self.fs * _MAX_UPSAMPLING:g} Hz, not to {fs:g} Hz"
            )
        ratio = Fraction(min(fs, self.fs) / max(fs, self.fs)).limit_denominator(_LARGEST_RATIO_TERM)
        return replace(self._at_rate(ratio if fs < self.fs else 1 / ratio, fs), is_resampled=True)

    def downsampled(self, factor: int) -> "Recording":
        """Returns every `factor`th sample, behind an anti-alias filter with no delay.

        Events keep their times. Raises InputError if the factor is out of range, or makes a fraction of a
        whole rate where another factor would not.
        """
        if factor == 1:
            return self
        if factor not in range(1, MAX_DOWNSAMPLING + 1):
            raise InputError(
                f"the factor to downsample by is a whole number from 1 to {MAX_DOWNSAMPLING}, not {factor}"
            )
        fs = self.fs / factor
        rates = {n: self.fs / n for n in range(2, MAX_DOWNSAMPLING + 1)}
        whole = [n for n, rate in rates.items() if rate > 1 and abs(rate - round(rate)) <= 1e-9 * rate]
        if abs(fs - round(fs)) <= 1e-9 * fs:
            fs = float(round(fs))
        elif whole:
            raise InputError(
                f"{self}: {self.fs:g} Hz over {factor} is not a whole rate; "
                f"choose another factor, such as {min(whole, key=lambda n: abs(n - factor))}"
            )
        return self._at_rate(Fraction(1, int(factor)), fs)

    def _at_rate(self, ratio: Fraction, fs: float) -> "Recording":
        source = self.source if ratio == 1 else Resampled(self, ratio.numerator, ratio.denominator)
        wider, length = self._wider and self._wider._at_rate(ratio, fs), math.ceil(self.n_samples * ratio)
        return replace(self, source=source, fs=float(fs), n_samples=length, _wider=wider)

    @cached_property
    def _gaps(self) -> list[Gaps]:
        return find_gaps(self.blocks(fill=False), len(self.channels))

    def _events_between(self, lo: float, hi: float, trim: bool) -> tuple[Event, ...]:
        slack = 0.5 / self.fs
        kept = []
        for event in self.events:
            if lo - slack <= event.onset < hi and event.end <= hi + slack:
                kept.append(event)
            elif event.onset < hi - slack and event.end > lo + slack:
                which = f"{event.label!r} at {event.onset:g}-{event.end:g} s"
                if not trim:
                    raise InputError(f"{self}: the cut goes through {which}; move the cut, or trim the event")
                warn(f"{self}: {which} is trimmed to the span")
                onset = max(event.onset, lo)
                kept.append(replace(event, onset=onset, duration=min(event.end, hi) - onset))
        if dropped := len(self.events) - len(kept):
            (note if trim else warn)(
                f"{self}: {dropped} events lie outside {lo:g}-{hi:g} s, and are left out"
            )
        return tuple(kept)


def requantised(recording: Recording, channels: Sequence[Channel]) -> Recording:
    """The recording in whole counts of those channels, which have the units of its own."""
    pairs = list(zip(recording.channels, channels, strict=True))
    scales = tuple(old.step / new.step for old, new in pairs)
    shifts = tuple((old.offset - new.offset) / new.step for old, new in pairs)
    source = Requantised(recording.source, scales, shifts)
    return replace(recording, source=source, channels=tuple(channels), is_requantised=True, _wider=None)


def _range(row: FloatArray) -> tuple[float, float]:
    finite = row[np.isfinite(row)]
    return float(finite.min(initial=0)), float(finite.max(initial=0))


def as_recordings(given: Recording | Iterable[Recording], *, optional: bool = False) -> list[Recording]:
    """One recording or several, as a list."""
    many = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not (many or optional):
        raise InputError("no recording was given")
    for one in many:
        if not isinstance(one, Recording):
            raise InputError(f"expected a recording, not a {type(one).__name__}; read it with read_recording")
    return [one for one in many if isinstance(one, Recording)]
