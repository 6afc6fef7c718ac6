"""What the columns of a table of events hold, judged from their headings and then from their cells."""

import re
from dataclasses import dataclass

from fxdetect._util.wording import listed
from fxdetect.errors import InputError
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import parse_number
from fxdetect.io.base.text import find_delimiter, is_comment, numbered_rows, split_line, words
from fxdetect.io.base.times import parse_clock, time_unit

TITLE_LINES = 100
TIMES = ("onset", "duration", "end")
# As in the headings `Start (hh:mm:ss)` and `End (min.sec)`.
CLOCK_FORMAT = re.compile(r"\b(hh?|mm|min)([:.](mm|min|ss|sec|ms|msec))+\b", re.IGNORECASE)

# The headings of each column, best first, without spaces, units of time or the words in `_FILLERS`.
HEADINGS = {
    "onset": ("onset", "start", "begin", "from", ""),
    "duration": ("duration", "dur", "length", "len"),
    "end": ("end", "stop", "offset", "to", "until", "finish"),
    "label": (
        *("eventtype", "trialtype", "label", "type", "event", "class", "annotation", "description"),
        *("eventlabel", "eventname", "name", "category", "symbol", "text", "value", "note", "comment"),
    ),
    "confidence": ("confidence", "probability"),
    "channels": ("channels", "channel"),
    "recordingduration": ("recordingduration",),
    "date": ("date", "startdate", "onsetdate", "begindate"),
    "file": tuple(
        thing + ending
        for thing in ("file", "recording", "record", "edf", "edffile", "eegfile", "path")
        for ending in ("", "name", "id", "path")
    ),
}
_FILLERS = ("time", "clock", "timestamp", "elapsed", "in", "of", "at", "hh", "mm", "ss")
SUBJECTS = ("seizure", "sz", "event")
_FRACTION = re.compile(r"\b(ss?|sec)\.(ms|msec)\b", re.IGNORECASE)  # seconds with three decimals
_TSE_VERSION = re.compile(r"\s*version\s*=\s*tse", re.IGNORECASE)
_TSE_HEADER = ["start", "stop", "label", "confidence"]


@dataclass(frozen=True)
class EventLayout:
    line: int  # of the header, from 1
    delimiter: str
    header: list[str]
    candidates: dict[str, list[int]]  # the columns whose headings suit each role, best first

    @property
    def columns(self) -> dict[str, int]:
        return {role: some[0] for role, some in self.candidates.items()}

    @property
    def is_tse(self) -> bool:
        return self.header is _TSE_HEADER

    @property
    def is_bids(self) -> bool:
        """BIDS says what these two mean, whatever other columns there are."""
        return self.delimiter == "\t" and self.header[:2] == ["onset", "duration"]

    def named(self, columns: list[int]) -> str:
        return listed(shown(self.header[i]) if self.header[i] else f"number {i + 1}" for i in columns)


def heading_key(heading: str) -> str | None:
    """The heading without what does not tell one column from another."""
    parts = words(heading)
    kept = [word for word in parts if word not in _FILLERS and not time_unit(word)]
    key = re.sub(r"(?<=.)(time|samples?)$", "", "".join(kept))
    bare = re.sub(f"^({'|'.join(SUBJECTS)})", "", key)
    return (bare if bare and any(bare in names for names in HEADINGS.values()) else key) if parts else None


def unit_in(heading: str) -> str | None:
    bare = _FRACTION.sub("s", CLOCK_FORMAT.sub("", heading))
    parted = re.sub(r"(?i)(?<=[a-z])(samples?)$", r" \1", bare)
    return next(filter(None, map(time_unit, words(parted))), None)


def find_event_layout(lines: list[str]) -> EventLayout | None:
    for number, line in enumerate(lines, 1):
        if _TSE_VERSION.match(line):
            return EventLayout(number, " ", _TSE_HEADER, _candidates(_TSE_HEADER))
    found = []
    for number, line in enumerate(lines, 1):
        for delimiter in "\t;,| ":
            header = split_line(line[:10_000].lstrip("# "), delimiter)
            roles = _candidates(header)
            is_prose = delimiter == " " and len(roles) < len(header) - 1
            if "onset" in roles and not is_prose and not any(map(parse_clock, header)):
                # The other headings may be unknown, if the onset's is beyond doubt.
                is_sure = heading_key(header[roles["onset"][0]]) == "onset" and (
                    delimiter != " " or not header[1:]
                )
                if len(roles) > 1 or (is_sure and not any(map(_is_numeric, header))):
                    found.append(EventLayout(number, delimiter, header, roles))
    return max(found, key=lambda layout: len(layout.candidates), default=None)


def _is_numeric(cell: str) -> bool:
    return bool(cell) and parse_number(cell) is not None


def _candidates(header: list[str]) -> dict[str, list[int]]:
    keys = [heading_key(cell) for cell in header]
    roles = {}
    for role, names in HEADINGS.items():
        # Seconds need no rate to be read.
        ranked = sorted(
            (key == "", unit_in(header[i]) not in (None, "s"), names.index(key), i)
            for i, key in enumerate(keys)
            if key in names
        )
        if ranked:
            roles[role] = [i for *_, i in ranked]
    return roles


def bare_layout(lines: list[str], duration_s: float | None) -> EventLayout:
    """Without headings, the second column is a duration or an end, if it cannot be the other."""
    delimiter = find_delimiter(lines)
    rows = [cells for number, cells in numbered_rows(lines, delimiter) if not is_comment(lines[number - 1])]
    pairs = [[parse_number(cell.replace(",", ".")) for cell in row[:2]] for row in rows]
    times = [[time for time in pair if time is not None] for pair in pairs]
    if times and all(len(pair) == 2 for pair in times):
        is_duration = any(second < first for first, second in times)
        if is_duration or max(end for _, end in times) <= (duration_s or 0) < max(map(sum, times)) - 1:
            header = ["onset", "duration" if is_duration else "end", "label"][: max(map(len, rows))]
            return EventLayout(0, delimiter, header, _candidates(header))
    raise InputError("has no headings that say what its columns are; add onset, duration (or end) and label")
