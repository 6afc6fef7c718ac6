"""What the columns of a table of events hold, judged from their headings and then from their cells."""

import re
from dataclasses import dataclass
from pathlib import Path

from fxdetect.errors import InputError, note, option, warn
from fxdetect.events import is_seizure, mentions_seizure
from fxdetect.io.base.files import listed, shown
from fxdetect.io.base.numbers import BLANKS, is_number, is_time_unit, parse_clock, parse_number, words
from fxdetect.io.base.text import find_delimiter, is_comment, numbered_rows, split_line

TITLE_LINES = 100
TIMES = ("onset", "duration", "end")

# The headings of each column, best first, without spaces, units of time or the words in `_FILLERS`.
_HEADINGS = {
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
    "date": ("date",),
    "file": tuple(
        thing + ending
        for thing in ("file", "recording", "record", "edf", "edffile", "eegfile", "path")
        for ending in ("", "name", "id", "path")
    ),
}
_OWNER = re.compile(
    r"(subject|sub|patient|participant|animal|case|study|exam|session|run|recording|record|file)(id|no|number|name)?"
)
_FILLERS = ("time", "clock", "timestamp", "elapsed", "in", "of", "at", "hh", "mm", "ss")
_REMARKS = ("note", "comment", "description", "text")
_SUBJECTS = ("seizure", "sz", "event")
_COUNTS = {"n", "no", "nr", "num", "number", "id", "count", "row", "unnamed", "0"}
_FEW_CLASSES = 5
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", ""), False),
}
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
    kept = [word for word in parts if word not in _FILLERS and not is_time_unit(word)]
    key = re.sub(r"(?<=.)(time|samples?)$", "", "".join(kept))
    bare = re.sub(f"^({'|'.join(_SUBJECTS)})", "", key)
    return (bare if bare and any(bare in names for names in _HEADINGS.values()) else key) if parts else None


def unit_in(heading: str) -> str | None:
    return next(filter(is_time_unit, words(re.sub(r"(?i)(?<=[a-z])(samples?)$", r" \1", heading))), None)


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
    for role, names in _HEADINGS.items():
        # Seconds need no rate to be read.
        ranked = sorted(
            (key == "", unit_in(header[i]) not in (None, "s", "sec", "secs", "seconds"), names.index(key), i)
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


def is_owner(heading: str) -> bool:
    """Whether it is the heading of patients, runs or the like."""
    return bool(_OWNER.fullmatch("".join(words(heading))))


def labels_in(
    path: Path, layout: EventLayout, cells: list[list[str]], spare: list[int], asked: str | None
) -> tuple[int | None, list[str]]:
    """The column of labels among the `spare` ones, and each row's label."""
    if asked:
        named = [
            i for i, heading in enumerate(layout.header) if heading.casefold() == asked.strip().casefold()
        ]
        if not named and asked.casefold() != "none":
            raise InputError(f"has no column {asked!r}; it has {layout.named(list(range(len(cells))))}")
        return (
            (named[0], _labels(layout.header[named[0]], cells[named[0]]))
            if named
            else (None, ["seizure"] * len(cells[0]))
        )
    labels = {i: _labels(layout.header[i], cells[i]) for i in spare}
    meant = {label for some in labels.values() for label in set(some) if is_seizure(label)}
    seizures = {i: {row for row, label in enumerate(labels[i]) if label in meant} for i in spare}
    flags = [i for i in spare if _is_flag(layout.header[i], cells[i]) and mentions_seizure(layout.header[i])]
    headed = [i for i in layout.candidates.get("label", []) if i in spare]
    is_of_seizures = mentions_seizure(layout.header[layout.columns["onset"]])
    if flags or is_of_seizures:  # then a remark is no label
        headed = [i for i in headed if seizures[i] or heading_key(layout.header[i]) not in _REMARKS]
    if (chosen := next(iter(headed + flags + [i for i in spare if seizures[i]]), None)) is None:
        named = [i for i, heading in enumerate(layout.header) if is_seizure(heading)]
        blank = [i for i in layout.candidates.get("label", []) + named if not _filled(cells[i])]
        if blank and not is_of_seizures:
            return blank[0], ["n/a"] * len(cells[0])
        unknown = [i for i in spare if _may_label(layout.header[i], cells[i])]
        if unknown and not is_of_seizures:
            raise InputError(
                f"its labels may be in the column {layout.named(unknown)}; "
                f"name it with {option('labels_from')}, "
                f"or give {option('labels_from', 'none')} if every row is a seizure"
            )
        note(f"{path}: has no column of labels, so each event is taken as a seizure")
        return None, ["seizure"] * len(cells[0])
    if rivals := [
        i for i in spare if seizures[i] - seizures[chosen] or (i in flags and seizures[i] != seizures[chosen])
    ]:
        doubt = f"its columns {layout.named([chosen, *rivals])} disagree on which rows are seizures"
        if not (layout.is_bids and layout.header[chosen] in ("trial_type", "eventType")):
            raise InputError(f"{doubt}; choose one with {option('labels_from')}")
        warn(f"{path}: {doubt}; the first is read, and {option('labels_from')} chooses another")
    if is_of_seizures and not seizures[chosen]:
        warn(
            f"{path}: its headings speak of seizures, and its labels in {layout.named([chosen])} do not; "
            f"{option('labels_from', 'none')} makes every row a seizure"
        )
    return chosen, labels[chosen]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell.casefold() not in BLANKS]


def _may_label(heading: str, cells: list[str]) -> bool:
    """Row numbers, times, measurements and a patient's name are no labels."""
    counts_up = cells in ([str(first + row) for row in range(len(cells))] for first in (0, 1))
    is_index = counts_up and (len(cells) > _FEW_CLASSES or set(words(heading)) <= {*_COUNTS, *_SUBJECTS})
    is_measured = all(map(is_number, _filled(cells))) and any(re.search(r"[.,]\d*[1-9]", c) for c in cells)
    return not (is_index or is_measured or is_owner(heading) or heading_key(heading) in ("", "date"))


def _is_flag(heading: str, cells: list[str]) -> bool:
    """Whether the column says yes or no to its own heading, as `seizure` over 0 and 1 does."""
    is_named = heading_key(heading) not in (None, "", *_HEADINGS["label"])
    is_count = "#" in heading or bool(_COUNTS & set(words(heading)))
    return is_named and not is_count and all(cell.casefold() in _FLAGS for cell in cells)


def _labels(heading: str, cells: list[str]) -> list[str]:
    if _is_flag(heading, cells):
        subject = " ".join(
            word for word in words(heading) if word not in ("is", "has", "flag", "present", "label")
        )
        return [(subject or heading) if _FLAGS[cell.casefold()] else "bckg" for cell in cells]
    return [unguarded(cell) or "n/a" for cell in cells]


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking the text for a formula."""
    return cell[1:] if re.match(r"'\s*[-=+@]", cell) else cell
