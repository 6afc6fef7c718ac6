"""A recording from a file of any kind, or from Python."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from fxdetect._util.output import StrPath
from fxdetect.errors import InputError, note, option, warn
from fxdetect.events import Event, is_background
from fxdetect.io.arrays.in_memory import from_object
from fxdetect.io.arrays.matlab import read_matlab
from fxdetect.io.arrays.mne_formats import read_with_mne
from fxdetect.io.arrays.numpy_files import read_npy, read_npz
from fxdetect.io.arrays.raw import read_raw
from fxdetect.io.base.contents import Contents, EventHints, Hints
from fxdetect.io.base.files import reading, stem_of
from fxdetect.io.base.marks import paired
from fxdetect.io.base.times import parse_start_time
from fxdetect.io.channel_choice import choose_rows, warn_of_odd_channels
from fxdetect.io.edf.reader import read_edf
from fxdetect.io.event_files import checked_rate, events_for, open_events
from fxdetect.io.folders import events_beside, main_file
from fxdetect.io.sniff import EVENT_KINDS, Kind, kind_of, refuse_foreign
from fxdetect.io.tables.openbci import read_openbci
from fxdetect.io.tables.sample_table import read_sample_table
from fxdetect.io.wfdb.record import read_wfdb
from fxdetect.signals.channels import half_range
from fxdetect.signals.recording import Recording
from fxdetect.signals.sources import Excerpt

_READERS: dict[Kind, Callable[[Path, Hints], Contents]] = {
    Kind.EDF: read_edf,
    Kind.WFDB: read_wfdb,
    Kind.MATLAB: read_matlab,
    Kind.NPY: read_npy,
    Kind.ZIP: read_npz,
    Kind.OPENBCI: read_openbci,
    Kind.MNE: read_with_mne,
    Kind.TEXT: read_sample_table,
    Kind.BINARY: read_raw,
}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True, kw_only=True)
class Options(Hints):
    """The keywords of `read_recording`: those that the readers are told, and these."""

    channels: Sequence[str] | None = None
    events: StrPath | Iterable[Event] | None = None
    span: tuple[float | None, float | None] | None = None
    adc_step: float | None = None
    downsample: int = 1
    resample: float | None = None
    unit: str | None = None
    event_unit: str | None = None
    start_time: datetime | str | None = None
    recording_name: str | None = None
    labels_from: str | None = None

    def __post_init__(self) -> None:
        checked_rate(self.fs)
        if self.adc_bits is not None:
            half_range(self.adc_bits)
        if self.resample is not None and self.downsample != 1:
            raise InputError(f"{option('resample')} and {option('downsample')} both set the rate; give one")

    def hints(self) -> Hints:
        # With a step of its own, the width is that of the new converter and not the file's.
        return self if self.adc_step is None else replace(self, adc_bits=None)

    def event_hints(self) -> EventHints:
        return EventHints(
            fs=self.fs,
            recording_name=self.recording_name,
            start_time=parse_start_time(self.start_time),
            encoding=self.encoding,
            decimal=self.decimal,
            event_unit=self.event_unit,
            labels_from=self.labels_from,
        )


def read_recording(
    source: Any,
    *,
    channels: Sequence[str] | None = None,
    fs: float | None = None,
    events: StrPath | Iterable[Event] | None = None,
    span: tuple[float | None, float | None] | None = None,
    adc_bits: int | None = None,
    adc_step: float | None = None,
    downsample: int = 1,
    resample: float | None = None,
    unit: str | None = None,
    dtype: str | None = None,
    n_channels: int | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    event_unit: str | None = None,
    start_time: datetime | str | None = None,
    recording_name: str | None = None,
    labels_from: str | None = None,
) -> Recording:
    """Read a file of any supported format, an array, or an MNE `Raw`.

    Args:
        source: The path of a file, an array of channels x samples, or an MNE `Raw`.
        channels: Names, in the order wanted. By default, all at the commonest rate.
        fs: The rate in hertz, for a source that gives none.
        events: An events file, or the events. By default, a file beside the recording, or else its own.
        span: The start and end in seconds, either of which may be None. Times stay those of the file.
        adc_bits: The ADC's width. Counts keep their step and are clipped; other data is scaled to fit.
        adc_step: Microvolts a count. The samples are rounded as such an ADC of `adc_bits` would give them.
            A detector that is trained on the result does the same to later recordings.
        downsample: A whole factor to lower the rate by.
        resample: Any new rate, in hertz. A detector that is trained on the result resamples later recordings.
        unit: The unit of the values, in place of the file's.
        dtype: The type of a raw dump's samples, such as `int16` or `uint24be`.
        n_channels: The channels in a raw dump, or in a matrix that has more of them than samples.
        variable: The array or struct to read from a MATLAB or `.npz` file.
        encoding: The code page of text that is not UTF-8, UTF-16 or Windows-1252.
        decimal: `point` or `comma`, where the numbers could be read either way.
        time_unit: Of a time column whose heading names none: `s`, `ms`, `us` or `samples`.
        event_unit: Of the events' times: `s`, `ms`, `samples`, `days`, `clock` or `elapsed`.
        start_time: When the recording began, for events given as times of day.
        recording_name: What a list that covers several recordings calls this one.
        labels_from: The events' column that holds the labels, or `none`. For WFDB, `beats` or `rhythms`.

    Returns a `Recording`. Raises InputError if the source cannot be read, or leaves open something that no
    argument settles.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "source"})
    path, contents = open_contents(source, options)
    return assemble(path, contents, options)[0]


