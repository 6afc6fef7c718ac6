"""Writing EDF+ and BDF+, record by record, so that a recording of any length needs little memory."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.output import StrPath, replacing
from fxdetect._util.progress import progress
from fxdetect.errors import InputError, note, warn
from fxdetect.events import Event
from fxdetect.io.base.times import MONTHS, UNKNOWN_DATES
from fxdetect.io.edf.annotations import CHANNEL_MARK, MISSING_LABEL
from fxdetect.io.edf.header import BLOCK, SIGNAL_FIELDS
from fxdetect.io.edf.reader import WRITER
from fxdetect.signals.channels import Channel
from fxdetect.signals.gaps import find_gaps, merged
from fxdetect.signals.recording import Recording

_BLOCK_VALUES = 1 << 19
_YEARS = range(1985, 2085)  # that the two digits of a header can mean
_SCALE_TOLERANCE = 2e-5  # of the range: what eight characters can hold of it


@dataclass(frozen=True)
class _Coding:
    """A channel's header fields, and how its counts become stored values."""

    unit: str
    physical: tuple[str, str]
    digital: tuple[int, int]
    gain: float = 1.0
    shift: float = 0.0


def write_edf(path: StrPath, recording: Recording) -> None:
    """Write the `recording` to `path` as EDF+, or as 24-bit BDF+ if the name ends in `.bdf`.

    Second 0 of the file is the first sample. Counts are kept where they fit. Missing samples are filled, and
    marked so that they read as missing.

    Returns nothing. Raises InputError if the format cannot hold the recording, or the file cannot be written.
    """
    width = 3 if Path(path).suffix.lower() == ".bdf" else 2
    samples, record_s = _record_size(recording)
    n_records = -(-recording.n_samples // samples)
    codings = _codings(path, recording, 8 * width)
    labels = channel_labels(path, recording)
    start = recording.start_time and recording.start_time + timedelta(seconds=recording.start_s)
    if start and start.year not in _YEARS and start.date() not in UNKNOWN_DATES:
        note(f"{path}: EDF cannot hold the year {start.year}, so the date is written as unknown")
    notes = _Annotations(recording, labels, samples, record_s, start.microsecond / 1e6 if start else 0.0)
    note_samples = -(-notes.longest // width)
    gain, shift, low, high = np.array([(c.gain, c.shift, *c.digital) for c in codings]).T[..., None]
    at_once = max(_BLOCK_VALUES // (samples * len(codings) + note_samples), 1)
    with replacing(path) as partial, partial.open("wb") as file, progress("writing", n_records) as advance:
        file.write(_fixed_header(width, start, n_records, record_s, len(codings) + 1))
        file.write(_signal_headers(width, labels, codings, samples, note_samples))
        for first in range(0, n_records, at_once):
            count = min(at_once, n_records - first)
            counts = recording.counts(first * samples, (first + count) * samples)
            counts = np.pad(counts, ((0, 0), (0, count * samples - counts.shape[1])), mode="edge")
            stored = np.clip(np.rint(counts * gain + shift), low, high).astype("<i4")
            by_record = np.ascontiguousarray(stored.reshape(-1, count, samples).swapaxes(0, 1))
            for record, raw in enumerate(by_record.view(np.uint8).reshape(count, -1, 4)[..., :width], first):
                file.write(raw.tobytes() + notes.of(record).ljust(note_samples * width, b"\0"))
            advance(count)


class _Annotations:
    """What each record's annotation signal holds. Events are spread evenly, to keep that signal short."""

    def __init__(self, recording: Recording, labels: list[str], samples: int, record_s: str, first: float):
        self._record_s, self._first = float(record_s), first
        n_records = -(-recording.n_samples // samples)
        label_of = dict(zip(recording.channel_names, labels, strict=True))
        lists = []
        for event in (*recording.events, *_missing(recording, n_records * samples)):
            onset = _seconds(event.onset - recording.start_s + first, "+")
            text = "".join(letter if letter >= " " else " " for letter in event.label) or "event"
            marks = [CHANNEL_MARK + label_of[name] for name in event.channels if name in label_of] or [""]
            lists += [f"{onset}\x15{_seconds(event.duration)}\x14{text}{mark}\x14\0" for mark in marks]
        self._lists: defaultdict[int, bytes] = defaultdict(bytes)
        for i, text in enumerate(lists):
            self._lists[i * n_records // len(lists)] += text.encode(errors="replace")
        self.longest = max(len(self.of(record)) for record in range(n_records))

    def of(self, record: int) -> bytes:
        onset = _seconds(self._first + record * self._record_s, "+")
        return f"{onset}\x14\x14\0".encode() + self._lists.get(record, b"")


def _missing(recording: Recording, padded_length: int) -> list[Event]:
    spans: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    if recording.source.can_miss:
        each = find_gaps(recording.blocks(fill=False), len(recording.channels))
        for name, gaps in zip(recording.channel_names, each, strict=True):
            for start, stop in merged([gaps]).tolist():
                spans[start, stop].append(name)
    # The padding comes last, and names no channel: that is how the reader knows it.
    padding = (
        {(recording.n_samples, padded_length): list[str]()} if padded_length > recording.n_samples else {}
    )
    events = []
    for (start, stop), names in (spans | padding).items():
        on_all = len(names) == len(recording.channels) and stop < padded_length
        onset, duration = recording.start_s + start / recording.fs, (stop - start) / recording.fs
        events.append(Event(onset, duration, MISSING_LABEL, channels=() if on_all else tuple(names)))
    return events


def _seconds(value: float, sign: str = "") -> str:
    return f"{value:{sign}.9f}".rstrip("0").rstrip(".")


def _record_size(recording: Recording) -> tuple[int, str]:
    """Samples in a record and its duration: the fewest whole seconds, or else the closest rate."""
    rate = Fraction(recording.fs).limit_denominator(20)
    if math.isclose(rate, recording.fs, rel_tol=1e-12):
        return rate.numerator, str(rate.denominator)
    sizes = range(math.ceil(recording.fs), math.ceil(recording.fs) + 1000)
    samples = min(sizes, key=lambda n: abs(n / float(_field(n / recording.fs)) - recording.fs))
    return samples, _field(samples / recording.fs)


def _field(value: float) -> str:
    """The closest number that eight characters can spell."""
    plain = (f"{value:.{places}f}" for places in range(8))
    spellings = [text.rstrip("0").rstrip(".") if "." in text else text for text in plain]
    spellings += [f"{value:.{places}e}".replace("e-0", "e-").replace("e+", "e") for places in range(4)]
    return min((text for text in spellings if len(text) <= 8), key=lambda text: abs(float(text) - value))


def _codings(path: StrPath, recording: Recording, bits: int) -> list[_Coding]:
    ranges: FloatArray = np.array([(c.adc_min, c.adc_max) for c in recording.channels], dtype=float)
    used = np.tile([np.inf, -np.inf], (len(ranges), 1))
    for block in recording.blocks():
        used = np.stack([np.minimum(used[:, 0], block.min(1)), np.maximum(used[:, 1], block.max(1))], 1)
    half, codings = 1 << (bits - 1), []
    for channel, (least, most) in zip(recording.channels, np.rint(used).tolist(), strict=True):
        low, high = min(channel.adc_min, least), max(channel.adc_max, most)
        if high - low >= 2 * half:
            low = -half if -half <= least <= most < half else min(least, (least + most + 1) // 2 - half)
            high = max(low + 2 * half - 1, most)
        if high - low >= 2 * half:
            remedy = "; a name ending in .bdf keeps 24" if bits == 16 else ""
            warn(f"{path}: channel {channel.name!r} is rounded to {bits} bits{remedy}")
        codings.append(_coding(channel, int(low), int(high), half))
    return codings


def _coding(channel: Channel, low: int, high: int, half: int) -> _Coding:
    """How to store counts from `low` to `high` in values from `-half` to `half - 1`."""
    unit, step, offset = channel.unit, channel.step, channel.offset
    if unit == "V" and abs(step) * (high - low) + abs(offset) < 0.1:
        unit, step, offset = "uV", step * 1e6, offset * 1e6
    ends = (low * step + offset, high * step + offset)
    fields = (_field(ends[0]), _field(ends[1]))
    error = max(abs(float(text) - end) for text, end in zip(fields, ends, strict=True))
    if high - low < 2 * half and error <= _SCALE_TOLERANCE * abs(ends[1] - ends[0]):
        shift = 0 if -half <= low < high < half else -((low + high + 1) // 2)
        return _Coding(unit, fields, (low + shift, high + shift), shift=shift)
    margin = 0.0
    while not float(_field(min(ends) - margin)) <= min(ends) < max(ends) <= float(_field(max(ends) + margin)):
        margin = 2 * margin or error or abs(ends[0]) * 1e-9
        ends = ends if ends[0] != ends[1] else (ends[0], ends[0] + margin)
    fields = (_field(min(ends) - margin), _field(max(ends) + margin))
    new_step = (float(fields[1]) - float(fields[0])) / (2 * half - 1)
    return _Coding(
        unit, fields, (-half, half - 1), step / new_step, (offset - float(fields[0])) / new_step - half
    )


def channel_labels(path: StrPath, recording: Recording) -> list[str]:
    labels = [_fitted(name, SIGNAL_FIELDS["label"]).decode().strip() for name in recording.channel_names]
    if len(set(labels)) < len(set(recording.channel_names)):
        raise InputError(f"{path}: EDF holds 16 letters of a channel's name, and two channels share theirs")
    for name, label in zip(recording.channel_names, labels, strict=True):
        if label != name.strip():
            warn(f"{path}: channel {name!r} is written as {label!r}, since EDF holds 16 plain letters")
    return labels


def _fitted(text: object, width: int) -> bytes:
    plain = str(text).translate({0xB5: "u", 0x3BC: "u", 0xB0: "deg"})
    return "".join(letter if " " <= letter <= "~" else "_" for letter in plain)[:width].ljust(width).encode()


def _fixed_header(width: int, start: datetime | None, n_records: int, record_s: str, signals: int) -> bytes:
    start = start or datetime(1985, 1, 1)
    date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year:04}"
    if start.date() in UNKNOWN_DATES or start.year not in _YEARS:
        date, start = "X", start.replace(1985, 1, 1)
    fields = (
        ("X X X X", 80),
        (f"Startdate {date} X X {WRITER}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (BLOCK * (signals + 1), 8),
        ("EDF+C" if width == 2 else "BDF+C", 44),
        (n_records, 8),
        (record_s, 8),
        (signals, 4),
    )
    return (b"0       " if width == 2 else b"\xffBIOSEMI") + b"".join(_fitted(*field) for field in fields)


def _signal_headers(width: int, labels: list[str], codings: list[_Coding], samples: int, notes: int) -> bytes:
    half = 1 << (8 * width - 1)
    rows = [
        (n, "", c.unit, *c.physical, *c.digital, "", samples, "")
        for n, c in zip(labels, codings, strict=True)
    ]
    label = "EDF Annotations" if width == 2 else "BDF Annotations"
    rows.append((label, "", "", "-1", "1", -half, half - 1, "", notes, ""))
    return b"".join(_fitted(row[i], size) for i, size in enumerate(SIGNAL_FIELDS.values()) for row in rows)
