"""Samples in CSV, TSV or plain text: a column for each channel, and perhaps some of times."""

import re
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.wording import listed
from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import shown
from fxdetect.io.base.matrix import array_contents
from fxdetect.io.base.text import HEAD_LINES, open_text, split_line
from fxdetect.io.tables.sample_layout import TableLayout, find_layout, name_and_unit
from fxdetect.io.tables.sample_rows import MAX_BYTES, read_numbers
from fxdetect.io.tables.sample_times import Column, split_columns, time_base, warn_of_counting
from fxdetect.io.tables.sample_titles import stated_rates, stated_unit
from fxdetect.io.tables.serial_logs import as_cells

_WIDE = 64  # a table with more columns than this, and fewer rows than columns, has a channel in each row
_ODD_ROWS = 3  # at the top, which may be titles made of numbers
_UNLIKELY = 0.005  # a share of the rows
_FAR = 10  # times a channel's whole range


def read_sample_table(path: Path, hints: Hints) -> Contents:
    with open_text(path, encoding=hints.encoding, limit=MAX_BYTES) as file:
        lines = as_cells(file)
        head = list(islice(lines, HEAD_LINES))
        layout = find_layout([line.rstrip("\n") for line in head], hints.decimal)
        table, remarks = read_numbers(path, chain(head, lines), layout)
    stated = stated_rates(path, layout, hints.fs)
    rows = [split_line(line, layout.delimiter) for line in head[layout.first_line - 1 :] if line.strip()]
    by_row = not layout.header and table.shape[1] > _WIDE and table.shape[1] > len(table) != 0
    columns = _of_rows(layout, table, rows) if by_row else _of_columns(path, layout, table, rows)
    if not by_row and (titles := _numeric_titles(path, layout, columns, hints.fs)):
        columns = [replace(column, values=column.values[titles:]) for column in columns]
        remarks = [row - titles for row in remarks if row >= titles]
    channels, times, counters = split_columns(columns, hints.fs or (stated[0].fs if stated else None))
    if not channels:
        raise InputError("holds no samples")
    values = np.array([column.values for column in channels])
    # A row with a time, a remark and no sample is no sample. The times show whether one is missing.
    if times and (idle := [row for row in remarks if np.isnan(values[:, row]).all()]):
        note(f"{path}: {len(idle)} rows hold a remark and no samples, and are left out")
        values = np.delete(values, idle, axis=1)
        times, counters = (
            [replace(c, values=np.delete(c.values, idle)) for c in some] for some in (times, counters)
        )
    warn_of_counting(path, channels)
    base, rate_origin = time_base(path, times, counters, stated, hints)
    contents = array_contents(
        "text, a channel in each row" if by_row else "text",
        base.spread(values),
        hints,
        fs=base.fs,
        names=[column.name for column in channels],
        units=[column.unit or stated_unit(layout) for column in channels],
        rate_origin=rate_origin.replace("its column", "its row") if by_row else rate_origin,
        names_origin="the first cell of each row" if by_row else "its headings",
    )
    return replace(contents, start_time=base.start_time)


def _of_rows(layout: TableLayout, table: FloatArray, rows: list[list[str]]) -> list[Column]:
    is_named = 0 not in layout.numeric and len(rows) == len(table)
    table = table[:, : table.shape[1] - (layout.width - 1 in layout.blank)]  # after a last delimiter
    return [
        Column(i + 1, *name_and_unit(rows[i][0] if is_named else "", ""), values)
        for i, values in enumerate(table)
    ]


def _of_columns(path: Path, layout: TableLayout, table: FloatArray, rows: list[list[str]]) -> list[Column]:
    """The columns that hold numbers or clock times. The others are mentioned."""
    columns = [
        Column(i + 1, layout.names[i], layout.units[i], values, is_clock=i in layout.clocks)
        for i, values in zip((*layout.numeric, *layout.clocks), table.T, strict=True)
    ]
    if odd := [
        name for name in layout.names if re.search(r"(^|\s)[-+]?\d+[.,]\d+$", name) and len(layout.names) == 1
    ]:
        warn(f"{path}: {shown(odd[0])} is taken as a heading; if it is a sample, mend it")
    empty = [column for column in columns if np.isnan(column.values).all()]
    if named := [shown(column.name) for column in empty if column.name]:
        note(f"{path}: columns without a number are left out: {listed(named)}")
    for i in layout.text[:12]:
        cells = [row[i] for row in rows if i < len(row) and row[i]]
        # Digits that keep changing are samples that could not be read, as in `A0:517`.
        has_samples = len({re.sub(r"\D", "", cell) for cell in cells}) > max(len(cells) // 10, 5)
        (warn if has_samples else note)(
            f"{path}: its column {shown(layout.names[i]) if layout.names[i] else i + 1} holds text, "
            f"such as {shown(next(iter(cells), ''))}, and is left out"
        )
    _warn_of_turns(path, layout, rows)
    return [column for column in columns if column not in empty]


def _warn_of_turns(path: Path, layout: TableLayout, rows: list[list[str]]) -> None:
    """A table may have a row for each value, and a column that says which channel it is of."""
    for i, name in enumerate(layout.names):
        if i in layout.text or name.casefold() in ("channel", "chan", "ch", "electrode", "lead"):
            cells = [row[i] for row in rows if i < len(row)]
            turn = len(set(cells))
            if 1 < turn <= len(cells) // 4 and cells[turn:] == cells[:-turn]:
                warn(
                    f"{path}: its rows take turns as {listed(map(shown, cells[:turn]))}, and are read as one "
                    "series; if those are channels, give each a column"
                )


def _numeric_titles(path: Path, layout: TableLayout, columns: list[Column], fs: float | None) -> int:
    """How many of the first rows are no samples, such as one that gives each channel's length."""
    length = len(columns[0].values) if columns else 0
    if length < 10 * _ODD_ROWS:
        return 0
    later = [column.values[_ODD_ROWS:] for column in columns]
    lowest, highest = (np.array([end.reduce(values) for values in later]) for end in (np.fmin, np.fmax))
    wholes = np.array([np.mean(values == np.rint(values)) for values in later])
    titles, remedy = 0, f"if it is no sample, remove it or give {option('span')}"
    for row, values in enumerate(np.array([column.values[:_ODD_ROWS] for column in columns]).T):
        filled = ~np.isnan(values)
        given, count = set(values[filled].tolist()), length - row - 1
        beyond = np.maximum(values - highest, lowest - values)
        is_far = ((beyond > _FAR * (highest - lowest)) & (highest > lowest))[filled].all()
        # Whole numbers over columns of fractions, or the other way round.
        alike = np.where(values == np.rint(values), wholes, 1 - wholes)[filled]
        is_unlike = not row and 0 not in given and (alike < _UNLIKELY).all() and length * _UNLIKELY > 1
        is_odd = any(given) and (is_far or is_unlike)
        line = f"{path}: line {layout.first_line + row}"
        is_sure = is_odd or len(columns) > 1
        is_counting = (np.diff(values) == 1).all()
        if is_sure and count in given and given <= {count, len(columns), fs}:
            note(f"{line} gives the number of samples, and is not one of them")
            return row + 1
        if is_sure and row == titles and given == {fs} and (beyond > 0)[filled].all():
            note(f"{line} gives the rate, and is no sample")
            titles += 1
        elif is_odd:
            how = "far from every later sample" if is_far else "written unlike the later samples"
            warn(f"{line} is {how}; {remedy}")
            break
        elif not (row or layout.header) and len(values) > 2 and values[0] in (0, 1) and is_counting:
            warn(f"{line} may only number the columns; {remedy}")
    return titles
