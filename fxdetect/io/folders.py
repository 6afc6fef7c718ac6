"""Which files belong together: recordings in a folder, their companions, and the events beside them."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fxdetect._util.output import StrPath, is_as_written, is_own_output, record_as_written, stamp
from fxdetect.errors import InputError, messages_held
from fxdetect.io.arrays.mne_formats import mne_main_file
from fxdetect.io.base.contents import EventHints
from fxdetect.io.base.files import beside, reading, stem_of, zip_names
from fxdetect.io.base.text import peek_text
from fxdetect.io.edf.header import read_header
from fxdetect.io.event_files import open_events
from fxdetect.io.naming import BIDS_MODALITY, is_folder, listed_as
from fxdetect.io.sniff import EVENT_KINDS, Kind, kind_of
from fxdetect.io.tables.sample_layout import holds_samples
from fxdetect.io.walking import is_aside, listing, mention, walk, warn_of_copies
from fxdetect.io.wfdb.header import read_wfdb_header

NODES_HEADING = "node,format,"  # of the table that `size` writes

# What follows a recording's stem in the name of its events file, best first.
_EVENT_ENDINGS = [
    re.compile(ending)
    for ending in (
        r"[-_. ]events\.tsv",
        r"[-_. ](events|annotations?|labels|seizures)\.(tsv|csv|txt|xlsx)",
        r"(\.\w+)?\.seizures",
        r"\.csv_bi",
        r"\.tse_bi",
        r"\.tse",
        r"\.atr",
    )
]
_LIST_NAME = re.compile(r".*(summary|seizures?[-_ ]list).*\.txt")
_BIDS_TABLE = re.compile(r"(.*_)?(channels|electrodes|scans|sessions|participants)\.tsv")
_DUMP_SUFFIXES = (".bin", ".raw", ".dat")
_DOCUMENT_SUFFIXES = (".json", ".md", ".pdf", ".html", ".png", ".jpg", ".svg", ".doc", ".docx")


def find_recordings(paths: Iterable[StrPath]) -> list[Path]:
    """Returns the `paths`, with each folder replaced by the recordings in and below it, in order of name.

    Events files are left out of a folder, and so are files that belong to another: a WFDB record is its
    header. A recording that is reached twice, as by `106.*`, is listed once. Every other file that is left
    out is mentioned in a warning or a note, as are the `derivatives` and `sourcedata` of a BIDS dataset.

    Raises InputError if a folder cannot be read or holds no recording.
    """
    found: dict[Path, Path] = {}
    given = [Path(path) for path in paths]
    for path in given:
        with reading(path):
            within = _recordings_in(path) if is_folder(path) else [main_file(path)]
        for file in within:
            found.setdefault(file.parent.resolve() / file.name, file)
    # A pattern such as `chb01*` also matches the events files.
    recordings = [path for path in found.values() if _kind(path) not in EVENT_KINDS] or list(found.values())
    warn_of_copies([path for path in recordings if _kind(path) is not Kind.WFDB])
    return recordings


def find_event_files(folder: StrPath) -> list[Path]:
    """The events files in and below a folder, in order of name."""
    with reading(Path(folder)):
        files, passed_over = walk(Path(folder))
        found = [path for path in files if holds_only_events(path)]
        others = [path for path in sorted({*files} - {*found}) if not is_trace(path)]
        mention(Path(folder), [*passed_over, *others], "events files", _is_document)
    return found


def main_file(path: Path) -> Path:
    """The file to open: a header for its record's name or signal file, a `.set` for its `.fdt`."""
    if not path.exists():
        return beside(path, f"{path.name}.hea") or path
    if path.suffix.lower() == ".fdt":
        return beside(path, f"{path.stem}.set") or path
    header = beside(path, f"{path.stem}.hea") if path.suffix.lower() != ".hea" else None
    return header if header and path.name.casefold() in _parts_of(header) else mne_main_file(path) or path


def events_beside(path: Path) -> list[Path]:
    """The events files that belong to a recording, best first."""
    try:
        names = sorted(entry.name for entry in os.scandir(path.parent) if entry.name != path.name)
    except OSError:
        return []
    stems = {stem_of(path).casefold(), _bare_stem(path)}
    ranked = []
    for name in names:
        if is_aside(name):
            continue
        folded, file = name.casefold(), path.parent / name
        for ending in (folded[len(stem) :] for stem in stems if folded.startswith(stem)):
            rank = next((i for i, pattern in enumerate(_EVENT_ENDINGS) if pattern.fullmatch(ending)), None)
            if rank is not None and file.is_file():
                ranked.append((rank, file))
            elif re.fullmatch(r"\.\w+", ending) and _kind(file) in EVENT_KINDS and main_file(file) == file:
                ranked.append((len(_EVENT_ENDINGS), file))
        if _LIST_NAME.fullmatch(folded) and _kind(file) is Kind.SEIZURE_LIST:
            with messages_held():  # they come when it is read
                if listed_as(path.name, open_events(file, EventHints()).by_recording):
                    ranked.append((len(_EVENT_ENDINGS) + 1, file))
    return list(dict.fromkeys(file for _, file in sorted(ranked) if not is_as_written(file)))


