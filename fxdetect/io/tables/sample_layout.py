"""Where the numbers lie in a text file of samples, judged from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from fxdetect.errors import InputError, option
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import (
    chosen_mark,
    decimal_mark,
    is_blank,
    is_number,
    is_value,
    refuse_thousands,
)
from fxdetect.io.base.text import find_delimiter, is_comment, numbered_rows, split_line, words
from fxdetect.io.base.times import time_unit
from fxdetect.signals.units import is_unit

NO_DELIMITER = "\n"

_BRACKETED = re.compile(r"(.*?)\s*[(\[\uff08]([^()\[\]]*)[)\]\uff09]")
_ROWS_TO_TELL = 100  # so many decimal fractions have one that begins with 0


@dataclass(frozen=True, kw_only=True)
class TableLayout:
    delimiter: str
    mark: str
    first_line: int  # of the samples, from 1
    width: int
    numeric: tuple[int, ...]  # the columns of numbers, among them any that begin blank
    blank: tuple[int, ...]
    clocks: tuple[int, ...]
    text: tuple[int, ...]
    shows_mark: bool  # whether its cells or its delimiter leave no doubt of the decimal mark
    header: list[str]
    names: list[str]
    units: list[str]
    titles: str


def is_sign(cell: str) -> bool:
    """A sign in place of a sample, such as a logger's `!` for a lead that is off."""
    return bool(re.fullmatch(r"[!*?_~^<>@.-]{1,3}", cell))


