"""What the lines above a table of samples say of its rate and its unit."""

import re
from collections.abc import Iterator
from pathlib import Path

from fxdetect.errors import InputError, option, warn
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import lone_number, parse_number
from fxdetect.io.base.times import seconds_in, time_unit
from fxdetect.io.base.timing import Claim
from fxdetect.io.tables.sample_layout import TableLayout
from fxdetect.signals.units import is_unit

_MAX_LINE = 2000
_NUMBER = r"[-+]?(?:\d+(?:[.,'\u2019]\d+|[ \xa0\u202f\u2009]\d{3}(?!\d))*\.?|[.,]\d+)(?:e[-+]?\d+)?"
_HERTZ = r"(k|kilo|m|mega)?(?:hz|hertz|sps|(?:s|sa|samples?) ?(?:/|per ) ?s(?:ec(?:ond)?)?|/s)"
_STATEMENT = re.compile(
    r"(?:(?<![^\W_])(?P<rate>sampl(?:e|ing)[-_ ]?(?:rate|freq(?:uency)?)|fs|sfreq|srate"
    r"|(?:(?:down|re|sub)?-?sampled|decimated) (?:to|at)(?= [\d.,]+ ?k?hz))"
    r"|(?<![^\W_])sampl(?:e|ing)[-_ ]?(?:interval|period)"
    # Any other word before `rate`, such as baud or heart, makes it the rate of something else.
    r"|(?:^|[,;\t|])[\W_]*?"
    r"(?P<loose>(?:(?:data|acquisition|output|scan|recording|signal|adc|e[cemo]g)[-_ ]?)?rate))"
    r"(?:[-_ ]?[(\[]?(?:in )?(?P<unit>[a-zµμ/]{1,12})[)\]]?(?=\s*[:=,;\t\"]|(?<=[)\]]) ))?"
    r'(?P<gap>[\s:=,;"]+)(?P<value>[-+.,]?\d.*?)(?=$|[\s,;|"]+[^\W\d][\w ]*[:=])',
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(rf"(?<![\w.,])({_NUMBER} ?[a-zµμ]+) ?(?:/|per )sample\b", re.IGNORECASE)
_SETTING = re.compile(r'^[\W_]*([^\W\d_]+)[ \t:=,;"]+([^\s,;"]+)[ \t,;"]*$', re.MULTILINE)
_OTHER_RATE = re.compile(
    r"\b(orig(inal)?|native|max(imum)?|min(imum)?|video|audio|camera|acc(el\w*)?|gyro\w*|imu)"
    r"[-_. ]*(sampl|fs)\w*"
    r"|(decimat|(down|sub)-?sampl)\w*[-_ :=]*(by|factor|ratio|x)?[ :=]*([2-9]|1\d)\d?\b(?! ?k?hz)",
    re.IGNORECASE,
)


def stated_unit(layout: TableLayout) -> str:
    """Above one bare column, the title may call it a unit in any language."""
    settings = _SETTING.findall(layout.titles[:100_000])
    is_bare = layout.width == 1 and not layout.header
    units = {
        unit for key, unit in settings if key.lower() in ("unit", "units") or (is_bare and is_unit(unit))
    }
    return units.pop() if len(units) == 1 and all(map(is_unit, units)) else ""


def stated_rates(path: Path, layout: TableLayout, fs: float | None) -> list[Claim]:
    """Every rate that the titles give. One that cannot be read whole is refused, unless `fs` is given."""
    claims = []
    for number, line in enumerate(layout.titles.split("\n"), 1):
        for rate in _rates(line[:_MAX_LINE], layout):
            if rate is not None:
                claims.append(Claim(f"its title in line {number}", rate))
            elif not fs:
                raise InputError(
                    f"the rate in line {number}, {shown(line.strip(), 60)}, cannot be read for certain; "
                    f"give {option('fs')}"
                )
    if claims and not fs and (other := _OTHER_RATE.search(layout.titles[:100_000])):
        warn(
            f"{path}: its title has {shown(other[0])}; if its samples have another rate, give {option('fs')}"
        )
    return claims


def _rates(line: str, layout: TableLayout) -> Iterator[float | None]:
    for found in _PER_SAMPLE.finditer(line):
        yield _rate(found[1], "", layout, is_interval=True)
    for found in _STATEMENT.finditer(line):
        is_interval = not (found["rate"] or found["loose"])
        if is_interval and _PER_SAMPLE.search(line):
            continue
        if found["loose"] and re.match(rf"{_NUMBER} ?(bpm|baud|k?bps|fps|rpm|%)", found["value"], re.I):
            continue
        value, gap = found["value"], found["gap"]
        # A row of the table's own cells may give a rate for each channel, or the unit in the next cell.
        has_cells = layout.delimiter in ",;\t|" and layout.delimiter in gap and not gap.endswith('"')
        cells = [cell.strip(' "') for cell in value.split(layout.delimiter)] if has_cells else [value]
        unit = found["unit"] or next((cell for cell in cells[1:2] if re.fullmatch(_HERTZ, cell, re.I)), "")
        for cell in cells:
            if re.match(r"[-+.,]?\d", cell):
                yield _rate(cell, unit, layout, is_interval=is_interval)
            elif cell and cell != unit:
                break


def _rate(text: str, unit: str, layout: TableLayout, *, is_interval: bool) -> float | None:
    """From a number and whatever follows it."""
    found = re.fullmatch(
        rf'({_NUMBER})[\s"]*(.*?)(?:[.,;|\t"\s]*|[,;|\t"]+\s*\D.*|\s+(?:[(\[]|- (?!\d+ ?k?hz|\d+$)).*)',
        text,
        re.I,
    )
    if not found:
        return None
    unit = found[2].strip("()[]") or unit
    hertz = re.fullmatch(rf"{_HERTZ}(?:\s+(?!.*(?:hz|sps))[\w@].*)?", unit, re.IGNORECASE)
    prefix = (hertz and hertz[1]) or ""
    value = lone_number(found[1])
    if value is None and (layout.shows_mark or prefix or re.fullmatch(r"\d{3}\.\d{3}", found[1])):
        # In 1,000 the mark is the table's own. Nobody writes thousands of kilohertz.
        value = parse_number(found[1], "," if prefix and "," in found[1] else "." if prefix else layout.mark)
        if value and value < 10 and not (prefix or is_interval or unit.casefold().startswith("k")):
            return None  # the title and the table may be by different hands, and 1.000 Hz is hardly 1 Hz
    if not value or not 0 < value < 1e12:
        return None
    if is_interval:
        is_known = time_unit(unit) not in (None, "samples")
        return float(f"{1 / (value * seconds_in(unit, None)):.12g}") if is_known else None
    if unit and not hertz:
        return None
    scale = 1e-3 if prefix == "m" else {"": 1, "k": 1e3, "m": 1e6}[prefix[:1].lower()]
    return float(f"{value * scale:.12g}")