def open_contents(source: Any, options: Options) -> tuple[Path | None, Contents]:
    if not isinstance(source, str | os.PathLike):
        with reading(Path("the array")):
            return None, from_object(source, options.hints())
    with reading(Path(source)):
        path = Path(source) if options.dtype and Path(source).exists() else main_file(Path(source))
    with reading(path):
        kind = kind_of(path)
        # A dump can look like anything that has no signature.
        unmarked = kind in (Kind.TEXT, Kind.WFDB_ANNOTATIONS) and path.suffix.lower() not in _TEXT_SUFFIXES
        if options.dtype and unmarked:
            kind = Kind.BINARY
        if kind in EVENT_KINDS:
            raise InputError(
                f"holds events and no samples; name the recording, and give this file as {option('events')}"
            )
        if not options.dtype and kind is Kind.BINARY:
            refuse_foreign(path)
        return path, _READERS[kind](path, options.hints())


def assemble(path: Path | None, contents: Contents, options: Options) -> tuple[Recording, Path | None]:
    """The recording that the options ask for, and the file that its events came from."""
    name = str(path or f"the {contents.format}")
    recording = _as_stored(name, path, contents, options)
    if path and contents.adc_origin != "header" and options.channels is None:
        warn_of_odd_channels(recording)
    if options.adc_bits and options.adc_step is None:
        recording = recording.with_adc_bits(options.adc_bits)
    if contents.adc_origin != "header" and options.adc_step is None:
        note(
            f"{name}: {_adc_choice(recording, contents.adc_origin)}; {option('adc_bits')} sets another width"
        )
    recording, events_path = _with_events(recording, options)
    recording = recording.downsampled(options.downsample)
    if options.resample is not None:
        recording = recording.resampled(options.resample)
    if options.adc_step is not None:
        recording = recording.with_adc_step(options.adc_step, options.adc_bits)
    return recording.cut(*options.span, trim=True) if options.span else recording, events_path


