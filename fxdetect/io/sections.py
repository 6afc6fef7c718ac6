"""A filter's second-order sections in a file: rows of b0 b1 b2 a0 a1 a2, as text or in a `.npy` or `.mat`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.format import MAGIC_PREFIX

from fxdetect._util.arrays import FloatArray
from fxdetect._util.output import StrPath
from fxdetect.errors import InputError
from fxdetect.io.arrays.matlab import is_matlab, load_variables
from fxdetect.io.base.files import check_size, foreign_errors, read_head, reading, shown
from fxdetect.io.base.numbers import is_blank, parse_number
from fxdetect.io.base.text import is_comment, read_text

MAX_BYTES = 1 << 20

_ROW = "b0 b1 b2 a0 a1 a2"
_HEADING = re.compile(r"\W*" + r"\W+".join(_ROW.split()) + r"\W*", re.IGNORECASE)
# A remark after the numbers, the name that they are assigned to, and what stands around them.
_NO_NUMBERS = re.compile(r'(?<=[^\s"])\s*[#%].*|^\s*[A-Za-z_]\w*\s*=|(np\.)?array|[][()"]')
_ACCOUNTING = re.compile(r"^[^#%]*\([\d.]+(,\d+)?\)")  # a spreadsheet's (1.5) is negative


def read_sections(path: StrPath) -> FloatArray:
    """The rows, n x 6."""
    with reading(file := Path(path)):
        check_size(file, MAX_BYTES)
        head = read_head(file, 128)
        if head.startswith(MAGIC_PREFIX):
            with foreign_errors("NumPy"):
                rows = np.array(np.load(file, mmap_mode="r", allow_pickle=False))
        else:
            rows = (
                _from_matlab(load_variables(file))
                if is_matlab(head)
                else _from_text(read_text(file, has_option=False))
            )
        if not _are_rows(rows):
            raise InputError(f"holds no sections; it needs rows of six real numbers, {_ROW}")
        return np.atleast_2d(rows).astype(np.float64)


def _are_rows(value: Any) -> bool:
    is_real = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    return is_real and value.ndim in (1, 2) and value.shape[-1] == 6 and value.size > 0


def _from_text(text: str) -> FloatArray:
    """Numbers parted by spaces or commas. Brackets are passed over, and a semicolon may end a row."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        code = "" if is_comment(line) else _NO_NUMBERS.sub(" ", line).strip()
        if _HEADING.fullmatch(code):
            continue
        for cells in _rows_in(code):
            values = [parse_number(cell.replace(",", ".")) for cell in cells]
            if None in values or any(map(is_blank, cells)) or _ACCOUNTING.search(line):
                raise InputError(
                    f"line {number}, {shown(line.strip())}, is not numbers; give six finite ones, {_ROW}"
                )
            if len(values) != 6:
                raise InputError(f"line {number} has {len(values)} numbers, and a section has six: {_ROW}")
            rows.append(values)
    return np.array(rows)


def _rows_in(code: str) -> list[list[str]]:
    """Between a spreadsheet's semicolons or tabs, a comma is the decimal mark."""
    cells = re.split(r"\s*[;\t]\s*", code.rstrip(";"))
    if len(cells) == 6 and all(re.fullmatch(r"[^\s,]+(,[^\s,]+)?", cell) for cell in cells):
        return [cells]
    return [cells for row in code.split(";") if (cells := re.findall(r"[^\s,]+", row))]


def _from_matlab(variables: dict[str, Any]) -> FloatArray:
    """The one matrix of six columns, times the scale values `G` that MATLAB keeps apart."""
    gains = [np.ravel(value) for name, value in variables.items() if name.lower() == "g"]
    found = [value for name, value in variables.items() if name.lower() != "g" and _are_rows(value)]
    if len(found) != 1 or any(each.dtype.kind not in "iuf" for each in gains):
        raise InputError(
            f"holds {len(found)} matrices of six columns; save one, with any gains as numbers in G"
        )
    rows = np.atleast_2d(found[0]).astype(np.float64)
    rows[0, :3] *= np.prod([np.prod(each.astype(np.float64)) for each in gains])
    return rows
