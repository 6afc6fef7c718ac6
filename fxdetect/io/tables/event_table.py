"""Events in a table: BIDS and SzCORE TSV, TUH's `.csv_bi` and `.tse`, and whatever a spreadsheet saves."""

import re
from dataclasses import dataclass
from pathlib import Path

from fxdetect.errors import InputError, note, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import MAX_EVENTS, EventHints, EventList
from fxdetect.io.base.numbers import (
    BLANKS,
    decimal_mark,
    is_number,
    is_time_unit,
    parse_clock,
    parse_number,
    words,
)
from fxdetect.io.base.text import (
    find_delimiter,
    is_comment,
    numbered_rows,
    read_text,
    split_line,
    with_quoted_breaks_joined,
)
from fxdetect.io.tables.event_times import EventTimes

# The headings of each column, best first, without spaces, units of time or the words in `_FILLERS`.
_HEADINGS = {
    "onset": ("onset", "start", "begin", "from", ""),
    "duration": ("duration", "dur", "length", "len"),
    "end": ("end", "stop", "offset", "to", "finish"),
    "label": (
        *("eventtype", "trialtype", "label", "type", "event", "class", "annotation", "description"),
        *("eventlabel", "eventname", "name", "category", "symbol", "text", "value", "note", "comment"),
    ),
    "confidence": ("confidence", "probability"),
    "channels": ("channels", "channel"),
    "recordingduration": ("recordingduration",),
    "date": ("date",),
    "file": ("file", "filename", "recording", "record"),
}
_FILLERS = ("time", "clock", "timestamp", "elapsed", "in", "of", "at")
_SUBJECTS = ("seizure", "sz", "event")
_TITLE_LINES = 100
_TSE_VERSION = re.compile(r"\s*version\s*=\s*tse", re.IGNORECASE)
_TSE_HEADER = ["start", "stop", "label", "confidence"]


@dataclass(frozen=True)
class _Table:
    line: int  # of the header, from 1
    delimiter: str
    header: list[str]
    columns: dict[str, int]


def is_event_table(text: str) -> bool:
    """Whether the headings are those of events. `time` and a label alone may as well be samples."""
    table = _find_table(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])
    if not table:
        return False
    if _key(table.header[table.columns["onset"]]) or {"duration", "end"} & table.columns.keys():
        return True
    rows = [split_line(line, table.delimiter) for line in text.split("\n")[table.line :][:20]]
    others = [cell for row in rows for i, cell in enumerate(row) if i != table.columns["onset"]]
    return any(cell.casefold() not in BLANKS for cell in others) and not any(map(is_number, others))


def read_event_table(path: Path, hints: EventHints) -> EventList:
    lines = read_text(path, encoding=hints.encoding).split("\n")
    if len(lines) > MAX_EVENTS:
        raise InputError(f"has more than {MAX_EVENTS:,} lines of events; split it")
    lines = with_quoted_breaks_joined(lines)
    table = _find_table(lines[:_TITLE_LINES]) or _bare_table(lines)
    rows = _rows(path, table, lines)
    numeric = [
        key for key in ("onset", "duration", "end", "confidence", "recordingduration") if key in table.columns
    ]
    mark = decimal_mark((row[key] for _, row in rows for key in numeric), table.delimiter, hints.decimal)
    headings = {key: table.header[i] for key, i in table.columns.items()}
    times = EventTimes(path, headings, [row for _, row in rows], mark, hints)
    events, durations = [], []
    named: dict[str, list[Event]] = {}
    for number, row in rows:
        try:
            if row["onset"].casefold() in BLANKS:
                warn(f"{path}: line {number} has no onset, and is left out")
                continue
            events.append(_event(row, times))
            durations.append(times.number(row.get("recordingduration", "")))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        if row.get("file"):
            named.setdefault(row["file"], []).append(events[-1])
    if events and "label" not in table.columns:
        note(f"{path}: has no column of labels, so each event is taken as a seizure")
    stated = re.search(r"duration\s*=\s*(\d{1,12}(\.\d+)?)", "\n".join(lines[: table.line]), re.IGNORECASE)
    duration_s = next(filter(None, durations), float(stated[1]) if stated else None)
    is_tse = table.header is _TSE_HEADER
    return EventList(
        format="TUH events" if is_tse or stated else "table of events",
        events=tuple(events),
        duration_s=max((event.end for event in events), default=None) if is_tse else duration_s,
        by_recording={name: tuple(some) for name, some in named.items()} if len(named) > 1 else {},
    )


