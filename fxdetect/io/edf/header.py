"""The header of an EDF or BDF file, as recorders really write it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from fxdetect.errors import InputError, note, warn
from fxdetect.io.base.files import shown
from fxdetect.io.base.packed import unpacked_head, unpacked_size
from fxdetect.io.base.text import FieldDecoder
from fxdetect.signals.channels import MAX_CHANNELS, Channel

BLOCK = 256  # bytes of the fixed header, and of each signal's
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}

_MAX_RECORD_BYTES = 1 << 32


@dataclass(frozen=True)
class Slot:
    """Where a signal lies in each data record, and the fields that describe it."""

    offset: int
    samples: int
    fields: dict[str, str]

    @property
    def holds_annotations(self) -> bool:
        return self.fields["label"].casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True, kw_only=True)
class Header:
    format: str
    sample_bytes: int
    data_offset: int
    record_bytes: int
    record_s: float
    n_records: int
    slots: tuple[Slot, ...]
    start_time: datetime | None
    recording_field: str


def is_edf(head: bytes) -> bool:
    sized = re.fullmatch(rb" *\d+[ \0]*", head[252:BLOCK]) and re.fullmatch(rb" *\d+[ \0]*", head[184:192])
    versioned = head.startswith(b"0       ") and not re.search(rb"[\r\n]", head[:BLOCK])
    return head.startswith(b"\xffBIOSEMI") or bool(sized and versioned)


def read_header(path: Path, encoding: str | None = None) -> Header:
    size, head = unpacked_size(path), unpacked_head(path, BLOCK)
    if size < BLOCK:
        raise InputError("ends inside its EDF header; copy it again")
    count = _whole(_text(head[252:256]), "number of signals")
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(f"its header is damaged: it gives {count} signals, not 1 to {MAX_CHANNELS}")
    data_offset = BLOCK * (count + 1)
    if size < data_offset:
        raise InputError(f"ends inside the header of its {count} signals; copy it again")
    if _text(head[184:192]) != str(data_offset):
        warn(f"{path}: its header gives its own size wrongly; {data_offset} bytes are assumed")
    sample_bytes = 3 if head[0] == 0xFF or head[1:8] == b"BIOSEMI" else 2
    slots = _slots(
        unpacked_head(path, data_offset)[BLOCK:], count, sample_bytes, FieldDecoder(path, encoding)
    )
    record_bytes = sum(slot.samples for slot in slots) * sample_bytes
    if not 0 < record_bytes <= _MAX_RECORD_BYTES:
        raise InputError(f"its header is damaged: a data record would have {record_bytes:,} bytes")
    variant = re.match(r"[EB]DF(\+[CD])", _text(head[192:236]).upper())
    return Header(
        format=("BDF" if sample_bytes == 3 else "EDF") + (variant[1] if variant else ""),
        sample_bytes=sample_bytes,
        data_offset=data_offset,
        record_bytes=record_bytes,
        record_s=_number(_text(head[244:252]), "record duration"),
        n_records=_count_records(path, _text(head[236:244]), size - data_offset, record_bytes),
        slots=slots,
        start_time=_start_time(path, head),
        recording_field=_text(head[88:168]),
    )


def calibration(slot: Slot, name: str, sample_bytes: int, path: Path) -> tuple[Channel, int] | None:
    """The channel and the stored value that is its zero count, or None for a dummy."""
    if re.fullmatch(r"[-.]+", slot.fields["label"]) or not slot.samples:
        return None
    low, high = (
        _whole(slot.fields[key], f"{key} of {name!r}") for key in ("digital minimum", "digital maximum")
    )
    if low == high:
        return None
    bottom, top = (
        _number(slot.fields[k], f"{k} of {name!r}") for k in ("physical minimum", "physical maximum")
    )
    unit = slot.fields["unit"]
    if bottom == top:
        warn(f"{path}: channel {name!r} has no physical range, so its values are counts")
        bottom, top, unit = low, high, ""
    step = (top - bottom) / (high - low)
    limit = 1 << (8 * sample_bytes - 1)
    least, most = max(min(low, high), -limit), min(max(low, high), limit - 1)
    if least >= most:
        raise InputError(f"its header is damaged: {name!r} has the digital range {low} to {high}")
    zero = (least + most + 1) // 2
    offset = bottom + (zero - low) * step
    return Channel(
        name=name, unit=unit, step=step, offset=offset, adc_min=least - zero, adc_max=most - zero
    ), zero


def _slots(raw: bytes, count: int, sample_bytes: int, decode: FieldDecoder) -> tuple[Slot, ...]:
    columns, at = {}, 0
    for key, width in SIGNAL_FIELDS.items():
        fields = (raw[at + i * width : at + (i + 1) * width] for i in range(count))
        columns[key] = [
            _text(field, decode) if key in ("label", "unit") else _text(field) for field in fields
        ]
        at += count * width
    slots, offset = [], 0
    for i in range(count):
        samples = _whole(columns["samples per record"][i], f"samples per record of signal {i + 1}")
        if samples < 0:
            raise InputError(f"its header is damaged: signal {i + 1} has {samples} samples per record")
        slots.append(Slot(offset, samples, {key: column[i] for key, column in columns.items()}))
        offset += samples * sample_bytes
    return tuple(slots)


def _count_records(path: Path, field: str, data_bytes: int, record_bytes: int) -> int:
    held, spare = divmod(data_bytes, record_bytes)
    stated = _whole(field or "-1", "number of records")
    if not held:
        raise InputError("holds no whole data record: it is cut short, or its header is damaged")
    if stated > held or (stated <= 0 and spare):
        of = f" of {stated}" if stated > 0 else ""
        warn(f"{path}: is cut short (truncated); its first {held}{of} data records are read")
    elif stated > 0 and data_bytes > stated * record_bytes:
        extra = data_bytes - stated * record_bytes
        warn(f"{path}: has {extra:,} bytes after its {stated} data records; its header may be damaged")
    return min(stated, held) if stated > 0 else held


def _start_time(path: Path, head: bytes) -> datetime | None:
    try:
        day, month, year = map(int, re.split(r"\D+", _text(head[168:176]).replace("yy", "85")))
        hour, minute, second = map(int, re.split(r"\D+", _text(head[176:184])))
        full = re.match(r"Startdate \d\d-\w{3}-(\d{4})", _text(head[88:168]))
        year = int(full[1]) if full else year + (1900 if year >= 85 else 2000)
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        note(f"{path}: its start, {shown(_text(head[168:184]))}, is no date and time, and is ignored")
        return None


def _text(raw: bytes, decode: Callable[[bytes], str] = lambda raw: raw.decode("latin-1")) -> str:
    """A writer in C ends a field with a zero byte, and leaves whatever was in memory after it."""
    return decode(raw.lstrip(b"\0 ").partition(b"\0")[0]).strip()


def _number(field: str, what: str) -> float:
    try:
        value = float(field.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"its header is damaged: the {what} is {shown(field)}, not a number")
    return value


def _whole(field: str, what: str) -> int:
    if not (value := _number(field, what)).is_integer() or abs(value) > 1e9:
        raise InputError(f"its header is damaged: the {what} is {shown(field)}")
    return int(value)
