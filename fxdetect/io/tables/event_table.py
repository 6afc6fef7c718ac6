"""Events in a table: BIDS and SzCORE TSV, TUH's `.csv_bi` and `.tse`, and whatever a spreadsheet saves."""

from dataclasses import replace
from pathlib import Path

from fxdetect._util.wording import listed
from fxdetect.errors import InputError, messages_held, note, option, warn
from fxdetect.events import Event, is_seizure
from fxdetect.io.base.contents import MAX_EVENTS, EventHints, EventList
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import decimal_mark, is_blank, is_number, is_value
from fxdetect.io.base.text import (
    is_comment,
    numbered_rows,
    read_text,
    split_line,
    unguarded,
    with_quoted_breaks_joined,
    words,
)
from fxdetect.io.base.times import parse_clock, time_unit
from fxdetect.io.tables.event_labels import labels_in
from fxdetect.io.tables.event_layout import (
    TIMES,
    TITLE_LINES,
    EventLayout,
    bare_layout,
    find_event_layout,
    heading_key,
    unit_in,
)
from fxdetect.io.tables.event_owners import owner_columns
from fxdetect.io.tables.event_times import EventTimes, Row
from fxdetect.io.tables.event_titles import (
    refuse_stated_unit,
    shift_to_recording,
    stated_duration,
    warn_of_other_recording,
)
from fxdetect.io.tables.workbook import is_workbook, read_sheets

_LENGTH_WORDS = {"duration", "dur", "length", "end", "stop", "offset"}
_MAX_TITLES = 100_000
_SAME_TIME_S = 1.0  # a clock is often written to the second


def is_event_table(text: str) -> bool:
    """Whether the headings are those of events. `time` and a label alone may as well be samples."""
    layout = find_event_layout(text.split("\n", TITLE_LINES)[:TITLE_LINES])
    if not layout:
        return False
    onset = layout.columns["onset"]
    if heading_key(layout.header[onset]) or {"duration", "end"} & layout.columns.keys():
        return True
    rows = [split_line(line, layout.delimiter) for line in text.split("\n")[layout.line :][:20]]
    others = [cell for row in rows for i, cell in enumerate(row) if i != onset]
    return not all(map(is_blank, others)) and not any(map(is_number, others))


def is_event_workbook(path: Path) -> bool:
    return is_workbook(path) and any(
        is_event_table("\n".join(lines)) for lines in read_sheets(path, TITLE_LINES).values()
    )


def read_event_table(path: Path, hints: EventHints) -> EventList:
    if is_workbook(path):
        return _from_workbook(path, hints)
    lines = read_text(path, encoding=hints.encoding).split("\n")
    if len(lines) > MAX_EVENTS:
        raise InputError(f"has more than {MAX_EVENTS:,} lines of events; split it")
    return _from_lines(path, with_quoted_breaks_joined(lines), hints)


def _from_workbook(path: Path, hints: EventHints) -> EventList:
    """Where several sheets hold events, each is taken to be of the recording that it is named for."""
    sheets = read_sheets(path)
    if not sheets:
        raise InputError("is an empty workbook")
    headed = [name for name, lines in sheets.items() if find_event_layout(lines[:TITLE_LINES])]
    names = headed or [next(iter(sheets))]
    if others := [name for name in sheets if name not in names]:
        note(f"{path}: sheets without headings of events are not read: {listed(map(shown, others))}")
    lists = {}
    for name in names:
        try:
            lists[name] = _from_lines(path, sheets[name], hints)
        except InputError as error:
            raise InputError(f"sheet {shown(name)}: {error}") from None
    if len(lists) == 1:
        return replace(lists[names[0]], format="workbook of events")
    by_recording: dict[str, tuple[Event, ...]] = {}
    for name, found in lists.items():
        for owner, events in (found.by_recording or {name: found.events}).items():
            by_recording[owner] = by_recording.get(owner, ()) + events
    return EventList(format="workbook of events", by_recording=by_recording)


