"""Numbers, as spreadsheets in any country spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from fxdetect.errors import InputError, option
from fxdetect.io.base.files import shown
from fxdetect.io.base.times import parse_clock

_SPREADSHEET_ERRORS = ("#n/a", "#num!", "#div/0!", "#value!", "#ref!", "#name?", "#null!")
_BLANKS = frozenset(("", "n/a", "na", "nan", "-nan", "null", "none", "-", "--", "?", *_SPREADSHEET_ERRORS))

_SPACERS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([ '{other}]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return cell.casefold() in _BLANKS


def parse_number(cell: str, mark: str = ".") -> float | None:
    """The cell's value, given the decimal mark: NaN if it is blank, and None if it is no number."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = unicodedata.normalize("NFKC", cell).translate(_SPACERS).strip().lstrip("'")
    if is_blank(text):
        return math.nan
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^-+0-9{mark}]", "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def lone_number(text: str) -> float | None:
    """A number with no others beside it to show the decimal mark. None if it is none, or has two readings."""
    readings = {value for mark in ".," if (value := parse_number(text, mark)) is not None}
    return value if len(readings) == 1 and math.isfinite(value := readings.pop()) else None


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a time."""
    return is_number(cell) or parse_clock(cell) is not None


def is_number(cell: str) -> bool:
    return any((value := parse_number(cell, mark)) is not None and not math.isnan(value) for mark in ".,")


def chosen_mark(decimal: str | None) -> str | None:
    """The decimal mark that the user named, if any."""
    marks = {".": ".", "point": ".", ",": ",", "comma": ","}
    if decimal and decimal.casefold() not in marks:
        raise InputError(f"{option('decimal')} is point or comma, not {decimal!r}")
    return marks[decimal.casefold()] if decimal else None


def decimal_mark(cells: Iterable[str], delimiter: str, chosen: str | None) -> str:
    """Whether these cells have decimal points or commas. Only `1,234` and its like can be either."""
    if mark := chosen_mark(chosen):
        return mark
    doubtful = []
    for cell in cells:
        if "," in cell or "." in cell:
            with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
            if (with_point is None) != (with_comma is None):
                return "." if with_comma is None else ","
            if with_point is not None:
                doubtful.append(cell)
    with_commas = [cell for cell in doubtful if "," in cell]
    if delimiter == ";" and len(with_commas) == len(doubtful):
        return "," if doubtful else "."
    if with_commas or delimiter == ";":
        raise either_mark((with_commas or doubtful)[0])
    return "."


def refuse_thousands(column: Sequence[str]) -> None:
    """Refuse a column such as 264, 1.125, 980: whole numbers with a thousands mark look just like that."""
    marked = [cell for cell in column if "." in cell or "," in cell]
    could_be = marked and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
    if could_be and any(re.fullmatch(r"[-+]?[1-9]\d\d", cell) for cell in column):
        raise either_mark(marked[0])


def either_mark(cell: str) -> InputError:
    return InputError(
        f"{shown(cell)} may have a decimal or a thousands mark; "
        f"give {option('decimal', 'point')} or {option('decimal', 'comma')}"
    )
