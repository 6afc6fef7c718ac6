"""The times in a table of events: in seconds, in samples, or by the clock."""

import math
import re
from datetime import date
from pathlib import Path

from fxdetect.errors import InputError, note, option
from fxdetect.io.base.contents import EventHints
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import (
    BLANKS,
    DAY_S,
    is_time_unit,
    parse_clock,
    parse_number,
    possible_dates,
    seconds_in,
    words,
)

UNKNOWN_DATES = (date(1900, 1, 1), date(1985, 1, 1))  # a time of day alone, and EDF's anonymous date

Row = dict[str, str]


class EventTimes:
    """Reads each row's onset and duration, in seconds from the start of the recording."""

    def __init__(self, path: Path, headings: Row, rows: list[Row], mark: str, hints: EventHints) -> None:
        self._mark, self._hints, self._latest = mark, hints, 0.0
        self._units = {key: next(filter(is_time_unit, words(text)), None) for key, text in headings.items()}
        chosen = (hints.event_unit or "").casefold()
        self._chosen_unit = None if chosen in ("elapsed", "clock") else chosen
        clocks = [(row["onset"], clock) for row in rows if (clock := parse_clock(row["onset"]))]
        self._is_elapsed = chosen == "elapsed" or (
            chosen != "clock" and "elapsed" in words(headings["onset"])
        )
        if clocks and not self._is_elapsed and chosen != "clock":
            dated = "date" in headings or any(day for _, (_, day) in clocks)
            self._is_elapsed = not dated and self._looks_elapsed(path, [(text, s) for text, (s, _) in clocks])
        if not (clocks or chosen or self._units["onset"]):
            self._check_seconds([time for row in rows if (time := self.number(row["onset"])) is not None])

    def of(self, row: Row) -> tuple[float, float]:
        # Only in a recording of several days does the order of the rows have to tell the day.
        onset = self._time(row, "onset", self._latest if (self._hints.duration_s or 0) > DAY_S else 0.0)
        self._latest, duration = onset, 0.0
        if row.get("duration", "").casefold() not in BLANKS:
            clock = parse_clock(row["duration"])
            duration = clock[0] if clock else self._seconds(row, "duration")
        elif row.get("end", "").casefold() not in BLANKS:
            duration = round(self._time(row, "end", onset) - onset, 9)
            end = parse_clock(row["end"])
            if end and not end[1] and not self._is_elapsed and duration > DAY_S - 3600:
                duration -= DAY_S  # a slip of the pen, and not an event of nearly a day
        if duration < 0:
            raise InputError("the event ends before it begins")
        return onset, duration

    def number(self, cell: str) -> float | None:
        value = parse_number(cell, self._mark)
        return value if value is not None and math.isfinite(value) else None

    def _check_seconds(self, onsets: list[float]) -> None:
        """Refuse whole numbers that overrun the recording as seconds and would fit it as samples."""
        fs, duration = self._hints.fs, self._hints.duration_s
        if fs and duration and onsets and all(onset.is_integer() for onset in onsets):
            late = sum(onset > duration for onset in onsets)
            if 2 * late > len(onsets) and max(onsets) <= duration * fs and min(filter(None, onsets)) >= fs:
                raise InputError(
                    f"as seconds its onsets lie past the recording's end at {duration:g} s; "
                    f"give {option('event_unit')} as samples, ms or s"
                )

    def _looks_elapsed(self, path: Path, clocks: list[tuple[str, float]]) -> bool:
        """Whether `00:12:30` counts from the recording's start, rather than from midnight."""
        start, duration = self._hints.start_time, self._hints.duration_s
        if any(re.search("[AP]M", text.upper()) for text, _ in clocks):
            return False
        if any(text.count(":") == 1 for text, _ in clocks):
            if duration and max(seconds for _, seconds in clocks) > duration:
                raise InputError(
                    f"{shown(clocks[0][0])} does not fit as minutes:seconds; write it as hh:mm:ss"
                )
            note(
                f"{path}: times such as {shown(clocks[0][0])} are taken as minutes and seconds from the start"
            )
            return True
        times = [seconds for _, seconds in clocks]
        as_elapsed = max(times) <= duration if duration else min(times) < 3600 and max(times) < DAY_S / 2
        as_clock = start is not None and max(self._since_start(s) % DAY_S for s in times) <= (
            duration or DAY_S
        )
        if start is not None and not self._since_start(0):
            return True  # from midnight the two readings agree
        if as_elapsed and not as_clock:
            note(
                f"{path}: its times are counted from the start; "
                f"give {option('event_unit', 'clock')} if they are not"
            )
        elif as_elapsed:
            note(
                f"{path}: its times are taken as times of day; "
                f"give {option('event_unit', 'elapsed')} if they are not"
            )
        return as_elapsed and not as_clock

    def _since_start(self, seconds: float) -> float:
        if (start := self._hints.start_time) is None:
            raise InputError(
                "it gives a time of day, and the recording's start is not known; "
                f"give {option('start_time')}, or {option('event_unit', 'elapsed')} if it counts from the "
                "start"
            )
        return seconds - (3600 * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6)

    def _seconds(self, row: Row, key: str) -> float:
        if (value := self.number(row[key])) is None:
            raise InputError(f"the {key} is {shown(row[key])}, which is neither a number nor a time")
        unit = self._units[key] or self._chosen_unit or self._units["onset"] or "s"
        length = seconds_in(unit, self._hints.fs)
        return value * length if length >= 1 else value / round(1 / length, 9)

    def _time(self, row: Row, key: str, earliest: float) -> float:
        if not (clock := parse_clock(row[key])):
            return self._seconds(row, key)
        seconds, day = clock
        if self._is_elapsed:
            return seconds
        since_start, start = self._since_start(seconds), self._hints.start_time
        day = day or (row.get("date") if key == "onset" else None)
        if day and start and start.date() not in UNKNOWN_DATES:
            offsets = [(reading - start.date()).days * DAY_S + since_start for reading in possible_dates(day)]
            if not offsets:
                raise InputError(f"{shown(day)} is not a date")
            nearest: float = min(offsets, key=abs)  # of the readings day/month and month/day
            return round(nearest, 6)
        # An event in the recording's first second may be written as just before it.
        return max(round(earliest + (since_start - earliest + 1) % DAY_S - 1, 6), 0.0)