def _from_lines(path: Path, lines: list[str], hints: EventHints) -> EventList:
    layout = find_event_layout(lines[:TITLE_LINES]) or bare_layout(lines, hints.duration_s)
    if not layout.line:
        note(f"{path}: has no headings, and its columns can only be {', '.join(layout.header)}")
    table = _rows(path, layout, lines)
    cells = [[row[i] for row in table.values()] for i in range(len(layout.header))]
    owners = owner_columns(path, layout, cells, hints.recording_name or "")
    names = ["/".join(unguarded(row[i]) for i in owners) for row in table.values()]
    columns, labels, unread = _columns(path, layout, cells, owners, hints)
    rows = [{role: row[i] for role, i in columns.items()} for row in table.values()]
    numeric = [role for role in (*TIMES, "confidence", "recordingduration") if role in columns]
    mark = decimal_mark((row[role] for row in rows for role in numeric), layout.delimiter, hints.decimal)
    titles = "\n".join(lines[: max(layout.line - 1, 0)])[:_MAX_TITLES]
    headings = {role: layout.header[i] for role, i in columns.items()}
    in_seconds = layout.is_bids or layout.is_tse
    has_unit = in_seconds or unit_in(headings["onset"]) or hints.event_unit
    if rows and is_number(rows[0]["onset"]) and not has_unit:
        units = [f"unit {cells[i][0]}" for i in unread if "unit" in layout.header[i].casefold()]
        refuse_stated_unit("\n".join([titles, *units]))
    times = EventTimes(path, headings, rows, mark, hints, in_seconds=in_seconds)
    by_clock = any(parse_clock(row["onset"]) for row in rows)
    shift = 0.0 if by_clock else shift_to_recording(path, titles, hints)
    events, durations = [], []
    named: dict[str, list[Event]] = {}
    for number, row, label, name in zip(table, rows, labels, names, strict=True):
        try:
            events.append(_event(row, label, times, shift))
            durations.append(times.number(row.get("recordingduration", "")))
            if blank := [i for i in owners if is_blank(table[number][i])]:
                raise InputError(f"its cell under {layout.named(blank)} is empty; name its recording")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        if owners:
            named.setdefault(name, []).append(events[-1])
    _check_rivals(path, layout, columns, table, mark, hints)
    _warn_of_open_ends(path, dict(zip(table, rows, strict=True)), labels)
    warn_of_other_recording(path, titles, hints.recording_name or "")
    stated = stated_duration(titles)
    duration_s = next(filter(None, durations), stated) if len(named) <= 1 else None
    return EventList(
        format="TUH events" if layout.is_tse or stated else "table of events",
        events=() if named else tuple(events),
        duration_s=max((event.end for event in events), default=None) if layout.is_tse else duration_s,
        by_recording={name: tuple(some) for name, some in named.items()},
        durations_s={name: s for name, s in zip(names, durations, strict=True) if s and named},
        unread={layout.header[i]: frozenset(cells[i]) for i in unread},
    )


def _rows(path: Path, layout: EventLayout, lines: list[str]) -> dict[int, list[str]]:
    """Each event's cells, by the number of its line."""
    rows, width, columns = {}, len(layout.header), layout.columns
    for number, cells in numbered_rows(lines, layout.delimiter):
        if number <= layout.line or cells == layout.header:
            continue
        if layout.delimiter == " " and columns.get("label") == width - 1:
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]
        padded = cells + [""] * (width - len(cells))
        # A label in the first column may begin with the mark of a comment.
        if is_comment(lines[number - 1]) and not (columns["onset"] and is_value(padded[columns["onset"]])):
            if any(map(is_value, cells[1:])):
                note(f"{path}: line {number} is a comment, and is left out")
            continue
        if any(cells[width:]):
            raise InputError(
                f"line {number} has {len(cells)} cells under {width} headings; "
                "put quotes around a cell that holds the delimiter"
            )
        if len(cells) < width and number == len(lines):
            if len(cells) <= max(columns.get(role, 0) for role in (*TIMES, "label")):
                warn(f"{path}: is cut short (truncated) in line {number}, which is left out")
                continue
            warn(f"{path}: its last line is short of cells; it may be cut short")
        if all(is_blank(padded[i]) for i in layout.candidates["onset"]):
            warn(f"{path}: line {number} has no onset, and is left out")
            continue
        rows[number] = padded[:width]
    return rows


