"""The `.hea` file of a WFDB record."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from fxdetect.errors import InputError, note, warn
from fxdetect.io.base.files import shown
from fxdetect.io.base.text import read_text
from fxdetect.io.base.times import DAY_S, UNKNOWN_DATES, on_day, parse_clock, possible_dates
from fxdetect.signals.channels import MAX_CHANNELS

FORMAT_BITS = {8: 16, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
FORMAT_BITS |= {0: 16, 508: 8, 516: 16, 524: 24}

_MAX_BYTES = 1 << 23
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0
_REAL = r"[-+]?(?:\d{1,20}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d{{1,7}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<fs>{_REAL})(?:/\S+)?(?:\s+(?P<frames>\d{{1,18}})(?:\s+(?P<start>.+))?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,4}))?(?::(?P<skew>\d{1,6}))?"
    rf"(?:\+(?P<offset>\d{{1,12}}))?(?:\s+(?P<gain>{_REAL})(?:\((?P<baseline>-?\d{{1,12}})\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+(?P<bits>\d{1,2})(?:\s+(?P<zero>-?\d{1,10})(?:\s+-?\d+(?:\s+(?P<checksum>-?\d{1,20})"
    r"(?:\s+-?\d+(?:\s+(?P<name>.*))?)?)?)?)?)?)?"
)
_SEGMENT = re.compile(r"(\S+)\s+(\d{1,18})")


@dataclass(frozen=True, kw_only=True)
class SignalLine:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    bits: int
    zero: int
    checksum: int
    name: str


@dataclass(frozen=True, kw_only=True)
class WfdbHeader:
    """A record has either signals, or segments: the names and lengths of other records."""

    fs: float
    n_frames: int | None
    start_time: datetime | None
    signals: tuple[SignalLine, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()
    states_rate: bool = True
    spare_lines: tuple[str, ...] = ()  # after those that it announces
    unread_start: str = ""


def is_wfdb_header(text: str) -> bool:
    lines = _lines(text)
    if len(lines) < 2 or not (record := _RECORD.fullmatch(lines[0])):
        return False
    if record["segments"]:
        return bool(_SEGMENT.fullmatch(lines[1]))
    signal = _SIGNAL.fullmatch(lines[1])
    return bool(signal and re.search(r"\.[A-Za-z]|^~$", signal["file"]))


def read_wfdb_header(path: Path, encoding: str | None = None) -> WfdbHeader:
    first, *rest = _lines(read_text(path, encoding=encoding, limit=_MAX_BYTES)) or [""]
    record = _match(_RECORD, first)
    count = int(record["segments"] or record["signals"])
    if len(rest) < count or int(record["signals"]) > MAX_CHANNELS:
        what = "segments" if record["segments"] else "signals"
        raise InputError(f"the WFDB header is damaged: it announces {count} {what}, and lists {len(rest)}")
    rest, spare, start_time = rest[:count], rest[count:], _start_time(record["start"] or "")
    segments = [_match(_SEGMENT, line) for line in rest if record["segments"]]
    return WfdbHeader(
        fs=float(record["fs"] or 0) or _DEFAULT_FS,
        n_frames=int(record["frames"] or 0) or None,
        start_time=start_time,
        signals=() if segments else tuple(map(_signal, rest)),
        segments=tuple((found[1], int(found[2])) for found in segments),
        states_rate=bool(float(record["fs"] or 0)),
        spare_lines=tuple(spare),
        unread_start="" if start_time else record["start"] or "",
    )


def mention_unread(path: Path, header: WfdbHeader) -> None:
    if header.unread_start:
        note(f"{path}: its start, {shown(header.unread_start)}, is no date and time, and is ignored")
    if spare := header.spare_lines:
        tell = warn if re.match(r"[\w./~-]+\s+\d", spare[0]) else note  # as a signal or a segment begins
        tell(f"{path}: has more lines than it announces; those from {shown(spare[0])} on are ignored")


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]


def _match(pattern: re.Pattern[str], line: str) -> re.Match[str]:
    if not (found := pattern.fullmatch(line)):
        raise InputError(f"the WFDB header is damaged at {shown(line, 60)}")
    return found


def _signal(line: str) -> SignalLine:
    found = _match(_SIGNAL, line)
    code, gain, zero = int(found["format"]), float(found["gain"] or 0), int(found["zero"] or 0)
    if code not in FORMAT_BITS:
        raise InputError(f"the WFDB header is damaged: there is no signal format {code}")
    return SignalLine(
        file=found["file"],
        format=code,
        per_frame=int(found["per_frame"] or 1) or 1,
        skew=int(found["skew"] or 0),
        offset=int(found["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=int(found["baseline"] or zero),
        unit=found["unit"] or "mV",
        bits=min(int(found["bits"] or 0) or FORMAT_BITS[code], 32),
        zero=zero,
        checksum=int(found["checksum"] or 0),
        name=found["name"] or "",
    )


def _start_time(text: str) -> datetime | None:
    """A time and a date, in either order. WFDB's dates have the day first."""
    clocks = [clock[0] for part in text.split() if ":" in part and (clock := parse_clock(part))]
    day = " ".join(part for part in text.split() if ":" not in part)
    dates = possible_dates(day) if day else UNKNOWN_DATES
    if len(clocks) != 1 or clocks[0] >= DAY_S or not dates:
        return None
    return on_day(dates[0], clocks[0])
