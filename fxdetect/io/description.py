"""What a person would want to know of a recording or an events file."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.tables import Table
from fxdetect._util.wording import counted
from fxdetect.errors import option
from fxdetect.events import Event, is_background, is_seizure, warn_of_doubtful_labels
from fxdetect.io.base.contents import Contents, EventList, FileChannel
from fxdetect.io.base.files import reading
from fxdetect.io.base.marks import paired
from fxdetect.io.base.times import UNKNOWN_DATES
from fxdetect.io.channel_choice import choose_rows
from fxdetect.io.event_files import events_for, open_events
from fxdetect.io.folders import main_file
from fxdetect.io.recordings import Options, assemble, open_contents
from fxdetect.io.sniff import EVENT_KINDS, kind_of
from fxdetect.signals.recording import Recording

_EVENTS_SHOWN = 20
_ADC_ORIGINS = {"header": "from the header", "assumed": "range assumed", "chosen": "step chosen"}


@dataclass(frozen=True, kw_only=True)
class Description:
    """`signals` are all of the file's, and `used` names those that the other commands would read."""

    file: str
    format: str
    fs: float | None = None
    n_samples: int | None = None
    duration_s: float | None = None
    start_time: datetime | None = None
    missing_s: float = 0.0
    adc_origin: str = "header"
    signals: tuple[FileChannel, ...] = ()
    used: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    events_file: str | None = None
    recording_of_event: tuple[str, ...] = ()  # in a list that covers several recordings
    rate_origin: str | None = None
    names_origin: str | None = None
    events_origin: str | None = None

    def to_dict(self) -> dict[str, Any]:
        owners = self.recording_of_event or [None] * len(self.events)
        return {
            "file": self.file,
            "format": self.format,
            "fs": self.fs,
            "samples": self.n_samples,
            "duration_s": self.duration_s,
            "start_time": self._start(),
            "missing_s": self.missing_s,
            "channel_names": list(self.used),
            "channels": [self._channel(signal) for signal in self.signals],
            "events_file": self.events_file,
            "rate_from": self.rate_origin,
            "channels_from": self.names_origin,
            "events_from": self.events_origin,
            "seizures": self._seizures(),
            "events": [
                {"onset": e.onset, "duration": e.duration, "label": e.label}
                | ({"recording": name} if name else {})
                for e, name in zip(self.events, owners, strict=True)
            ],
        }

    def summary(self) -> str:
        parts = [self.format]
        if self.signals:
            rate = f"at {self.fs:g} Hz" if self.fs else f"of {self.n_samples} samples at an unknown rate"
            parts.append(f"{counted(len(self.used), 'channel')} {rate}")
        if self.duration_s:
            parts.append(_length(self.duration_s))
        seizures = f" ({counted(self._seizures(), 'seizure')})" if self._seizures() else ""
        return f"{self.file}: {', '.join(parts)}, {counted(len(self.events), 'event')}{seizures}"

    def tables(self) -> Sequence[Table]:
        facts = {
            "format": self.format,
            "rate": self.signals
            and (
                f"{self.fs:g} Hz, from {self.rate_origin}"
                if self.fs
                else f"not in the file; give {option('fs')}"
            ),
            "channels": self.signals
            and f"{len(self.used)} of {len(self.signals)}".removesuffix(f" of {len(self.used)}")
            + f", named by {self.names_origin}",
            "samples": self.n_samples and f"{self.n_samples} in each channel",
            "duration": self.duration_s and _length(self.duration_s),
            "start": self._start(),
            "missing": self.missing_s and _length(self.missing_s),
            "ADC": self.signals and _ADC_ORIGINS[self.adc_origin],
            "events": f"{len(self.events)}, from {self.events_origin}"
            if self.events_origin
            else "0; none in the file or beside it",
            "seizures": self._seizures(),
        }
        overview = Table(
            self.file, ("", ""), tuple((key, str(value)) for key, value in facts.items() if value)
        )
        return [
            table for table in (overview, self._channels(), self._labels(), self._listing()) if table.rows
        ]

    def _seizures(self) -> int:
        return sum(is_seizure(event.label) for event in self.events)

    def _start(self) -> str | None:
        if self.start_time is None:
            return None
        is_dated = self.start_time.date() not in UNKNOWN_DATES
        return self.start_time.isoformat(" ") if is_dated else self.start_time.time().isoformat()

    def _channel(self, signal: FileChannel) -> dict[str, Any]:
        own = {key: getattr(signal.channel, key) for key in ("name", "unit", "step", "offset", "adc_bits")}
        return own | {"fs": signal.fs, "samples": signal.n_samples, "used": signal.channel.name in self.used}

    def _channels(self) -> Table:
        rows = []
        for signal in self.signals:
            channel = signal.channel
            ends = sorted(
                count * channel.step + channel.offset for count in (channel.adc_min, channel.adc_max)
            )
            scale = (f"{channel.step:.4g}", str(channel.adc_bits), f"{ends[0]:.6g} to {ends[1]:.6g}")
            remark = "" if channel.name in self.used else "dummy" if signal.is_dummy else "left out"
            rate = f"{signal.fs:g}" if signal.fs else "?"
            rows.append(
                (channel.name, rate, channel.unit, *(("",) * 3 if signal.is_dummy else scale), remark)
            )
        return Table("Channels", ("name", "Hz", "unit", "step", "bits", "range", ""), tuple(rows))

    def _labels(self) -> Table:
        durations: dict[str, list[float]] = {}
        for event in self.events:
            durations.setdefault(event.label, []).append(event.duration)
        commonest = sorted(durations.items(), key=lambda item: -len(item[1]))[:_EVENTS_SHOWN]
        rows = tuple((label, str(len(some)), f"{sum(some):g}") for label, some in commonest)
        title = "Labels" if len(rows) == len(durations) else f"The commonest of {len(durations)} labels"
        return Table(title, ("label", "events", "total s"), rows)

    def _listing(self) -> Table:
        """Every seizure, or else the first few events."""
        owners = [[name] for name in self.recording_of_event] or [[]] * len(self.events)
        pairs = list(zip(self.events, owners, strict=True))
        seizures = [pair for pair in pairs if is_seizure(pair[0].label)] if len(pairs) > _EVENTS_SHOWN else []
        chosen = seizures[: 5 * _EVENTS_SHOWN] or pairs[: _EVENTS_SHOWN if len(pairs) <= _EVENTS_SHOWN else 5]
        rows = tuple((*owner, _seconds(e.onset), _seconds(e.duration), e.label) for e, owner in chosen)
        title = "Events" if len(rows) == len(pairs) else f"{len(rows)} of the {len(pairs)} events"
        return Table(
            title, ("recording",) * bool(self.recording_of_event) + ("onset s", "duration s", "label"), rows
        )


