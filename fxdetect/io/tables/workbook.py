"""The sheets of an `.xlsx` workbook, as lines of tab-separated text. No formula or macro is run."""

import csv
import io
import re
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from fxdetect.errors import InputError
from fxdetect.io.base.files import foreign_errors, shown, zip_names

MAX_UNPACKED_BYTES = 1 << 26
MAX_COLUMNS = 256

_MAX_ROWS = 1 << 20  # all that a sheet can have


def is_workbook(path: Path) -> bool:
    return "xl/workbook.xml" in zip_names(path)


def read_sheets(path: Path, rows: int = _MAX_ROWS) -> dict[str, list[str]]:
    """The first `rows` lines of each sheet that holds something, by its name."""
    import openpyxl

    sheets = {}
    with path.open("rb") as file, foreign_errors("xlsx"):
        if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES:,} bytes; save the events as CSV")
        # One view has each formula's stored result, and the other shows which cells are formulas.
        books = [openpyxl.load_workbook(file, read_only=True, data_only=flag) for flag in (True, False)]
        for views in zip(*(book.worksheets for book in books), strict=True):
            for view in views:
                view.reset_dimensions()  # which some writers state wrongly
            pairs = islice(zip(*(view.iter_rows() for view in views), strict=True), rows)
            lines = [_line(*pair) for pair in pairs]
            if any(line.strip() for line in lines):
                sheets[views[0].title] = [*lines, ""]
    return sheets


def _line(cells: tuple[Any, ...], sources: tuple[Any, ...]) -> str:
    if any(cell.value is not None for cell in cells[MAX_COLUMNS:]):
        raise InputError(f"has more than {MAX_COLUMNS} columns; save the events as CSV")
    texts = []
    for cell, source in zip(cells[:MAX_COLUMNS], sources, strict=False):
        # A formula that gives empty text has a stored type, and one that was never worked out has none.
        is_pending = source.data_type == "f" and cell.value is None and cell.data_type == "n"
        texts.append(shown(str(source.value)).strip("'") if is_pending else _text(cell))
    out = io.StringIO()
    csv.writer(out, delimiter="\t", lineterminator="").writerow(texts if any(texts) else [])
    return out.getvalue()


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
        # Whoever types 1:40 gets hours and minutes, and may have meant minutes and seconds.
        is_as_typed = not seconds and not re.search("s|AM", cell.number_format)
        return clock if is_as_typed else f"{clock}:{seconds:09.6f}"
    if isinstance(value, datetime):
        has_time = value.time() != time() or "h" in cell.number_format.lower()
        return value.isoformat(" ") if has_time else value.date().isoformat()
    return "" if value is None else " ".join(str(value).split())
