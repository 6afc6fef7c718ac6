"""The annotations of EDF+, and the time at which each data record begins."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import MAX_EVENTS
from fxdetect.io.base.packed import is_gzip, unpacked_range
from fxdetect.io.base.text import FieldDecoder
from fxdetect.io.edf.header import Header

# MNE's conventions: a stretch that holds no real samples, and the mark before an annotation's channel.
MISSING_LABEL = "BAD_ACQ_SKIP"
CHANNEL_MARK = "@@"

_SECONDS = rb"\d{1,12}(?:\.\d{0,30})?"
_LIST = re.compile(rb"([-+]%b)(?:\x15(%b)?)?\x14(.*\x14)?" % (_SECONDS, _SECONDS), re.DOTALL)
# Some recorders leave out the zero byte between two lists. A label such as `+5` has no fraction or duration.
_RUN_ON = re.compile(
    rb"(?:(?<=\x14\x14)(?=[-+]%b\x14[^\0\x14])|(?<=\x14)(?=[-+]\d+\.\d+\x14[^\0]|[-+]%b\x15))"
    % (_SECONDS, _SECONDS)
)
_BEFORE_TIME = re.compile(rb"(?<=\x14)(?=[-+]%b[\x14\x15])" % _SECONDS)
_ONLY_TIME = re.compile(rb"([-+]%b)\x14\x14\0*" % _SECONDS)


def read_annotations(
    path: Path, header: Header, encoding: str | None
) -> tuple[list[Event], FloatArray, float]:
    """The events and each record's onset (or NaN), both counted from the first sample; and its time."""
    slots = [slot for slot in header.slots if slot.holds_annotations]
    if not slots:
        return [], np.empty(0), 0.0
    onsets = np.full(header.n_records, np.nan)
    events: list[Event] = []
    damaged, decode = 0, FieldDecoder(path, encoding)
    for slot in slots:
        for record, raw in enumerate(_pieces(path, header, slot.offset, slot.samples * header.sample_bytes)):
            if slot is slots[0] and (plain := _ONLY_TIME.fullmatch(raw)):
                onsets[record] = float(plain[1])
                continue
            parted = _BEFORE_TIME.sub(b"\0", raw) if _RUN_ON.search(raw) else raw
            for position, piece in enumerate(re.findall(rb"[^\0]+", parted)):
                if not (found := _LIST.fullmatch(piece)):
                    damaged += 1
                    continue
                texts = (found[3] or b"").split(b"\x14")
                if slot is slots[0] and not position and not texts[0]:
                    onsets[record] = float(found[1])
                events += (Event(float(found[1]), float(found[2] or 0), decode(t)) for t in texts if t)
            if len(events) > MAX_EVENTS:
                raise InputError(f"has more than {MAX_EVENTS:,} annotations; split it")
    if damaged:
        warn(f"{path}: {damaged} of its annotations are damaged, and are left out")
    first = float(np.nan_to_num(onsets[0]))
    if first:
        events = [replace(event, onset=round(event.onset - first, 9)) for event in events]
    return _with_channels(events, {slot.fields["label"] for slot in header.slots}), onsets - first, first


def _pieces(path: Path, header: Header, offset: int, size: int) -> Iterator[bytes]:
    first = header.data_offset + offset
    places = range(first, first + header.n_records * header.record_bytes, header.record_bytes)
    if is_gzip(path):
        yield from (unpacked_range(path, place, size).tobytes() for place in places)
        return
    with path.open("rb", buffering=0 if header.record_bytes > 2048 else 1 << 16) as file:
        for place in places:
            file.seek(place)
            yield file.read(size)


def _with_channels(events: list[Event], names: set[str]) -> list[Event]:
    """`label@@A` and `label@@B` at one time are one event on two channels."""
    result: list[Event] = []
    places: dict[tuple[float, float, str], int] = {}
    for event in events:
        label, mark, channel = event.label.rpartition(CHANNEL_MARK)
        if not mark or channel not in names:
            result.append(event)
            continue
        place = places.setdefault((event.onset, event.duration, label), len(result))
        if place == len(result):
            result.append(replace(event, label=label))
        result[place] = replace(result[place], channels=(*result[place].channels, channel))
    return result
