"""WFDB annotation files, among them CHB-MIT's `.seizures`.

`wfdb.rdann` is the oracle in the tests and not the reader, because it never returns from a file that
opens with a `## ` note which it does not know.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fxdetect.errors import InputError, note, option, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import MAX_EVENTS, EventHints, EventList
from fxdetect.io.base.files import beside, read_whole, reading, shown, size_of
from fxdetect.io.base.text import FieldDecoder
from fxdetect.io.wfdb.header import read_wfdb_header

_MAX_BYTES = 8 * MAX_EVENTS
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # by code
_LAST_CODE = 49
_BEATS = frozenset("NLRaVFJASEj/QBenfr?")
_NOTE, _RHYTHM, _SKIP, _AUX = 22, 28, 59, 63


@dataclass
class _Marks:
    samples: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    texts: dict[int, bytes] = field(default_factory=dict)  # by position
    is_whole: bool = False


def is_wfdb_annotations(path: Path) -> bool:
    """The format has no signature, so the whole file must parse, in order, and end where it should."""
    size = size_of(path)
    if size % 2 or not 4 <= size <= _MAX_BYTES:
        return False
    raw = read_whole(path, _MAX_BYTES)
    if raw[-2:] != b"\0\0":
        return False
    marks = _parse(raw)
    return marks.is_whole and any(marks.codes) and all(c <= _LAST_CODE for c in marks.codes)


def read_wfdb_annotations(path: Path, hints: EventHints) -> EventList:
    marks = _parse(read_whole(path, _MAX_BYTES))
    if any(code > _LAST_CODE for code in marks.codes) or min(marks.samples, default=0) < -1:
        raise InputError("is damaged, or is not a WFDB annotation file")
    if not marks.is_whole:
        warn(f"{path}: is cut short or damaged; its first {len(marks.codes)} annotations are read")
    fs, duration_s, decode = hints.fs, None, FieldDecoder(path, hints.encoding)
    if header_path := beside(path, f"{path.stem}.hea"):
        with reading(header_path):
            header = read_wfdb_header(header_path, hints.encoding)
        fs = fs or header.fs
        duration_s = header.n_frames / fs if header.n_frames and fs > 0 else None
    symbols = {code: symbol for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
    labelled, changes = list[tuple[int, str]](), {}
    for i, (sample, code) in enumerate(zip(marks.samples, marks.codes, strict=True)):
        text = decode(marks.texts.get(i, b""))
        if code == _NOTE and not sample:
            if resolution := re.match(r"## time resolution: (\d{1,9}\.?\d*)", text):
                fs = float(resolution[1])
            elif defined := re.match(r"(\d\d?) (\S+) ", text):
                symbols[int(defined[1])] = defined[2]
        elif code:
            if code == _RHYTHM and text:
                changes[len(labelled)] = (sample, text.removeprefix("("))
            labelled.append((sample, text if code == _NOTE and text else symbols.get(code, f"[{code}]")))
    if not fs or fs < 0:
        raise InputError(
            f"counts in samples, and has no header beside it to give their rate; give {option('fs')}"
        )
    brackets_only = {label for _, label in labelled} == {"[", "]"} and not header_path
    if brackets_only or path.suffix.lower() in (".seizures", ".seizure"):
        return EventList(
            format="CHB-MIT seizure marks", events=_seizures(labelled, fs), duration_s=duration_s
        )
    layer = (hints.labels_from or "").casefold()
    if layer not in ("", "beats", "rhythms"):
        raise InputError(f"for WFDB annotations, {option('labels_from')} is beats or rhythms")
    instants = [Event(sample / fs, 0.0, label) for sample, label in labelled]
    if layer == "rhythms" or (changes and not layer and not any(e.label in _BEATS for e in instants)):
        if not (end_s := duration_s or hints.duration_s):
            end_s = max((event.onset for event in instants), default=0.0)
            warn(f"{path}: no header gives the record's length, so its last rhythm ends at its last mark")
        others = [] if layer else [event for i, event in enumerate(instants) if i not in changes]
        events = _rhythms([(sample / fs, name) for sample, name in changes.values()], end_s) + others
        return EventList(format="WFDB rhythms", events=tuple(events), duration_s=duration_s)
    if changes and not layer:
        names = ", ".join(map(shown, list(dict.fromkeys(name for _, name in changes.values()))[:10]))
        note(f"{path}: its beats are read; {option('labels_from', 'rhythms')} reads its rhythms: {names}")
    return EventList(format="WFDB annotations", events=tuple(instants), duration_s=duration_s)


def _rhythms(changes: list[tuple[float, str]], end_s: float) -> list[Event]:
    """Each lasts until the next."""
    changes = sorted(changes, key=lambda change: change[0])
    ends = [*(onset for onset, _ in changes[1:]), end_s]
    return [
        Event(onset, max(end - onset, 0.0), name) for (onset, name), end in zip(changes, ends, strict=False)
    ]


def _seizures(labelled: list[tuple[int, str]], fs: float) -> tuple[Event, ...]:
    if [label for _, label in labelled] != ["[", "]"] * (len(labelled) // 2):
        raise InputError("is damaged: the starts and ends of its seizures do not pair up")
    pairs = zip(labelled[::2], labelled[1::2], strict=True)
    return tuple(Event(start / fs, (end - start) / fs, "seizure") for (start, _), (end, _) in pairs)


def _parse(raw: bytes) -> _Marks:
    """Each 16-bit word holds a code in its top 6 bits, and in the rest the samples since the last mark."""
    words = np.frombuffer(raw, "<u2", len(raw) // 2).data
    marks, at, sample = _Marks(), 0, 0
    while at < len(words):
        code, value = divmod(words[at], 1024)
        at += 1
        if not code and not value:
            marks.is_whole = at == len(words)
            break
        if code == _SKIP and at + 2 <= len(words):
            sample += int.from_bytes(
                raw[2 * at + 2 : 2 * at + 4] + raw[2 * at : 2 * at + 2], "little", signed=True
            )
            at += 2
        elif code == _AUX:
            marks.texts[len(marks.codes) - 1] = raw[2 * at : 2 * at + value % 256].strip(b"\0 ")
            at += (value % 256 + 1) // 2
        elif code < _SKIP:
            sample += value
            marks.samples.append(sample)
            marks.codes.append(code)
            if code > _LAST_CODE:
                break
    return marks