def holds_samples(lines: Sequence[str]) -> bool:
    """Whether most of the cells in the later lines are numbers."""
    rows = [cells for _, cells in numbered_rows(lines, find_delimiter(lines))]
    cells = [cell for row in rows[len(rows) // 2 :] for cell in row[:64] if not is_blank(cell)]
    return bool(cells) and 2 * sum(map(is_value, cells)) > len(cells)


def find_layout(lines: Sequence[str], decimal: str | None) -> TableLayout:
    if _is_settings(lines):
        raise InputError("holds settings, and no table of samples; it may be another file's header")
    delimiter = find_delimiter(lines)
    if delimiter == "," and _is_one_column(lines, decimal):
        delimiter, decimal = NO_DELIMITER, "comma"
    every = list(numbered_rows(lines, delimiter))
    rows = [(number, cells) for number, cells in every if not is_comment(lines[number - 1])]
    later = [cells for _, cells in rows[len(rows) // 2 :] if any(map(is_value, cells))]
    if not later:
        raise InputError("is text, but holds neither samples nor events in a layout that fxdetect knows")
    width = max(Counter(map(len, later)).items(), key=lambda item: (item[1], item[0]))[0]
    kinds = [_kind([row[column] for row in later[:30] if column < len(row)]) for column in range(width)]
    first = _first_row(rows, kinds)
    above = [
        (n, split_line(_attach_units(lines[n - 1].lstrip("#%/ "), delimiter), delimiter))
        for n, _ in every
        if n < first
    ]
    if width == 1:
        above = [(n, [lines[n - 1].strip(' \t"')]) for n, _ in above if not is_comment(lines[n - 1])]
    if delimiter == " ":  # where a title's words would pass for headings
        above = [(n, cells) for n, cells in above if len(cells) == width]
    header, units = _headings([cells for _, cells in above], kinds)
    kinds += ["blank"] * (len(header) - width)
    numeric = tuple(column for column, kind in enumerate(kinds) if kind in ("number", "blank"))
    data = [row for number, row in rows if number >= first]
    columns = [[row[column] for row in data if column < len(row)] for column in numeric]
    if delimiter == "," and not header and chosen_mark(decimal) != ".":
        _refuse_split_decimals(columns, above[-1][1] if above else [])
    mark = mark_of(columns, delimiter, decimal)
    named = [name_and_unit(*pair) for pair in zip(header, units, strict=True)] or [("", "")] * width
    return TableLayout(
        delimiter=delimiter,
        mark=mark,
        first_line=first,
        width=len(kinds),
        numeric=numeric,
        blank=tuple(column for column, kind in enumerate(kinds) if kind == "blank"),
        clocks=tuple(column for column, kind in enumerate(kinds) if kind == "clock"),
        text=tuple(column for column, kind in enumerate(kinds) if kind == "text"),
        shows_mark=bool(decimal) or delimiter == "," or has_marks(columns),
        header=header,
        names=[name for name, _ in named],
        units=[unit for _, unit in named],
        titles="\n".join(lines[: first - 1]),
    )


def has_marks(columns: list[list[str]]) -> bool:
    return any(("." in cell or "," in cell) and is_number(cell) for column in columns for cell in column)


def mark_of(columns: list[list[str]], delimiter: str, decimal: str | None) -> str:
    """The decimal mark of these columns of numbers. Refuses what may as well be a thousands mark."""
    for column in columns:
        if len(column) > 10 and not decimal:
            refuse_thousands(column)
    return decimal_mark(chain.from_iterable(columns), delimiter, decimal)


def _refuse_split_decimals(columns: list[list[str]], above: list[str]) -> None:
    """Commas may part the cells and mark the decimals too. Then every other column holds fractions."""

    def is_padded(column: list[str]) -> bool:
        return any(re.fullmatch(r"-?0\d+", cell) for cell in column)

    fractions = [column for column in columns[1:] if column and all(cell.isdecimal() for cell in column)]
    has_half = 2 * len(above) == len(columns) > 2 and all(column in fractions for column in columns[1::2])
    # Nothing writes the whole number -0.
    has_minus_zero = any("-0" in whole and part in fractions for whole, part in pairwise(columns))
    if has_half or has_minus_zero or (any(map(is_padded, fractions)) and not is_padded(columns[0])):
        raise InputError(
            "its commas seem to mark decimals as well as part the cells; save it with semicolons, "
            f"or give {option('decimal', 'point')} if each cell is a whole number"
        )


def _is_settings(lines: Sequence[str]) -> bool:
    """Lines of `name=value` to the end, under a `[section]`."""
    filled = [line.strip() for line in lines if line.strip()]
    has_section = any(re.fullmatch(r"\[[^\W\d][\w ]*\]", line) for line in filled)
    return has_section and all(re.match(r"[\w ]+=|[\[;]", line) for line in filled[len(filled) // 2 :])


def _attach_units(line: str, delimiter: str) -> str:
    """Where blanks separate the cells, `time (s)` is still one heading."""
    return re.sub(r"(?<=\w) +(?=[(\[])", "", line) if delimiter == " " else line


def _kind(cells: list[str]) -> str:
    filled = [cell for cell in cells if not is_blank(cell) and not is_sign(cell)]
    if not filled:
        return "blank"
    if 2 * sum(map(is_number, filled)) >= len(filled):
        return "number"
    return "clock" if 2 * sum(map(is_value, filled)) >= len(filled) else "text"


def _first_row(rows: list[tuple[int, list[str]]], kinds: list[str]) -> int:
    """The line of the first row with numbers wherever the later rows have them."""
    wanted = [column for column, kind in enumerate(kinds) if kind in ("number", "clock")]

    def is_data(cells: list[str]) -> bool:
        present = [cells[column] for column in wanted if column < len(cells)]
        has_content = any(cell.strip("-") for cell in present)  # dashes stand in a row of units
        return has_content and all(is_value(c) or is_blank(c) or is_sign(c) for c in present)

    def is_spoilt_data(cells: list[str]) -> bool:
        """A bad cell must not turn the first samples into headings. Channels may be called 1, 2, 3."""
        values = [cell for cell in cells if is_value(cell)]
        is_full = len(cells) >= len(kinds) and sum(map(bool, cells)) >= len(wanted)
        is_rate = not is_value(cells[0]) and re.search("rate|freq|fs|time|date|:|=", cells[0], re.IGNORECASE)
        numbering = all(re.fullmatch(r"\d\d?", cell) for cell in values)
        return is_full and len(values) == len(wanted) - 1 and not numbering and not is_rate

    for i, (number, cells) in enumerate(rows):
        following = rows[i + 1][1] if i + 1 < len(rows) else cells
        is_title = len(wanted) > 1 and sum(map(bool, cells)) == 1 and not is_data(following)
        is_heading = is_title or _numbers_the_columns(cells, following)
        if (is_data(cells) and not is_heading) or (is_spoilt_data(cells) and is_data(following)):
            return number
    raise InputError("is text, but has no row of numbers in its first lines")


def _numbers_the_columns(cells: list[str], following: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2..., after an empty cell if it writes an index."""
    named = cells[1:] if not cells[0] else cells
    counts_up = named == [str(column) for column in range(len(named))]
    fractions_follow = all(re.search(r"[.,]", cell) for cell in following[-len(named) :])
    return counts_up and (not cells[0] or (len(named) > 1 and fractions_follow))


def _headings(above: list[list[str]], kinds: list[str]) -> tuple[list[str], list[str]]:
    """The rows of names and of units that stand over the samples, as wide as each other, or empty."""
    needed = max((column + 1 for column, kind in enumerate(kinds) if kind != "blank"), default=1)
    filled = sum(kind != "blank" for kind in kinds)
    fitting = [row for row in above if len(row) >= needed and sum(map(bool, row)) >= min(filled, 2)]
    if len(kinds) == 1:
        # Under titles such as `Unit,uV`, an earlier line is another title.
        titles = [i for i, row in enumerate(fitting) if re.search(r"[:=]|[,;\t] *[^\s,;]", row[0])]
        fitting = [row for row in fitting[max(titles, default=-1) + 1 :] if len(row[0].split()) <= 3]
    if not fitting or (len(fitting[-1]) > len(kinds) and any(fitting[-1][len(kinds) + 8 :])):
        return [], []
    units: list[str] = []
    bare = [cell.strip("'()[] ") for cell in fitting[-1]]
    if len(fitting) > 1 and any(is_unit(cell) or time_unit(cell) or cell == "-" for cell in bare):
        units, fitting = [cell.strip("-") for cell in bare], fitting[:-1]
    header = [cell.strip("'") if cell.endswith("'") else cell for cell in fitting[-1]]
    header += [""] * (len(kinds) - len(header))
    return header, (units + [""] * len(header))[: len(header)]


def name_and_unit(heading: str, unit: str) -> tuple[str, str]:
    found = _BRACKETED.fullmatch(heading)
    if found and (is_unit(found[2]) or time_unit(found[2])):
        return found[1], found[2]
    return heading, unit


def _is_one_column(lines: Sequence[str], decimal: str | None) -> bool:
    """Whether lines such as `12,5` are one number each, and not two."""
    filled = [line.strip() for line in lines if line.strip() and not is_comment(line)]
    pattern = re.compile(r"[-+\u2212]?\d+(?:,(\d+)([eE][-+]?\d+)?)?")
    first = next((i for i, line in enumerate(filled) if pattern.fullmatch(line)), len(filled))
    found = [pattern.fullmatch(line) for line in filled[first:] if not is_blank(line) and not is_sign(line)]
    if not found or not all(found[:-1]):
        return False
    if decimal:
        return chosen_mark(decimal) == ","
    after = [match[1] or "" for match in found[:-1] if match]
    # No whole number is -0, or begins with 0 unless all are padded so.
    if any(line.startswith("-0,") for line in filled[first:]):
        return True
    if any(re.match(r"0\d", digits) for digits in after) and not any(
        re.match(r"-?0\d", line) for line in filled[first:]
    ):
        return True
    above = split_line(filled[first - 1], ",") if first else []
    if len(above) == 2 and words(filled[first - 1]):  # two headings, unless it is a title such as `Unit,uV`
        may_be_title = is_unit(above[1]) and len(after) >= _ROWS_TO_TELL
        if not may_be_title and above[0].casefold() not in ("unit", "units"):
            return False
    fractions = [digits for digits in after if digits]
    # Fractions of varying length do not end in 0.
    if len(fractions) >= _ROWS_TO_TELL and any(len(digits) > 1 and digits[-1] == "0" for digits in fractions):
        return False
    # A whole number has no comma. But a log may begin in the middle of a line.
    if not fractions or not all(after[1:]):
        return True
    raise InputError(
        f"{shown(filled[first])} may be one number or two; "
        f"give {option('decimal', 'comma')} (one) or {option('decimal', 'point')} (two)"
    )
