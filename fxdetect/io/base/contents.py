"""What every reader is told, and what it hands back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from fxdetect.events import Event
from fxdetect.signals.channels import Channel
from fxdetect.signals.sources import SampleSource

MAX_EVENTS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the user says of a recording that its file may not. See `read_recording`."""

    fs: float | None = None
    adc_bits: int | None = None
    dtype: str | None = None
    n_channels: int | None = None
    variable: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    time_unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class EventHints:
    """What is known of the recording that an events file belongs to. See `read_events`."""

    fs: float | None = None
    recording_name: str | None = None
    duration_s: float | None = None
    start_time: datetime | None = None
    encoding: str | None = None
    decimal: str | None = None
    event_unit: str | None = None
    labels_from: str | None = None


@dataclass(frozen=True)
class FileChannel:
    """One channel of a file, at its own rate. The rate is None where the file does not give one."""

    channel: Channel
    fs: float | None
    n_samples: int
    is_dummy: bool = False  # holds nothing
    is_auxiliary: bool = False  # read only if asked for by name


@dataclass(frozen=True, kw_only=True, eq=False)
class Contents:
    """All that a file holds. Row i of `source` is signal i; rows read together share a rate."""

    format: str
    signals: tuple[FileChannel, ...]
    source: SampleSource
    events: tuple[Event, ...] = ()
    start_time: datetime | None = None
    adc_origin: Literal["header", "assumed", "chosen"] = "header"  # the range is assumed; the step, chosen
    rate_origin: str = "the header"
    names_origin: str = "the header"


@dataclass(frozen=True, kw_only=True)
class EventList:
    """All that an events file holds. A list that covers several recordings has them by name instead."""

    format: str
    events: tuple[Event, ...] = ()
    duration_s: float | None = None  # of the recording, if there is only one
    by_recording: dict[str, tuple[Event, ...]] = field(default_factory=dict)
    durations_s: dict[str, float] = field(default_factory=dict)  # of the recordings, where it says
    clock_starts: dict[str, float] = field(default_factory=dict)  # the time of day that each counts from
    unread: dict[str, frozenset[str]] = field(default_factory=dict)  # the cells of other columns, by heading


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with `chN` for an empty one and `#2`, `#3`... after one that came before."""
    given = [" ".join(name.split()) or f"ch{number}" for number, name in enumerate(names, 1)]
    reserved, copies, result = set(given), dict[str, int](), []
    for name in given:
        copies[name] = copies.get(name, 0) + 1
        while copies[name] > 1 and f"{name}#{copies[name]}" in reserved:
            copies[name] += 1
        result.append(name if copies[name] == 1 else f"{name}#{copies[name]}")
    return result