def _bare_stem(path: Path) -> str:
    """What the name of a recording's events file begins with, in lower case."""
    return BIDS_MODALITY.sub("", stem_of(path)).casefold()


def _labels_a_recording(path: Path) -> bool:
    """Whether a recording beside this file would take its events from it."""
    start = path.name.casefold()
    near = (file for file in path.parent.iterdir() if start.startswith(_bare_stem(file)))
    return any(file != path and is_recording(file) and path in events_beside(file) for file in near)


def mark_as_detected(path: Path) -> None:
    """A detector's output must not become its recording's ground truth, unless someone edits it."""
    stamp(path)
    if _labels_a_recording(path):  # the list survives a copy of the folder
        record_as_written(path)


def is_recording(path: Path) -> bool:
    return path.is_file() and _is_recording(path, _kind(path))


def is_trace(path: Path) -> bool:
    """Whether `detect --trace` wrote the file. A copy is known only if it has features."""
    names = zip_names(path)
    return names[:1] == ["time.npy"] and ("features.npy" in names or is_own_output(path))


def _recordings_in(folder: Path) -> list[Path]:
    files, passed_over = walk(folder)
    kinds = {path: _kind(path) for path in files}
    parts = {
        ((path.parent / name).parent, Path(name).name)
        for path, kind in kinds.items()
        if kind is Kind.WFDB
        for name in _parts_of(path)
    }
    own = [
        path for path in kinds if (path.parent, path.name.casefold()) not in parts and not mne_main_file(path)
    ]
    found = [path for path in own if _is_recording(path, kinds[path])]
    rest = sorted({*own} - {*found})
    if not found:
        only = f", only {listing(folder, [*rest, *passed_over])}" if rest or passed_over else ""
        raise InputError(f"{folder}: holds no recording{only}")
    mixed = {path.parent for path in rest}
    used = {*found, *(file for path in found if path.parent in mixed for file in events_beside(path)[:1])}
    unused = [path for path in rest if path not in used and main_file(path) not in used]
    mention(folder, [*passed_over, *unused], "recordings or their events", _is_document)
    return found


def _is_document(path: Path) -> bool:
    """Whether it is known what the file is, so that leaving it out needs no warning."""
    return _kind(path) is not None and (
        path.suffix.lower() in _DOCUMENT_SUFFIXES
        or bool(_BIDS_TABLE.fullmatch(path.name.casefold()))
        or (_kind(path) is Kind.TEXT and path.suffix.lower() not in (".csv", ".tsv"))
        or (peek_text(path) or "").startswith(NODES_HEADING)
        or is_recording(path)
        or holds_only_events(path)
        or is_trace(path)
        or is_as_written(path)
    )


def _is_recording(path: Path, kind: Kind | None) -> bool:
    if kind is Kind.TEXT:
        if path.suffix.lower() in _DOCUMENT_SUFFIXES:
            return False
        lines = (peek_text(path) or "").split("\n")[:200]
        is_table = _BIDS_TABLE.fullmatch(path.name.casefold()) or lines[0].startswith(NODES_HEADING)
        return not is_table and holds_samples(lines) and not is_as_written(path)  # as by `vectors`
    if kind is Kind.BINARY:
        return path.suffix.lower() in _DUMP_SUFFIXES and not beside(path, f"{path.stem}.set")
    if kind is Kind.ZIP:
        return path.suffix.lower() in (".npz", "") and not is_trace(path)
    # An empty or unreadable file is listed if its name promises a recording, so that it gets its error.
    return not holds_only_events(path) if kind else path.suffix.lower() in (".edf", ".bdf", ".hea", ".set")


def holds_only_events(path: Path) -> bool:
    if (kind := _kind(path)) is Kind.EDF:
        with suppress(InputError), messages_held():
            return all(slot.holds_annotations for slot in read_header(path).slots)
    return kind in EVENT_KINDS or path.name.casefold().endswith(("_events.tsv", "_events.csv"))


def _parts_of(header_path: Path) -> set[str]:
    """The names, in lower case, of the files that a WFDB header refers to."""
    try:
        header = read_wfdb_header(header_path)
    except InputError:
        return {f"{header_path.stem}{suffix}".casefold() for suffix in (".dat", ".mat")}
    names = [line.file for line in header.signals] + [f"{name}.hea" for name, _ in header.segments]
    return {name.casefold() for name in names}


def _kind(path: Path) -> Kind | None:
    try:
        return kind_of(path)
    except InputError:
        return None