def _as_stored(name: str, path: Path | None, contents: Contents, options: Options) -> Recording:
    """The chosen channels with the file's own events, before any cutting or converting."""
    rows = choose_rows(name, contents.signals, options.channels)
    first = contents.signals[rows[0]]
    if not (fs := options.fs or first.fs):
        raise InputError(f"{name}: does not give its sampling rate; give {option('fs')}")
    own_events = tuple(event for event in paired(name, contents.events) if not is_background(event.label))
    if first.fs and not math.isclose(first.fs, fs, rel_tol=1e-6):
        warn(
            f"{name}: gives {first.fs:g} Hz, but is read as {fs:g} Hz; to resample, give {option('resample')}"
        )
        stretch = first.fs / fs
        own_events = tuple(
            replace(e, onset=e.onset * stretch, duration=e.duration * stretch) for e in own_events
        )
    alike = [
        row
        for row, signal in enumerate(contents.signals)
        if (signal.fs, signal.n_samples) == (first.fs, first.n_samples) and not signal.is_dummy
    ]
    # A detector that was trained on a trigger asks for it by name, though it is not read by default.
    wider = tuple(alike) if options.channels is None else rows
    channels = [contents.signals[row].channel for row in wider]
    recording = Recording(
        source=Excerpt(contents.source, wider),
        channels=tuple(replace(c, unit=options.unit) if options.unit else c for c in channels),
        fs=float(fs),
        n_samples=first.n_samples,
        events=own_events,
        study=stem_of(path) if path else "",
        path=path,
        start_time=parse_start_time(options.start_time) or contents.start_time,
    )
    if wider != rows:
        usual = recording.select(contents.signals[row].channel.name for row in rows)
        recording = replace(usual, _wider=recording.with_events(()))
    return recording


def _adc_choice(recording: Recording, origin: str) -> str:
    first = recording.channels[0]
    if origin == "assumed":
        zero = f" with its zero at {first.offset:.0f}" if first.offset else ""
        adc = f"a {first.adc_bits}-bit ADC{zero}"
        return f"its whole numbers are taken as counts (step {first.step:.4g}) of {adc}"
    steps = sorted({channel.step for channel in recording.channels})
    step = f"{steps[0]:.4g}" + (f" to {steps[-1]:.4g}, by channel," if len(steps) > 1 else "")
    unit = f" in {first.unit}" if first.unit and len(set(recording.units)) == 1 else ""
    return f"holds no ADC counts, so a step of {step}{unit} is chosen, for {first.adc_bits} bits"


def _with_events(recording: Recording, options: Options) -> tuple[Recording, Path | None]:
    given, path = options.events, recording.path
    if given is None and path and (candidates := events_beside(path)):
        given, others = candidates[0], [file.name for file in candidates[1:]]
        passed_over = f", not from {', '.join(others)}; {option('events')} chooses" if others else ""
        note(f"{recording}: its events are read from {given}{passed_over}")
    events_path = Path(given) if isinstance(given, str | os.PathLike) else None
    if events_path:
        hints = replace(
            options.event_hints(),
            fs=recording.fs,
            recording_name=options.recording_name or (str(path.absolute()) if path else None),
            start_time=recording.start_time,
            duration_s=recording.duration,
        )
        events = events_for(events_path, open_events(events_path, hints), hints)
        if options.events is None and (lost := _not_among(recording.events, events)):
            warn(
                f"{recording}: {given} replaces {lost} events of its own; "
                f"{option('events', str(path))} keeps them"
            )
        recording = recording.with_events(events)
    elif given is not None and not isinstance(given, str | os.PathLike):
        recording = recording.with_events(given)
    slack = 1 / recording.fs + 0.01  # events files round their times
    if outside := [e for e in recording.events if e.onset < -slack or e.end > recording.duration + slack]:
        warn(
            f"{events_path or recording}: {len(outside)} events reach outside the recording's "
            f"{recording.duration:g} s, the first at {outside[0].onset:g}-{outside[0].end:g} s"
        )
    return recording, events_path


def _not_among(own: Iterable[Event], events: Iterable[Event]) -> int:
    times = {(round(event.onset, 2), round(event.duration, 2)) for event in events}
    return sum((round(event.onset, 2), round(event.duration, 2)) not in times for event in own)
