"""Events from a file of any kind."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path, PureWindowsPath

from fxdetect._util.output import StrPath
from fxdetect.errors import InputError, messages_held, option, warn
from fxdetect.events import Event, by_onset, is_background
from fxdetect.io.arrays.matlab import read_matlab
from fxdetect.io.arrays.mne_formats import mne_main_file, read_with_mne
from fxdetect.io.base.contents import EventHints, EventList, Hints
from fxdetect.io.base.files import beside, reading, shown
from fxdetect.io.base.marks import paired
from fxdetect.io.base.times import DAY_S, parse_start_time, time_of_day
from fxdetect.io.edf.reader import read_edf
from fxdetect.io.naming import in_other_folders, listed_as
from fxdetect.io.sniff import Kind, kind_of, refuse_foreign
from fxdetect.io.tables.event_table import read_event_table
from fxdetect.io.tables.seizure_lists import read_seizure_list
from fxdetect.io.tables.workbook import is_workbook
from fxdetect.io.wfdb.annotations import read_wfdb_annotations
from fxdetect.signals.recording import MAX_FS

_READERS = {
    Kind.EVENT_TABLE: read_event_table,
    Kind.TEXT: read_event_table,
    Kind.SEIZURE_LIST: read_seizure_list,
    Kind.WFDB_ANNOTATIONS: read_wfdb_annotations,
}
_RECORDINGS = {Kind.EDF: read_edf, Kind.MATLAB: read_matlab, Kind.MNE: read_with_mne}


def read_events(
    path: StrPath,
    *,
    fs: float | None = None,
    recording_name: str | None = None,
    start_time: datetime | str | None = None,
    event_unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels_from: str | None = None,
) -> list[Event]:
    """Read a list of events in any supported format.

    Args:
        path: The file.
        fs: The rate in hertz, for times given in samples.
        recording_name: The recording to choose from a list that covers several.
        start_time: When the recording began, for events given as times of day.
        event_unit: Of the events' times: `s`, `ms`, `samples`, `days`, `clock` or `elapsed`.
        encoding: The code page of text that is not UTF-8, UTF-16 or Windows-1252.
        decimal: `point` or `comma`, where the numbers could be read either way.
        labels_from: The column that holds the labels, or `none`. For WFDB, `beats` or `rhythms`.

    Returns the events in seconds, in order of onset and without the `bckg` rows. Raises InputError if the
    file cannot be read, or leaves open something that no argument settles.
    """
    hints = EventHints(
        fs=checked_rate(fs),
        recording_name=recording_name,
        start_time=parse_start_time(start_time),
        event_unit=event_unit,
        encoding=encoding,
        decimal=decimal,
        labels_from=labels_from,
    )
    return events_for(Path(path), open_events(Path(path), hints), hints)


def recorded_duration(path: StrPath) -> float | None:
    """How long the recording is, in seconds, if its events file says."""
    try:
        with messages_held():  # `read_events` gives them
            return open_events(Path(path), EventHints()).duration_s
    except InputError:
        kind_of(Path(path))  # raises if the file cannot be read at all
        return None  # it may need options to be read, and `read_events` says which


def events_for(path: Path, found: EventList, hints: EventHints) -> list[Event]:
    """Of all that was `found` in the file, the events of the recording that the hints name."""
    if found.by_recording and hints.recording_name:
        if (name := listed_as(hints.recording_name, found.by_recording)) is None:
            some = ", ".join(map(shown, list(found.by_recording)[:3]))
            raise InputError(
                f"{path}: does not list {PureWindowsPath(hints.recording_name).name!r}, or lists several; "
                f"choose from {some}... with {option('recording_name')}"
            )
        if in_other_folders(hints.recording_name, name):
            warn(f"{path}: {shown(name)} is taken to be {hints.recording_name}, though their folders differ")
        return _in_order(_by_own_clock(path, found, name, hints))
    if len(found.by_recording) > 1:
        warn(
            f"{path}: covers {len(found.by_recording)} recordings, and each event's time is in its own; "
            f"choose one with {option('recording_name')}"
        )
    groups = found.by_recording.values() or [found.events]
    return [event for events in groups for event in _in_order(events)]


def _by_own_clock(path: Path, found: EventList, name: str, hints: EventHints) -> tuple[Event, ...]:
    """A recording's events, where its list gives times of day and may be wrong about when it began."""
    events, listed = found.by_recording[name], found.clock_starts.get(name)
    if listed is None or hints.start_time is None or abs(late := time_of_day(hints.start_time) - listed) < 1:
        return events
    moved = tuple(replace(event, onset=round((event.onset - late) % DAY_S, 6)) for event in events)
    fits = all(event.onset < (hints.duration_s or DAY_S) for event in moved)
    stated = f"{datetime.min + timedelta(seconds=listed % DAY_S):%H:%M:%S}"
    warn(
        f"{path}: has {shown(name)} begin at {stated}, and the recording says {hints.start_time:%H:%M:%S}; "
        + (
            f"the recording's clock is used, and {option('start_time', stated)} chooses the list's"
            if fits
            else "the list's clock is used, as only by it do the events lie in the recording"
        )
    )
    return moved if fits else events


def open_events(path: Path, hints: EventHints) -> EventList:
    """All that the file holds, with marks of onset and offset paired."""
    found = _as_written(mne_main_file(path) or path, hints)
    return replace(
        found,
        events=paired(path, found.events),
        by_recording={name: paired(path, events) for name, events in found.by_recording.items()},
    )


def _as_written(path: Path, hints: EventHints) -> EventList:
    with reading(path):
        kind = kind_of(path)
        if kind in _READERS:
            return _READERS[kind](path, hints)
        if kind is Kind.ZIP and is_workbook(path):
            return read_event_table(path, hints)
        if kind is Kind.WFDB and (annotations := beside(path, f"{path.stem}.atr")):
            return read_wfdb_annotations(annotations, hints)
        if kind in _RECORDINGS:
            contents = _RECORDINGS[kind](path, Hints(fs=hints.fs, encoding=hints.encoding))
            lengths = [signal.n_samples / signal.fs for signal in contents.signals if signal.fs]
            if kind is not Kind.MATLAB or contents.format.startswith("EEGLAB"):
                return EventList(
                    format=contents.format, events=contents.events, duration_s=max(lengths, default=None)
                )
        refuse_foreign(path)
        raise InputError("holds no events in a format that fxdetect knows; save them as CSV or TSV")


def checked_rate(fs: float | None) -> float | None:
    if fs is not None and not 0 < fs <= MAX_FS:
        raise InputError(f"{option('fs')} must be above 0 and at most {MAX_FS:g} Hz, not {fs:g}")
    return fs and float(fs)


def _in_order(events: Iterable[Event]) -> list[Event]:
    return by_onset(event for event in events if not is_background(event.label))
