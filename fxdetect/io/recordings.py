"""A recording from a file of any kind."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from fxdetect._output import StrPath
from fxdetect.errors import InputError, note
from fxdetect.events import Event
from fxdetect.io.contents import Hints
from fxdetect.io.edf import read_edf
from fxdetect.io.event_files import read_events
from fxdetect.io.files import beside, reading
from fxdetect.io.sniff import Kind, kind_of
from fxdetect.io.wfdb_record import read_wfdb
from fxdetect.recording import Recording
from fxdetect.sources import Excerpt


def read_recording(
    source: Any,
    *,
    channels: Sequence[str] | None = None,
    fs: float | None = None,
    events: StrPath | Iterable[Event] | None = None,
    span: tuple[float | None, float | None] | None = None,
    adc_bits: int | None = None,
    downsample: int = 1,
) -> Recording:
    path = Path(source)
    path = beside(path, f"{path.stem}.hea") or path
    with reading(path):
        if (kind := kind_of(path)) not in (Kind.EDF, Kind.WFDB):
            raise InputError("is not a recording")
        contents = (read_edf if kind is Kind.EDF else read_wfdb)(path, Hints())
    first = contents.signals[0]
    rows = tuple(i for i, s in enumerate(contents.signals) if s.fs == first.fs and not s.is_dummy)
    recording = Recording(
        source=Excerpt(contents.source, rows),
        channels=tuple(contents.signals[row].channel for row in rows),
        fs=fs or first.fs or 0,
        n_samples=first.n_samples,
        events=contents.events,
        study=path.stem,
        path=path,
        start_time=contents.start_time,
    )
    if events is None and (
        events := beside(path, f"{path.stem}_events.tsv") or beside(path, f"{path.stem}.atr")
    ):
        note(f"{path}: its events are read from {events}")
    if events is not None:
        recording = recording.with_events(read_events(events) if isinstance(events, str | Path) else events)
    recording = recording.select(channels) if channels else recording
    recording = recording.with_adc_bits(adc_bits) if adc_bits else recording
    recording = recording.downsampled(downsample)
    return recording.cut(*span, trim=True) if span else recording
