"""The lists that come with CHB-MIT (`chb01-summary.txt`) and Siena (`Seizures-list-PN00.txt`).

Each covers all of one patient's recordings. CHB-MIT counts seconds, and Siena gives times of day.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from fxdetect.errors import InputError, note, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import EventHints, EventList
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import lone_number
from fxdetect.io.base.text import read_text
from fxdetect.io.base.times import DAY_S, parse_clock

_FILE = re.compile(r'^[ \t"]*file name[ \t]*:', re.IGNORECASE | re.MULTILINE)
_SEIZURES = re.compile(r"number of seizures|seizure (n ?\d|(\d+ )?start)|registration start", re.IGNORECASE)
# Siena's times were typed by hand: `19.58.36`, `16:13.23` and `1 6.49.25` all occur.
_TIME_OF_DAY = re.compile(r"(\d ?\d?)[.:] ?([0-5]\d)[.:] ?([0-5]\d(?:\.\d+)?)(?!\d) ?([ap]m)?")
_SECONDS = re.compile(r"(\d{1,9}(?:[.,]\d+)?|\d[\d., ']{0,15}(?= ?s)) ?(?:s|secs?|seconds?)?")


@dataclass
class _Entry:
    """What the list says of one recording."""

    starts: list[float] = field(default_factory=list)
    ends: list[float] = field(default_factory=list)
    began: float | None = None  # as a time of day
    by_clock: bool = False
    stated_count: str | None = None


def is_seizure_list(text: str) -> bool:
    return bool(_FILE.search(text) and _SEIZURES.search(text))


def read_seizure_list(path: Path, hints: EventHints) -> EventList:
    entries: dict[str, _Entry] = {}
    entry = _Entry()
    for number, line in enumerate(read_text(path, encoding=hints.encoding).split("\n"), 1):
        key, _, value = " ".join(line.strip(' \t",;').split()).partition(":")
        key, value = key.strip().casefold(), value.strip(' ",;')
        try:
            if key == "file name":
                entry = entries.setdefault(value, _Entry() if entries else entry)
            else:
                _take(entry, key, value.casefold())
                if key.endswith("time") and len(_TIME_OF_DAY.findall(value)) > 1:
                    note(f"{path}: line {number} offers several times, and the first is taken")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    by_recording = {name: _seizures(path, name, entry) for name, entry in entries.items()}
    is_siena = any(entry.began is not None for entry in entries.values())
    return EventList(
        format="Siena seizure list" if is_siena else "CHB-MIT summary",
        by_recording=by_recording,
        clock_starts={name: entry.began or 0.0 for name, entry in entries.items() if entry.by_clock},
    )


def _take(entry: _Entry, key: str, value: str) -> None:
    if key == "registration start time":
        entry.began = _time_of_day(value)
    elif key.startswith("number of seizures"):
        entry.stated_count = value
    elif edge := re.fullmatch(r"(?:seizure ?\d* )?(start|onset|end|offset|stop) time", key):
        if seconds := _SECONDS.fullmatch(value):
            if (time := lone_number(seconds[1])) is None:
                raise InputError(f"{shown(value)} may have a decimal or a thousands mark; write it without")
        elif entry.began is None:
            raise InputError(
                f"{shown(value)} is not in seconds, and no registration start time comes before it"
            )
        else:
            time, entry.by_clock = (_time_of_day(value) - entry.began) % DAY_S, True
        (entry.starts if edge[1] in ("start", "onset") else entry.ends).append(time)


def _time_of_day(text: str) -> float:
    """The first, where a line offers several."""
    found = _TIME_OF_DAY.match(text)
    if not found or not (clock := parse_clock("{}:{}:{}{}".format(*found.groups("")).replace(" ", ""))):
        raise InputError(f"{shown(text)} is not a time of day")
    return clock[0]


def _seizures(path: Path, name: str, entry: _Entry) -> tuple[Event, ...]:
    if len(entry.starts) != len(entry.ends) or entry.stated_count not in (None, str(len(entry.starts))):
        warn(f"{path}: is cut short or damaged: a seizure of {shown(name)} lacks its start or end")
        if abs(len(entry.starts) - len(entry.ends)) > 1:
            raise InputError(f"the starts and ends of the seizures of {shown(name)} do not pair up")
    events = []
    for start, end in zip(entry.starts, entry.ends, strict=False):
        if end < start:
            raise InputError(f"a seizure of {shown(name)} ends before it begins; mend the list")
        events.append(Event(start, end - start, "seizure"))
    return tuple(events)