def _key(heading: str) -> str | None:
    """The heading without what does not tell one column from another."""
    parts = words(heading)
    kept = [word for word in parts if word not in _FILLERS and not is_time_unit(word)]
    key = re.sub(r"(?<=.)(time|samples?)$", "", "".join(kept))
    bare = re.sub(f"^({'|'.join(_SUBJECTS)})", "", key)
    return (bare if bare and any(bare in names for names in _HEADINGS.values()) else key) if parts else None


def _find_table(lines: list[str]) -> _Table | None:
    for number, line in enumerate(lines, 1):
        if _TSE_VERSION.match(line):
            return _Table(number, " ", _TSE_HEADER, {"onset": 0, "end": 1, "label": 2, "confidence": 3})
    found = []
    for number, line in enumerate(lines, 1):
        for delimiter in "\t;,| ":
            header = split_line(line[:10_000].lstrip("# "), delimiter)
            keys = [_key(cell) for cell in header]
            columns = {
                column: keys.index(name)
                for column, names in _HEADINGS.items()
                for name in reversed(names)
                if name in keys
            }
            is_prose = delimiter == " " and len(columns) < len(header) - 1
            if (
                "onset" in columns
                and (len(columns) > 1 or keys == ["onset"])
                and not is_prose
                and not any(map(parse_clock, header))
            ):
                found.append(_Table(number, delimiter, header, columns))
    return max(found, key=lambda table: len(table.columns), default=None)


def _bare_table(lines: list[str]) -> _Table:
    """Without headings, the second column is known to be a duration if it is ever less than the onset."""
    delimiter = find_delimiter(lines)
    rows = [cells for number, cells in numbered_rows(lines, delimiter) if not is_comment(lines[number - 1])]
    pairs = [[parse_number(cell.replace(",", ".")) for cell in row[:2]] for row in rows]
    times = [[time for time in pair if time is not None] for pair in pairs]
    if all(len(pair) == 2 for pair in times) and any(second < first for first, second in times):
        header = ["onset", "duration", "label"][: max(map(len, rows))]
        return _Table(0, delimiter, header, {name: i for i, name in enumerate(header)})
    raise InputError("has no headings that say what its columns are; add onset, duration (or end) and label")


def _rows(path: Path, table: _Table, lines: list[str]) -> list[tuple[int, dict[str, str]]]:
    rows = []
    for number, cells in numbered_rows(lines, table.delimiter):
        if number <= table.line or cells == table.header or is_comment(lines[number - 1]):
            continue
        if table.delimiter == " " and table.columns.get("label") == len(table.header) - 1:
            cells[len(table.header) - 1 :] = [" ".join(cells[len(table.header) - 1 :])]
        if any(cells[len(table.header) :]):
            raise InputError(
                f"line {number} has {len(cells)} cells under {len(table.header)} headings; "
                "put quotes around a cell that holds the delimiter"
            )
        if len(cells) < len(table.header) and number == len(lines):
            if len(cells) <= max(table.columns.get(key, 0) for key in ("onset", "duration", "end", "label")):
                warn(f"{path}: is cut short (truncated) in line {number}, which is left out")
                continue
            warn(f"{path}: its last line is short of cells; it may be cut short")
        rows.append((number, {key: cells[i] if i < len(cells) else "" for key, i in table.columns.items()}))
    return rows


def _event(row: dict[str, str], times: EventTimes) -> Event:
    onset, duration = times.of(row)
    label = _unguarded(row.get("label", "seizure"))
    channels = _unguarded(row.get("channels", ""))
    names = () if channels.casefold() in ("", "n/a", "term") else tuple(map(str.strip, channels.split(",")))
    return Event(onset, duration, label or "n/a", times.number(row.get("confidence", "")), names)


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking the text for a formula."""
    return cell[1:] if re.match(r"'\s*[-=+@]", cell) else cell
