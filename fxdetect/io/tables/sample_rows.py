"""The numbers in the rows of a table of samples."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.progress import progress
from fxdetect._util.wording import listed
from fxdetect.errors import InputError, note, warn
from fxdetect.io.base.files import shown, size_of
from fxdetect.io.base.numbers import is_blank, is_number, parse_number
from fxdetect.io.base.text import is_comment, split_line
from fxdetect.io.base.times import DAY_S, UNIX_EPOCH, parse_clock, possible_dates
from fxdetect.io.tables.sample_layout import NO_DELIMITER, TableLayout, has_marks, is_sign, mark_of

MAX_BYTES = 1 << 31

_CHUNK_LINES = 4096
# What instruments and C libraries print where they have no reading.
_NO_READING = re.compile(
    r"ovf|err(or)?|lo|ol|leads?[-_ ]?off!?|over(flow|load|range)?|sat(urated)?|missing|invalid"
    r"|-?1\.#(qnan|ind|inf)0*|-?nan\(\w*\)",
    re.IGNORECASE,
)


def read_numbers(path: Path, lines: Iterable[str], layout: TableLayout) -> tuple[FloatArray, list[int]]:
    """Rows x the layout's numeric columns and then its clocks, in seconds; and the rows with a remark."""
    parser, remaining = _Parser(path, layout), islice(lines, layout.first_line - 1, None)
    chunks = []
    with progress(f"reading {path.name}", size_of(path)) as advance:
        while chunk := list(islice(remaining, _CHUNK_LINES)):
            chunks.append(parser.parse(chunk))
            advance(sum(map(len, chunk)))
    parser.finish()
    table = np.concatenate(chunks)
    table[np.isinf(table)] = np.nan
    return table, parser.remarks


class _Parser:
    """Clean chunks go through NumPy. Any other is read cell by cell, which can say what is wrong."""

    def __init__(self, path: Path, layout: TableLayout) -> None:
        self._path, self._layout = path, layout
        self._next_line = layout.first_line
        self._complaint = ""  # of a row that is no data, and may only be a footer
        self._blank_rows = self._blank_run = 0
        self._width = len(layout.numeric) + len(layout.clocks)
        self._signs = Counter[str]()
        self._late_text: dict[int, str] = {}  # the first in each column that began blank
        self._short_lines: list[int] = []
        self._n_rows = self._asides = 0
        self.remarks: list[int] = []

    def parse(self, lines: list[str]) -> FloatArray:
        first, self._next_line = self._next_line, self._next_line + len(lines)
        if not self._layout.shows_mark:
            self._look_for_mark(lines)
        table = None if self._complaint or self._blank_run else self._parse_clean(lines)
        if table is None:
            return np.array(list(self._rows(lines, first))).reshape(-1, self._width)
        self._n_rows += len(table)
        return table

    def finish(self) -> None:
        if self._complaint:
            warn(f"{self._path}: is cut short or has a footer: {self._complaint}, so the samples end there")
        if self._blank_rows:
            note(f"{self._path}: {self._blank_rows} blank rows are skipped; write NaN for a missing sample")
        if self._asides:
            note(f"{self._path}: {self._asides} comments or repeated headings among its samples are skipped")
        if self._signs:
            signs = listed(map(shown, self._signs))
            warn(f"{self._path}: {self._signs.total()} cells have {signs} for a number, and count as missing")
        if self._short_lines:
            warn(
                f"{self._path}: {len(self._short_lines)} rows are short of cells, first in line "
                f"{self._short_lines[0]}; their last channels count as missing"
            )
        for column, cell in self._late_text.items():
            note(f"{self._path}: the text in its column {column + 1}, such as {shown(cell)}, is left out")

    def _look_for_mark(self, lines: list[str]) -> None:
        """A table may begin with whole numbers, as when the amplifier starts at 0."""
        layout, text = self._layout, "".join(lines)
        if "." not in text and "," not in text:
            return
        rows = [split_line(line, layout.delimiter) for line in lines if not is_comment(line)]
        columns = [[row[i] for row in rows if i < len(row)] for i in layout.numeric]
        if has_marks(columns):
            self._layout = replace(layout, mark=mark_of(columns, layout.delimiter, None), shows_mark=True)

    def _parse_clean(self, lines: list[str]) -> FloatArray | None:
        layout = self._layout
        if layout.clocks or len(layout.numeric) < layout.width or not lines[0].strip():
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
            elif is_comment(line) or cells == layout.header:
                self._asides += 1
            else:
                row = self._row(cells, number, ends=line.endswith("\n"))
                if row and self._complaint:
                    raise InputError(f"{self._complaint}; mend or empty it")
                if row:
                    self._blank_rows, self._blank_run = self._blank_rows + self._blank_run, 0
                    yield row
                    self._n_rows += 1

    def _row(self, cells: list[str], number: int, *, ends: bool) -> list[float] | None:
        layout = self._layout
        if len(cells) <= 2 and _is_missing(whole := " ".join(cells)):  # in place of a whole row
            self._signs[whole] += 1
            return [math.nan] * self._width
        # Where blanks separate the cells, nothing shows which of them is absent.
        is_short = len(cells) < layout.width and (not ends or layout.delimiter == " ")
        extra = [cell for cell in cells[layout.width :] if cell]
        if is_short or any(re.match(r"\W*\d", cell) for cell in extra):
            self._complaint = self._complaint or f"line {number} has {len(cells)} cells, not {layout.width}"
            return None
        lacks_cells = any(column >= len(cells) and column not in layout.blank for column in layout.numeric)
        cells += [""] * (layout.width - len(cells))
        row, has_text = [], bool(extra) or any(not is_blank(cells[i]) for i in layout.text)
        for column in layout.numeric:
            if (value := parse_number(cell := cells[column], layout.mark)) is None:
                if _is_missing(cell):
                    self._signs[cell] += 1
                elif column in layout.blank and not is_number(cell):
                    has_text = bool(self._late_text.setdefault(column, cell))
                else:
                    self._complaint = (
                        self._complaint or f"line {number} has {shown(cell)} where a number should be"
                    )
                    return None
            row.append(math.nan if value is None else value)
        clocks = [_clock_seconds(cells[column]) for column in layout.clocks]
        for column, seconds in zip(layout.clocks, clocks, strict=True):
            if math.isnan(seconds) and not is_blank(cells[column]):
                self._complaint = (
                    self._complaint or f"line {number} has {shown(cells[column])} where a time should be"
                )
                return None
        if extra:  # a remark after the last column
            self._late_text.setdefault(layout.width, extra[0])
        if has_text and any(map(math.isnan, row)):
            self.remarks.append(self._n_rows)
        if lacks_cells:
            self._short_lines.append(number)
        return row + clocks


def _is_missing(cell: str) -> bool:
    return is_sign(cell) or bool(_NO_READING.fullmatch(cell))


def _clock_seconds(cell: str) -> float:
    """Since 1970 if the date is unambiguous by its form, and else since midnight."""
    seconds, day = parse_clock(cell) or (math.nan, None)
    dates = possible_dates(day) if day and (day[:4].isdigit() or re.search("[A-Za-z]", day)) else []
    return seconds + DAY_S * (dates[0] - UNIX_EPOCH.date()).days if dates else seconds
