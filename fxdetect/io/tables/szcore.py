"""Writing events as the SzCORE framework wants them."""

import csv
import io
from collections.abc import Iterable, Iterator
from datetime import datetime

from fxdetect._util.output import StrPath, write_text
from fxdetect._util.source_text import spreadsheet_text
from fxdetect.errors import note
from fxdetect.events import Event, by_onset, is_seizure

COLUMNS = ("onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration")

_ABSENT = "n/a"
_FOCAL = {
    "m": "automatisms atonic clonic spasms hyperkinetic myoclonic tonic",
    "nm": "autonomic behavior cognitive emotional sensory",
    "um": "",
}
# The framework's types of seizure, each with its subtypes.
_SUBTYPES = {
    "sz": "foc gen uo",
    "sz_foc": "a ia f2b",
    **{f"sz_foc_{aware}_{kind}": signs for aware in ("a", "ia", "ua") for kind, signs in _FOCAL.items()},
    "sz_gen_m": "tonicClonic clonic tonic myoTC myoAtonic atonic spasms",
    "sz_gen_nm": "typical atypical myoclonic eyelidMyio",
    "sz_uo_m": "tonicClonic spasms",
    "sz_uo_nm": "behavior",
}
_SEIZURE_TYPES = {
    name.casefold(): name
    for kind, subtypes in _SUBTYPES.items()
    for name in (kind, *(f"{kind}_{subtype}" for subtype in subtypes.split()))
}


def write_events(
    path: StrPath, events: Iterable[Event], *, duration_s: float, start_time: datetime | None = None
) -> None:
    """Write SzCORE's TSV. A seizure is spelled `sz` or as its type, and no events give one `bckg` row.

    Args:
        path: The file to write.
        events: The events, in seconds.
        duration_s: The recording's length in seconds.
        start_time: When the recording began, if that is known.

    Returns nothing. Raises InputError if the file cannot be written.
    """
    _write(path, COLUMNS, _rows(events, duration_s, start_time))


def write_events_of(
    path: StrPath, recordings: Iterable[tuple[str, Iterable[Event], float, datetime | None]]
) -> None:
    """One table for several recordings (name, events, duration, start), with a last column of names."""
    rows = (
        (*row, _cell(name))
        for name, events, length, start in recordings
        for row in _rows(events, length, start)
    )
    _write(path, (*COLUMNS, "recording"), rows)


def _write(path: StrPath, header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> None:
    out, rows = io.StringIO(), list(rows)
    labels = {row[2] for row in rows}
    if any(map(is_seizure, labels)) and (foreign := labels - {*_SEIZURE_TYPES.values(), "bckg"}):
        note(f"{path}: SzCORE's own tools will not take it, as {min(foreign)!r} is no seizure type of theirs")
    csv.writer(out, delimiter="\t", lineterminator="\n").writerows([header, *rows])
    write_text(path, out.getvalue())


def _rows(
    events: Iterable[Event], duration_s: float, start_time: datetime | None
) -> Iterator[tuple[str, ...]]:
    started = f"{start_time:%Y-%m-%d %H:%M:%S}" if start_time else _ABSENT
    for event in by_onset(events) or [Event(0, duration_s, "bckg")]:
        yield (
            _number(event.onset),
            _number(event.duration),
            _cell(_event_type(event.label)),
            _ABSENT if event.confidence is None else _number(event.confidence),
            _cell(",".join(event.channels)),
            started,
            _number(duration_s),
        )


def _event_type(label: str) -> str:
    if not is_seizure(label):
        return label
    if not (folded := label.strip().casefold()).startswith("sz_"):
        return "sz"
    return _SEIZURE_TYPES.get(folded, label.strip())


def _cell(text: str) -> str:
    return spreadsheet_text(" ".join(text.split())) or _ABSENT


def _number(value: float) -> str:
    """Two decimals, or as many more as it takes to place a sample."""
    text = f"{value:.9f}"
    return text[:-7] + text[-7:].rstrip("0")