def _columns(
    path: Path, layout: EventLayout, cells: list[list[str]], owners: list[int], hints: EventHints
) -> tuple[dict[str, int], list[str], list[int]]:
    """The column that is read for each role but the label, each row's label, and the columns left over."""
    filled = [i for i, column in enumerate(cells) if not all(map(is_blank, column))]
    columns = {role: i for role, i in layout.columns.items() if role not in ("label", "file")}
    if not filled:
        return columns, [], []
    asked_unit = time_unit(hints.event_unit or "")
    for role in set(TIMES) & columns.keys():
        usable = [i for i in layout.candidates[role] if i in filled] or [columns[role]]
        in_unit = [i for i in usable if asked_unit and unit_in(layout.header[i]) == asked_unit]
        columns[role] = (in_unit or usable)[0]
    timed = [i for role in TIMES for i in layout.candidates.get(role, [])]
    spare = [
        i for i in filled if i not in (*columns.values(), *owners, *timed) and layout.header[i] != "dateTime"
    ]
    lengths = [i for i in spare if _LENGTH_WORDS & set(words(layout.header[i]))]
    if lengths and not {"duration", "end"} & columns.keys():
        raise InputError(
            f"its column {layout.named(lengths)} is not understood; head it duration (s) or end (s)"
        )
    label, labels = labels_in(path, layout, cells, spare, hints.labels_from)
    if unread := [i for i in filled if i in spare + timed and i not in (*columns.values(), label)]:
        if not {"duration", "end"} & columns.keys() and any(map(is_seizure, set(labels))):
            warn(f"{path}: its seizures have no length; head {layout.named(unread)} duration if it gives it")
        note(f"{path}: these columns are not read: {layout.named(unread)}")
    return columns, labels, unread


def _check_rivals(
    path: Path,
    layout: EventLayout,
    columns: dict[str, int],
    table: dict[int, list[str]],
    mark: str,
    hints: EventHints,
) -> None:
    """Where two columns give the same thing, such as a duration and an end, they must agree."""

    def seconds(role: str, column: int) -> list[float]:
        """Each row's onset by that column, or its duration if the column is a duration or an end."""
        chosen = {key: columns[key] for key in ("onset", "date") if key in columns} | {role: column}
        rows = [{key: cells[i] for key, i in chosen.items()} for cells in table.values()]
        headings = {key: layout.header[i] for key, i in chosen.items()}
        with messages_held():
            times = EventTimes(path, headings, rows, mark, hints, in_seconds=layout.is_bids)
            return [onset if role == "onset" else duration for onset, duration in map(times.of, rows)]

    length = "duration" if "duration" in columns else "end"
    for role in TIMES:
        read_role = "onset" if role == "onset" else length
        for rival in layout.candidates.get(role, []):
            read = columns[read_role]
            units = [unit_in(layout.header[i]) for i in (columns[role], rival)]
            # A bare `time` or `sample` may be of anything. `min` beside `sec` is a part of the onset.
            is_part = units[1] in ("min", "h") and heading_key(layout.header[read]) == ""
            is_vague = heading_key(layout.header[rival]) == "" and not is_part
            is_settled = hints.event_unit and units[0] != units[1]  # the user has chosen between them
            if rival == read or is_vague or is_settled:
                continue
            try:
                pairs = list(zip(table.items(), seconds(read_role, read), seconds(role, rival), strict=True))
            except InputError:
                continue  # it cannot be read, so it is no other reading
            for (number, cells), ours, theirs in pairs:
                # Where the duration is blank, the end is read.
                is_blank_pair = is_blank(cells[rival]) or (role != read_role and is_blank(cells[read]))
                if not is_blank_pair and abs(ours - theirs) > _SAME_TIME_S:
                    doubt = f"its columns {layout.named([read, rival])} give different times in line {number}"
                    if not layout.is_bids:
                        flag = f", or choose by its unit with {option('event_unit')}" * (units[0] != units[1])
                        remedy = "give the whole time in one column" if is_part else f"remove one{flag}"
                        raise InputError(f"{doubt}; {remedy}")
                    warn(f"{path}: {doubt}; the first is read")
                    break


def _warn_of_open_ends(path: Path, rows: dict[int, Row], labels: list[str]) -> None:
    """Where no seizure has a length, they are marks. Where only some lack one, it has been lost."""
    seizures = [number for number, label in zip(rows, labels, strict=True) if is_seizure(label)]
    lacking = [n for n in seizures if all(is_blank(rows[n].get(role, "")) for role in ("duration", "end"))]
    if 0 < len(lacking) < len(seizures):
        warn(f"{path}: the seizures in these lines have no duration or end: {listed(lacking)}")


def _event(row: Row, label: str, times: EventTimes, shift: float) -> Event:
    onset, duration = times.of(row)
    channels = unguarded(row.get("channels", ""))
    names = () if channels.casefold() in ("", "n/a", "term") else tuple(map(str.strip, channels.split(",")))
    onset = round(onset + shift, 9) if shift else onset
    return Event(onset, duration, label, times.number(row.get("confidence", "")), names)
