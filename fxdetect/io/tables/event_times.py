"""The times in a table of events: in seconds, in samples, or by the clock."""

import math
import re
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.contents import EventHints
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import either_mark, is_blank, parse_number
from fxdetect.io.base.text import words
from fxdetect.io.base.times import (
    DAY_S,
    UNIX_EPOCH,
    UNKNOWN_DATES,
    parse_clock,
    possible_dates,
    seconds_in,
    time_of_day,
    time_unit,
)
from fxdetect.io.tables.event_layout import CLOCK_FORMAT, TIMES, unit_in

Row = dict[str, str]

_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_WITH_UNIT = re.compile(r"(.*\d) ?([a-zµμ]+)\.?", re.IGNORECASE)
_HOURS = re.compile(r"\bhh?:mm(?!:)", re.IGNORECASE)


class EventTimes:
    """Reads each row's onset and duration, in seconds from the start of the recording.

    With `in_seconds`, the format defines numbers without a unit as seconds.
    """

    def __init__(
        self, path: Path, headings: Row, rows: list[Row], mark: str, hints: EventHints, *, in_seconds: bool
    ) -> None:
        self._mark, self._hints, self._latest, self._headings = mark, hints, 0.0, headings
        self._units = {key: unit_in(text) for key, text in headings.items()}
        chosen = (hints.event_unit or "").casefold()
        self._chosen_unit = None if chosen in ("elapsed", "clock", "days") else chosen
        is_open = not (self._chosen_unit or self._units["onset"])
        self._in_days = chosen == "days" or (
            is_open and self._looks_like_days(path, rows, is_told=bool(chosen), in_seconds=in_seconds)
        )
        clocks = [(text, clock) for row in rows if (clock := parse_clock(text := self._cell(row, "onset")))]
        self._is_elapsed = chosen == "elapsed" or (
            chosen != "clock" and "elapsed" in words(headings["onset"])
        )
        self._has_hours = chosen == "clock" or bool(_HOURS.search(headings["onset"]))
        if clocks and not self._is_elapsed and chosen != "clock":
            days = {day for _, (_, day) in clocks if day}
            # MNE counts from 1970 where it knows no date.
            is_undated = days and all(day.startswith("1970-01-") for day in days)
            if is_undated and (not hints.start_time or hints.start_time.year != 1970):
                self._hints = replace(hints, start_time=UNIX_EPOCH)
            elif not days and "date" not in headings:
                self._is_elapsed = self._looks_elapsed(path, [text for text, _ in clocks])
        if clocks and not self._is_elapsed:
            self._has_hours = True  # as a time of day, 14:03 is hours and minutes
        if zoned := next(
            (text for text, _ in clocks if re.search(r":\d\d[.,\d]* ?(Z|[-+][\d:]+)$", text)), None
        ):
            warn(f"{path}: the time zone in {shown(zoned)} is ignored, as a recording's clock has none")
        if mark == "." and not (hints.decimal or in_seconds):
            self._check_points([row[key] for row in rows for key in TIMES if key in row])
        if not (clocks or chosen or self._units["onset"]):
            self._check_seconds([time for row in rows if (time := self.number(row["onset"])) is not None])

    def of(self, row: Row) -> tuple[float, float]:
        # Only in a recording of several days does the order of the rows have to tell the day.
        onset = self._time(row, "onset", self._latest if (self._hints.duration_s or 0) > DAY_S else 0.0)
        self._latest, duration = onset, 0.0
        if not is_blank(row.get("duration", "")):
            clock = self._clock(row, "duration")
            duration = clock[0] if clock else self._seconds(row, "duration")
        elif not is_blank(row.get("end", "")):
            duration = round(self._time(row, "end", onset) - onset, 9)
            end = self._clock(row, "end")
            if end and not end[1] and not self._is_elapsed and duration > DAY_S - 3600:
                duration -= DAY_S  # a slip of the pen, and not an event of nearly a day
        if duration < 0:
            raise InputError("the event ends before it begins")
        return onset, duration

    def number(self, cell: str) -> float | None:
        value = parse_number(cell, self._mark)
        return value if value is not None and math.isfinite(value) else None

    def _check_points(self, cells: list[str]) -> None:
        """Refuse times such as 1.250 where they would make as much sense with a thousands mark."""
        marked = [cell for cell in cells if "." in cell]
        if not marked or not all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in marked):
            return
        # Samples and milliseconds are whole, as a rule. A program that writes 1.250 s also writes 20.000 s.
        in_seconds = time_unit(self._units["onset"] or self._chosen_unit or "s") == "s"
        has_whole = any(re.fullmatch(r"[1-9]\d{0,2}", cell) for cell in cells)
        fits = 1000 * max(map(float, marked)) <= (self._hints.duration_s or 0)
        if not in_seconds or (has_whole and fits):
            raise either_mark(marked[0])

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

    def _looks_like_days(self, path: Path, rows: list[Row], *, is_told: bool, in_seconds: bool) -> bool:
        """A spreadsheet saves 10:01:00 as 0.417361111 from a cell that has lost its format."""
        onsets = [self.number(row["onset"]) for row in rows]
        times = [time for time in onsets if time is not None]
        if not times or len(times) < len(onsets):
            return False
        is_dated = all(_SPREADSHEET_DAYS[0] < time < _SPREADSHEET_DAYS[1] for time in times)
        if not is_dated and not all(0 <= time < 1 for time in times):
            return False
        ends = [
            (self.number(row.get("end", "")) or time) - time for row, time in zip(rows, times, strict=True)
        ]
        lengths = [self.number(row.get("duration", "")) or end for row, end in zip(rows, ends, strict=True)]
        too_short = 0 < max(lengths) < 1 / (self._hints.fs or 1000)
        is_fine = any(round(time, 4) != time for time in times)
        too_long = (self._hints.duration_s or 3600) / DAY_S < max(lengths) < 1
        if not too_short and (in_seconds or too_long or not is_fine):
            return False
        if too_short or is_told or min(times) > (self._hints.duration_s or math.inf) > 1:
            warn(
                f"{path}: its times are read as a spreadsheet's days; "
                f"{option('event_unit', 's')} overrides that"
            )
            return True
        if is_dated and not 0 < max(lengths) < 0.01:
            return False
        raise InputError(
            f"{shown(rows[0]['onset'])} may be seconds, or a time that a spreadsheet saved as days; "
            f"give {option('event_unit', 's')} or {option('event_unit', 'days')}"
        )

    def _cell(self, row: Row, key: str) -> str:
        """With days written as a clock. No event lasts a day, so a duration of 1 or more is seconds."""
        value = self.number(row[key]) if self._in_days and not self._units[key] else None
        if value is None or not 0 <= value < (1 if key == "duration" else _SPREADSHEET_DAYS[1]):
            return row[key]
        days = int(value) if value > _SPREADSHEET_DAYS[0] else 0
        minutes, seconds = divmod(round((value - days) * DAY_S, 3), 60)
        day = f"{_SPREADSHEET_EPOCH + timedelta(days)} " if days else ""
        return f"{day}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"

    def _clock(self, row: Row, key: str) -> tuple[float, str | None] | None:
        text = self._cell(row, key)
        has_hours = (self._has_hours and key != "duration") or _HOURS.search(self._headings[key])
        return parse_clock(f"{text}:00" if has_hours and re.fullmatch(r"\d\d?:\d\d", text) else text)

    def _looks_elapsed(self, path: Path, texts: list[str]) -> bool:
        """Whether `00:12:30` counts from the recording's start, rather than from midnight."""
        start, duration = self._hints.start_time, self._hints.duration_s
        if any(re.search(r"[AP]\.?M", text.upper()) for text in texts):
            return False
        times = [clock[0] for text in texts if (clock := self._clock({"onset": text}, "onset"))]
        # 10:01 is minutes and seconds from the start, or hours and minutes of the day.
        short = [text for text in texts if text.count(":") == 1 and not self._has_hours]
        of_day = [clock[0] for text in texts if (clock := parse_clock(text + ":00" * (text.count(":") == 1)))]
        if start is not None and not self._since_start(0) and not short:
            return True  # from midnight the two readings agree
        guess = bool(short) or (min(times) < 3600 and max(times) < DAY_S / 2)
        as_elapsed = max(times) <= duration if duration else guess
        as_clock = (
            start is not None
            and len(of_day) == len(texts)
            and max(of_day) < (DAY_S if short else math.inf)
            and max((self._since_start(time) + 1) % DAY_S - 1 for time in of_day) <= (duration or DAY_S)
        )
        if as_elapsed and as_clock and duration:
            raise InputError(
                f"{shown(texts[0])} fits the recording as a time of day, and as a time from its start; "
                f"give {option('event_unit', 'clock')} or {option('event_unit', 'elapsed')}"
            )
        if short and not (as_elapsed or as_clock):
            raise InputError(f"{shown(short[0])} does not fit as minutes:seconds; write it as hh:mm:ss")
        is_elapsed = as_elapsed and (bool(short) or not as_clock)
        if as_elapsed or short:
            how, other = ("from the start", "clock") if is_elapsed else ("of day", "elapsed")
            note(
                f"{path}: times such as {shown(texts[0])} are taken as times {how}; "
                f"give {option('event_unit', other)} if they are not"
            )
        return is_elapsed

    def _since_start(self, seconds: float) -> float:
        if (start := self._hints.start_time) is None:
            raise InputError(
                "it gives a time of day, and the recording's start is not known; "
                f"give {option('start_time')}, or {option('event_unit', 'elapsed')} if it counts from the "
                "start"
            )
        return seconds - time_of_day(start)

    def _seconds(self, row: Row, key: str) -> float:
        text, unit = row[key], self._units[key] or self._chosen_unit
        if (found := _WITH_UNIT.fullmatch(text)) and unit_in(found[2]):
            text, unit = found[1], found[2]
        if (value := self.number(text)) is None:
            raise InputError(f"the {key} is {shown(row[key])}, which is neither a number nor a time")
        if not unit:
            if value and CLOCK_FORMAT.search(self._headings[key]):
                raise InputError(
                    f"{shown(text)} is not written as {shown(self._headings[key])} says, with colons; "
                    f"give {option('event_unit', 's')} if it is seconds"
                )
            unit = self._units["onset"] or "s"
            if key == "duration" and value and seconds_in(unit, self._hints.fs) != 1:
                raise InputError(
                    f"{shown(self._headings[key])} may be in seconds, or in {unit} as the onset is; "
                    f"give {option('event_unit', 's')} or {option('event_unit', unit)}"
                )
        length = seconds_in(unit, self._hints.fs)
        return value * length if length >= 1 else value / round(1 / length, 9)

    def _time(self, row: Row, key: str, earliest: float) -> float:
        if not (clock := self._clock(row, key)):
            return self._seconds(row, key)
        seconds, day = clock
        if self._is_elapsed:
            return seconds
        since_start, start = self._since_start(seconds), self._hints.start_time
        day = day or (re.sub(r"[T ]0?0:00(:00)?$", "", row.get("date", "")) if key == "onset" else None)
        if day and start and start.date() not in UNKNOWN_DATES:
            offsets = [(reading - start.date()).days * DAY_S + since_start for reading in possible_dates(day)]
            if not offsets:
                raise InputError(f"{shown(day)} is not a date")
            nearest: float = min(offsets, key=abs)  # of the readings day/month and month/day
            return round(nearest, 6)
        # An event in the recording's first second may be written as just before it.
        return max(round(earliest + (since_start - earliest + 1) % DAY_S - 1, 6), 0.0)