def describe(source: Any, **options: Any) -> Description:
    """Describe `source`: a recording or an events file. The `options` are those of `read_recording`.

    Returns its format, rate, duration, channels and events, with `.summary()`, `.tables()` and `.to_dict()`.
    Raises InputError if it cannot be read.
    """
    found = _described(source, Options(**options))
    labels = (event.label for event in found.events)
    warn_of_doubtful_labels(found.file, labels, (), f"training with {option('seizure_labels')}")
    return found


def _described(source: Any, chosen: Options) -> Description:
    if isinstance(source, str | os.PathLike) and not chosen.dtype:
        with reading(Path(source)):
            file = main_file(Path(source))
        if kind_of(file) in EVENT_KINDS:
            found = open_events(file, chosen.event_hints())
            if chosen.recording_name:
                found = replace(
                    found, events=tuple(events_for(file, found, chosen.event_hints())), by_recording={}
                )
            return _of_events(file, found)
    path, contents = open_contents(source, chosen)
    name = str(path or contents.format)
    if not contents.signals:
        return _of_events(
            name,
            EventList(format=f"{contents.format}, annotations only", events=paired(name, contents.events)),
        )
    if chosen.fs or any(signal.fs for signal in contents.signals):
        return _of_recording(name, contents, chosen, *assemble(path, contents, chosen))
    return Description(
        file=name,
        format=contents.format,
        n_samples=contents.signals[0].n_samples,
        adc_origin=contents.adc_origin,
        names_origin=contents.names_origin,
        signals=contents.signals,
        used=tuple(
            contents.signals[row].channel.name for row in choose_rows(name, contents.signals, chosen.channels)
        ),
    )


def _of_recording(
    name: str, contents: Contents, chosen: Options, recording: Recording, events_path: Path | None
) -> Description:
    rate_origin = option("fs") if chosen.fs else contents.rate_origin
    if chosen.downsample != 1 or chosen.resample:
        rate_origin += f" and {option('resample' if chosen.resample else 'downsample')}"
    given = (
        option("events") if chosen.events is not None else "the recording itself" if contents.events else None
    )
    as_read = {
        channel.name: FileChannel(channel, recording.fs, recording.n_samples)
        for channel in recording.channels
    }
    return Description(
        file=name,
        format=contents.format,
        fs=recording.fs,
        n_samples=recording.n_samples,
        duration_s=recording.duration,
        start_time=recording.start_time,
        missing_s=float(np.diff(recording.missing).sum()),
        adc_origin=contents.adc_origin,
        signals=tuple(as_read.get(signal.channel.name, signal) for signal in contents.signals),
        used=tuple(recording.channel_names),
        events=recording.events,
        events_file=str(events_path) if events_path else None,
        rate_origin=rate_origin,
        names_origin=contents.names_origin,
        events_origin=str(events_path) if events_path else given,
    )


def _of_events(name: object, found: EventList) -> Description:
    groups: Iterable[tuple[str, Sequence[Event]]] = found.by_recording.items() or [("", found.events)]
    pairs = [(owner, event) for owner, events in groups for event in events if not is_background(event.label)]
    return Description(
        file=str(name),
        format=found.format
        + (f" of {counted(len(found.by_recording), 'recording')}" if found.by_recording else ""),
        duration_s=found.duration_s,
        events_origin=str(name),
        events=tuple(event for _, event in pairs),
        recording_of_event=tuple(owner for owner, _ in pairs) if found.by_recording else (),
    )


def _seconds(value: float) -> str:
    return f"{round(value, 4):.12g}"


def _length(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{_seconds(seconds)} s" + (f" ({minutes // 60}:{minutes % 60:02}:{rest:02})" if minutes else "")
