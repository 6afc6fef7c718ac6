"""Events from a file of any kind."""

from pathlib import Path

from fxdetect._output import StrPath
from fxdetect.events import Event, is_background
from fxdetect.io.contents import EventHints, EventList, Hints
from fxdetect.io.edf import read_edf
from fxdetect.io.event_table import read_event_table
from fxdetect.io.files import reading
from fxdetect.io.sniff import Kind, kind_of
from fxdetect.io.wfdb_annotations import read_wfdb_annotations


def read_events(path: StrPath, *, fs: float | None = None) -> list[Event]:
    """The file's events in order of onset, without its `bckg` rows."""
    events = _open(Path(path), EventHints(fs=fs)).events
    return sorted((e for e in events if not is_background(e.label)), key=lambda e: (e.onset, e.duration))


def recorded_duration(path: StrPath) -> float | None:
    """How long an events file says that its recording is."""
    return _open(Path(path), EventHints()).duration_s


def _open(path: Path, hints: EventHints) -> EventList:
    with reading(path):
        kind = kind_of(path)
        if kind is Kind.EDF:
            return EventList(format="EDF", events=read_edf(path, Hints()).events)
        return (read_wfdb_annotations if kind is Kind.WFDB_ANNOTATIONS else read_event_table)(path, hints)
