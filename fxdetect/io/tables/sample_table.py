"""Samples in CSV, TSV or plain text: a column for each channel, and perhaps one of times."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.progress import progress
from fxdetect.errors import InputError, note, warn
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import shown, size_of
from fxdetect.io.base.matrix import array_contents
from fxdetect.io.base.numbers import DAY_S, is_time_unit, parse_clock, parse_number, possible_dates, words
from fxdetect.io.base.text import is_comment, open_text, split_line
from fxdetect.io.base.timing import TimeBase, timing
from fxdetect.io.tables.sample_layout import NO_DELIMITER, TableLayout, find_layout

MAX_BYTES = 1 << 31

_HEAD_LINES = 400
_CHUNK_LINES = 4096
_WIDE = 64  # a table with more columns than this, and fewer rows than columns, has a channel in each row
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|fs|sfreq|srate|rate)\b(?: ?[(\[]hz[)\]])?"
    r'[\s:=,;"]+(\d{1,9}(?:[.,]\d+)?)[\s,;"]*(k?)',
    re.IGNORECASE,
)
_TIME_WORDS = {
    "time",
    "times",
    "t",
    "timestamp",
    "timestamps",
    "elapsed",
    "datetime",
    "zeit",
    "temps",
    "tiempo",
}
_INDEX_WORDS = {
    "sample",
    "samples",
    "index",
    "idx",
    "n",
    "no",
    "number",
    "row",
    "frame",
    "unnamed",
    "0",
    "count",
}
_LABEL_WORDS = {"label", "labels", "class", "target", "marker", "event", "events", "seizure", "annotation"}


def read_sample_table(path: Path, hints: Hints) -> Contents:
    with open_text(path, encoding=hints.encoding, limit=MAX_BYTES) as file:
        head = list(islice(file, _HEAD_LINES))
        layout = find_layout([line.rstrip("\n") for line in head], hints.decimal)
        table = read_numbers(path, chain(head, file), layout)
    fs = stated_rate(layout.titles)
    if not layout.header and table.shape[1] > _WIDE and table.shape[1] > len(table) != 0:
        rows = [split_line(line, layout.delimiter) for line in head[layout.first_line - 1 :] if line.strip()]
        names = [row[0] for row in rows] if 0 not in layout.numeric and len(rows) == len(table) else []
        return array_contents("text, a channel in each row", table, hints, fs=fs, names=names)
    values = table.T
    columns = {column: i for i, column in enumerate(layout.numeric) if not np.isnan(values[i]).all()}
    times = _take_times(path, layout, values, columns, replace(hints, fs=hints.fs or fs))
    if left_out := [
        name for i, name in enumerate(layout.names) if name and i not in (*layout.numeric, layout.clock)
    ]:
        note(f"{path}: columns of text are left out: {', '.join(map(shown, left_out))}")
    contents = array_contents(
        "text",
        times.spread(values[list(columns.values())]),
        hints,
        fs=times.fs or fs,
        names=[layout.names[column] for column in columns],
        units=[layout.units[column] for column in columns],
    )
    # A column of labels among the channels would hand a detector the answer.
    signals = (replace(s, is_auxiliary=s.channel.name.casefold() in _LABEL_WORDS) for s in contents.signals)
    return replace(contents, signals=tuple(signals), start_time=times.start_time)


def stated_rate(titles: str) -> float | None:
    found = _RATE.search(titles)
    if not found:
        return None
    in_kilohertz = titles[found.start(2) : found.start(2) + 3].casefold() == "khz"
    return float(found[1].replace(",", ".")) * (1000 if in_kilohertz else 1) or None


def read_numbers(path: Path, lines: Iterable[str], layout: TableLayout) -> FloatArray:
    """Rows x the layout's numeric columns, and then its clock column in seconds."""
    parser, remaining = _Parser(path, layout), islice(lines, layout.first_line - 1, None)
    chunks = []
    with progress(f"reading {path.name}", size_of(path)) as advance:
        while chunk := list(islice(remaining, _CHUNK_LINES)):
            chunks.append(parser.parse(chunk))
            advance(sum(map(len, chunk)))
    parser.finish()
    table = np.concatenate(chunks)
    table[np.isinf(table)] = np.nan
    return table


