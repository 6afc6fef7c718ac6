"""Times of day, dates and units of time, as people and programs spell them."""

import re
from datetime import date, datetime, time, timedelta

from fxdetect.errors import InputError, option

DAY_S = 86_400
UNKNOWN_DATES = (date(1900, 1, 1), date(1985, 1, 1))  # a time of day alone, and EDF's anonymous date
UNIX_EPOCH = datetime(1970, 1, 1)
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nanoseconds"), "ns"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("h", "hour", "hours", "hrs"), "h"),
    **dict.fromkeys(("sample", "samples", "index", "idx", "frame", "frames"), "samples"),
}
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
        (r"^(1899-12-3[01]|1900-01-00|0?0[/.]0?1[/.]1900|1/0/1900|0 days)[T ]", ""),  # day 0
    )
]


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


def on_day(day: date, seconds: float) -> datetime:
    return datetime.combine(day, time()) + timedelta(seconds=seconds)


def parse_start_time(start: datetime | str | None) -> datetime | None:
    if not isinstance(start, str):
        return start and start.replace(tzinfo=None)
    seconds, day = parse_clock(start if start.count(":") != 1 else f"{start}:00") or (DAY_S, None)
    dates = set(possible_dates(day) if day else UNKNOWN_DATES[:1])
    if seconds >= DAY_S or len(dates) != 1:
        raise InputError(f"{option('start_time')} is hh:mm:ss or yyyy-mm-dd hh:mm:ss, not {start!r}")
    return on_day(dates.pop(), seconds)


def time_unit(word: str) -> str | None:
    """The usual name of the unit of time that the word spells: s, ms, us, ns, min, h or samples."""
    return _UNITS.get(word.casefold())


def seconds_in(word: str, fs: float | None) -> float:
    """The length of a unit of time, which may be `samples`."""
    if not (unit := time_unit(word)):
        raise InputError(f"{word!r} is not a unit of time; choose s, ms, us, min, h or samples")
    if unit != "samples":
        return _SECONDS_IN[unit]
    if not fs:
        raise InputError(f"its times count samples; give their rate with {option('fs')}")
    return 1 / fs
