"""Numbers and times of day, as spreadsheets in any country spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime

from fxdetect.errors import InputError, option
from fxdetect.io.base.files import shown

DAY_S = 86_400
_SPREADSHEET_ERRORS = ("#n/a", "#num!", "#div/0!", "#value!", "#ref!", "#name?", "#null!")
BLANKS = frozenset(("", "n/a", "na", "nan", "-nan", "null", "none", "-", "--", "?", *_SPREADSHEET_ERRORS))

_SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours", "hrs"), 3600.0),
}
_SAMPLE_WORDS = ("sample", "samples", "index", "idx", "frame", "frames")
_SPACERS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([ '{other}]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH = rf"(?i:{'|'.join(MONTHS)})[A-Za-z]{{0,6}}\.?"
_DATE = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{1,4}}\.?[-/ ]?{_MONTH}[-/ ,]{{0,2}}\d{{1,4}}"
    rf"|{_MONTH}[- ]\d\d?[- ,]{{1,2}}\d{{4}}"
)
_CLOCK = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>{_DATE})[T ,]+)?"
    r"(?:(?P<h>\d{1,3})(?P<mark>[:.])(?P<m>[0-5]?\d)(?P=mark)|(?P<only_m>\d{1,4}):)(?P<s>[0-5]?\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)?(?:Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE | re.ASCII,
)
_MAY_BE_CLOCK = re.compile(r":|\..*\.|\d ?[hT_] ?\d")
# Other spellings of a time, and the one that `_CLOCK` knows.
_RESPELLED = [
    (re.compile(pattern, re.IGNORECASE | re.ASCII), plain)
    for pattern, plain in (
        (r"(?<=\d)(st|nd|rd|th)\b|(?<=[ap])\.(?=m)|(?<=[ap]\.m)\.|(?<= ) |(?<= )at ", ""),
        (r"^(\d{4})(\d\d)(\d\d)[T _](\d\d):?(\d\d):?(\d\d)", r"\1-\2-\3 \4:\5:\6"),
        (r"(\d\d?) ?h ?(\d\d?) ?m(?:in)? ?([\d.,]+) ?s?$", r"\1:\2:\3"),
        (rf"({_MONTH} \d\d?) ([\d:.]+) (\d{{4}})$", r"\1 \3 \2"),
        (rf"^(\d\d?:[\d:.]+(?: ?[AP]M)?),? ({_DATE})$", r"\2 \1"),
        (r"^(1899-12-3[01]|1900-01-00|0?0[/.]0?1[/.]1900|1/0/1900)[T ]", ""),  # a spreadsheet's day 0
    )
]


def parse_number(cell: str, mark: str = ".") -> float | None:
    """The cell's value, given the decimal mark: NaN if it is blank, and None if it is no number."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = unicodedata.normalize("NFKC", cell).translate(_SPACERS).strip().lstrip("'")
    if text.casefold() in BLANKS:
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
    return is_number(cell) or parse_clock(cell) is not None


def is_number(cell: str) -> bool:
    return any((value := parse_number(cell, mark)) is not None and not math.isnan(value) for mark in ".,")


def decimal_mark(cells: Iterable[str], delimiter: str, chosen: str | None) -> str:
    """Whether these cells have decimal points or commas. Only `1,234` and its like can be either."""
    if chosen:
        if chosen.casefold() not in (".", ",", "point", "comma"):
            raise InputError(f"{option('decimal')} is point or comma, not {chosen!r}")
        return "," if chosen.casefold() in (",", "comma") else "."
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


def parse_clock(cell: str) -> tuple[float, str | None] | None:
    """Seconds since midnight and the date as written, from `13:05:09.5`, `13.05.09`, `5:09` or ISO 8601."""
    if len(cell) > 80 or not _MAY_BE_CLOCK.search(cell):
        return None
    text = cell.strip(" \t'[]")
    if not (found := _CLOCK.fullmatch(text)) or text.startswith("1899") or "1900" in (found["date"] or ""):
        for pattern, plain in _RESPELLED:
            text = pattern.sub(plain, text)
        if not (found := _CLOCK.fullmatch(text)):
            return None
    hours, minutes = int(found["h"] or 0), int(found["m"] or found["only_m"])
    seconds = float(found["s"].replace(",", "."))
    if found["only_m"] and (found["half"] or found["date"]):
        hours, minutes, seconds = minutes, int(seconds), 0.0
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    return 3600 * hours + 60 * minutes + seconds, found["date"]


def time_of_day(moment: datetime) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def possible_dates(text: str) -> list[date]:
    """What a date may mean: `01/02/2024` has two readings."""
    if not re.fullmatch(_DATE, text):
        return []
    parts = [int(part) for part in re.findall(r"\d+", text)]
    if named := re.search("[A-Za-z]{3}", text):
        parts.insert(1, MONTHS.index(named[0].upper()) + 1)
    first, second, third = parts
    year = third if third > 99 else third + (1900 if third >= 85 else 2000)
    readings = [parts] if first > 31 else [[year, second, first], [year, first, second]]
    dates = []
    for reading in readings[:1] if named else readings:
        try:
            dates.append(date(*reading))
        except ValueError:
            continue
    return dates


def words(heading: str) -> list[str]:
    """The words of a column's heading: `startTime (s)` has start, time and s."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]{2}|[A-Z][a-z])|(?<=[a-z])(?=[A-Z][a-z]{2})", " ", heading)
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_time_unit(word: str) -> bool:
    return word in _SECONDS_IN or word in _SAMPLE_WORDS


def seconds_in(unit: str, fs: float | None) -> float:
    """The length of a unit of time, which may be `samples`."""
    if unit.casefold() in _SAMPLE_WORDS:
        if not fs:
            raise InputError(f"its times count samples; give their rate with {option('fs')}")
        return 1 / fs
    if unit.casefold() not in _SECONDS_IN:
        raise InputError(f"{unit!r} is not a unit of time; choose s, ms, us, min, h or samples")
    return _SECONDS_IN[unit.casefold()]