class _Parser:
    """Clean chunks go through NumPy. Any other is read cell by cell, which can say what is wrong."""

    def __init__(self, path: Path, layout: TableLayout) -> None:
        self._path, self._layout = path, layout
        self._next_line = layout.first_line
        self._complaint = ""  # of a row that is no data, and may only be a footer
        self._blank_rows = self._blank_run = 0
        self._width = len(layout.numeric) + (layout.clock is not None)

    def parse(self, lines: list[str]) -> FloatArray:
        first, self._next_line = self._next_line, self._next_line + len(lines)
        table = None if self._complaint or self._blank_run else self._parse_clean(lines)
        return np.array(list(self._rows(lines, first))).reshape(-1, self._width) if table is None else table

    def finish(self) -> None:
        if self._complaint:
            warn(f"{self._path}: is cut short or has a footer: {self._complaint}, so the samples end there")
        if self._blank_rows:
            note(f"{self._path}: {self._blank_rows} blank rows are skipped; write NaN for a missing sample")

    def _parse_clean(self, lines: list[str]) -> FloatArray | None:
        layout = self._layout
        if layout.clock is not None or len(layout.numeric) < layout.width or not lines[0].strip():
            return None
        if layout.mark == ",":
            if layout.delimiter == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        delimiter = None if layout.delimiter in (" ", NO_DELIMITER) else layout.delimiter
        try:
            table = np.loadtxt(lines, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
        except (ValueError, TypeError):
            return None
        return table if table.shape == (len(lines), layout.width) else None

    def _rows(self, lines: list[str], first: int) -> Iterator[list[float]]:
        layout = self._layout
        for number, line in enumerate(lines, first):
            cells = split_line(line.rstrip("\n\x1a\0"), layout.delimiter)
            if not any(cells) and line.strip() != '""':  # which is how pandas writes a lone NaN
                self._blank_run += 1
            elif not is_comment(line) and cells != layout.header:
                row = self._row(cells, number, ends=line.endswith("\n"))
                if row and self._complaint:
                    raise InputError(f"{self._complaint}; mend or empty it")
                if row:
                    self._blank_rows, self._blank_run = self._blank_rows + self._blank_run, 0
                    yield row

    def _row(self, cells: list[str], number: int, *, ends: bool) -> list[float] | None:
        layout = self._layout
        # Where blanks separate the cells, nothing shows which of them is absent.
        is_short = len(cells) < layout.width and (not ends or layout.delimiter == " ")
        if is_short or any(cells[layout.width :]):
            self._complaint = self._complaint or f"line {number} has {len(cells)} cells, not {layout.width}"
            return None
        cells += [""] * (layout.width - len(cells))
        row = [parse_number(cells[column], layout.mark) for column in layout.numeric]
        if None in row:
            cell = cells[layout.numeric[row.index(None)]]
            self._complaint = self._complaint or f"line {number} has {shown(cell)} where a number should be"
            return None
        if layout.clock is not None:
            row.append(_clock_seconds(cells[layout.clock]))
        return [value for value in row if value is not None]


def _clock_seconds(cell: str) -> float:
    """Since 1970 if the date is unambiguous by its form, and else since midnight."""
    seconds, day = parse_clock(cell) or (math.nan, None)
    dates = possible_dates(day) if day and day[:4].isdigit() else []
    return seconds + DAY_S * (dates[0].toordinal() - datetime(1970, 1, 1).toordinal()) if dates else seconds


def _suits_rate(step: float, fs: float | None) -> bool:
    return not fs or any(math.isclose(step * fs, per_second, rel_tol=0.01) for per_second in (1, 1e3, 1e6))


def _take_times(
    path: Path, layout: TableLayout, values: FloatArray, columns: dict[int, int], hints: Hints
) -> TimeBase:
    """The timing of the rows. Columns of times and row numbers are removed from `columns`."""
    found: list[tuple[FloatArray, str | None]] = []
    for column, i in list(columns.items()):
        heading = words(layout.names[column])
        unit = next((word for word in words(layout.units[column]) + heading if is_time_unit(word)), None)
        steps = np.diff(values[i][np.isfinite(values[i])])
        rises = len(steps) > 0 and np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.01
        if len(columns) == 1 or not rises:
            continue
        # A first column without a heading must be beyond doubt, since it may be a channel.
        is_ramp = not heading and column == layout.numeric[0] and len(steps) >= 10
        if set(heading) <= _INDEX_WORDS and (
            np.median(steps) == 1 if heading else is_ramp and all(steps == 1)
        ):
            note(f"{path}: its column {column + 1} numbers the rows, and is no channel")
        elif _TIME_WORDS & set(heading) or (unit and (len(heading) == 1 or layout.units[column])):
            found.append((values[i], unit))
        elif is_ramp and steps.min() > 0.4 * steps.max() and _suits_rate(float(steps.mean()), hints.fs):
            note(f"{path}: its first column rises steadily, and is taken as the time")
            found.append((values[i], None))
        else:
            continue
        del columns[column]
    if found:
        return timing(path, *found[0], hints)
    if layout.clock is None or not np.isfinite(values[-1]).any():
        return TimeBase(None)
    clock = values[-1] + DAY_S * np.cumsum(np.diff(values[-1], prepend=values[-1][0]) < -DAY_S / 2)
    first = float(clock[np.isfinite(clock)][0])
    result = timing(path, clock - first, "s", replace(hints, time_unit=None))
    day = datetime(1970 if first >= 1000 * 3600 else 1900, 1, 1)
    return replace(result, start_time=day + timedelta(seconds=first))
