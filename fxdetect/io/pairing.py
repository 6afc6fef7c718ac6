"""Events stay with their recording: when two sides are scored, and when one list labels many recordings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from fxdetect._util.wording import listed
from fxdetect.errors import InputError, messages_held, note, option, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import EventList
from fxdetect.io.base.files import shown
from fxdetect.io.base.numbers import is_blank, is_value
from fxdetect.io.base.text import HEAD_LINES, peek_text
from fxdetect.io.event_files import events_for, open_events
from fxdetect.io.folders import (
    events_beside,
    find_event_files,
    find_recordings,
    holds_only_events,
    is_recording,
)
from fxdetect.io.naming import (
    events_names,
    in_other_folders,
    is_folder,
    listed_as,
    matched,
    named_in,
    recording_names,
)
from fxdetect.io.recordings import Options, read_recording
from fxdetect.io.tables.event_owners import is_owner

_SAME_LENGTH_S = 1.0


class Pair(NamedTuple):
    name: str
    reference: list[Event]
    hypothesis: list[Event]
    duration_s: float | None


@dataclass(frozen=True)
class _Entry:
    """Where one recording's events are: in a file of their own, or under its name in a list."""

    name: str
    path: Path
    listed: tuple[Event, ...] | None = None
    duration_s: float | None = None
    is_recording: bool = False

    def __str__(self) -> str:
        return str(self.path) if self.listed is None else f"{self.name!r} of {self.path}"


def read_pairs(
    reference: Path, hypothesis: Path, keywords: Mapping[str, Any], *, as_szcore: bool = False
) -> tuple[list[Pair], list[InputError]]:
    """A pair for each recording, and what kept any others from being read.

    Each side is a file, a folder or a list of several recordings. The keywords are those of `read_recording`.
    `as_szcore` follows that framework where a file of either side is missing.
    """
    for name in ("span", "events"):
        if keywords.get(name):
            raise InputError(f"{option(name)} does not apply to scoring; name the events files to compare")
    options = Options(**keywords)
    true, guessed = _entries(reference, options, recordings=True), _entries(hypothesis, options)
    if true is None or guessed is None or (options.recording_name and not is_folder(reference)):
        return [_only_pair(reference, hypothesis, true, guessed, options)], []
    if as_szcore and true and true[0].is_recording:
        true = _annotated(reference, true)
    found = matched([entry.name for entry in true], [entry.name for entry in guessed])
    if not found:
        raise InputError(
            f"{hypothesis}: has no events file for {true[0]}, nor for another recording"
            if true
            else f"{reference}: holds no recording and no events file"
        )
    sides: list[tuple[_Entry | None, _Entry | None]] = []
    errors, missing = [], []
    for i, entry in enumerate(true):
        if i in found:
            sides.append((entry, guessed[found[i]]))
        elif as_szcore or not is_folder(hypothesis):
            sides.append((entry, None))
            missing.append(entry)
        else:
            errors.append(InputError(f"{hypothesis}: has no events file for {entry}"))
    if missing:
        warn(f"{hypothesis}: has nothing for these, which count as having no detections: {listed(missing)}")
    spare = [guessed[i] for i in sorted(set(range(len(guessed))) - set(found.values()))]
    if spare and not is_folder(reference):
        warn(f"{reference}: does not list these, which count as having no events: {listed(spare)}")
        sides += [(None, entry) for entry in spare]
    elif spare:
        warn(f"these lack a reference, and are left out: {listed(spare)}")
    pairs = []
    for ours, theirs in sides:
        try:
            pairs.append(_pair(ours, theirs, options))
        except InputError as error:
            errors.append(error)
    if not pairs:
        raise errors[-1]
    return pairs, errors


def _entries(path: Path, options: Options, *, recordings: bool = False) -> list[_Entry] | None:
    """None for a file of one recording. A folder's `recordings` count before its events files."""
    if not is_folder(path):
        return _rows_of(path, options) or None
    try:
        files = find_recordings([path]) if recordings else []
    except InputError:
        files = []
    if files:
        return [
            _Entry(*each, is_recording=True)
            for each in zip(recording_names(files, [path]), files, strict=True)
        ]
    entries: dict[str, _Entry] = {}
    for file in find_event_files(path):
        rows = _rows_of(file, options)
        for entry in rows if len(rows) > 1 else [_Entry(named_in(file.relative_to(path).as_posix()), file)]:
            if (first := entries.setdefault(entry.name.casefold(), entry)) != entry:
                raise InputError(f"{first} and {entry} seem to be of one recording; keep one in the folder")
    return list(entries.values())


def _annotated(folder: Path, recordings: list[_Entry]) -> list[_Entry]:
    """In a BIDS dataset, SzCORE scores what has an events file, whether or not the recording is there."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.glob("sub-*/**/sub-*_events.tsv")}
    by_file = dict(zip(events_names([entry.name for entry in recordings]), recordings, strict=True))
    if not files.keys() & by_file.keys():
        return recordings
    if bare := [entry for name, entry in by_file.items() if name not in files]:
        warn(f"SzCORE leaves out the recordings that have no events file: {listed(bare)}")
    return [by_file.get(name) or _Entry(named_in(name), files[name]) for name in sorted(files)]


def _rows_of(path: Path, options: Options) -> list[_Entry]:
    """The recordings of a list that names them, or the one that the options choose."""
    if not (names := list(_glance(path, options).by_recording)):
        return []
    if chosen := options.recording_name:
        if (name := listed_as(chosen, names)) is None:
            raise InputError(f"{path}: does not list {chosen!r}, or lists several; it has {listed(names)}")
        names = [name]
    found = open_events(path, options.event_hints())
    return [_Entry(name, path, found.by_recording[name], found.durations_s.get(name)) for name in names]


def _glance(path: Path, options: Options) -> EventList:
    """What a file's rows are of. If it needs a rate or a start to be read, any will do for that."""
    given = options.event_hints()
    for hints in (given, replace(given, fs=given.fs or 1.0, start_time=datetime(2000, 1, 1))):
        with suppress(InputError), messages_held():  # they come when it is read
            if _is_events_file(path):
                return open_events(path, hints)
    return EventList(format="")


def _warn_if_pooled(reference: Path, hypothesis: Path, options: Options) -> None:
    """A column that both sides have, and that is not read, may be what tells their recordings apart."""
    ours, theirs = (_glance(path, options).unread for path in (reference, hypothesis))
    for heading in sorted(ours.keys() & theirs.keys()):
        shared = {cell for cell in ours[heading] & theirs[heading] if not is_blank(cell)}
        is_name = is_owner(heading) or not all(map(is_value, shared))
        if is_name and len(ours[heading] | theirs[heading]) > 1:
            warn(
                f"{reference} and {hypothesis} are scored as one recording, though their column "
                f"{shown(heading)} has several names; head it recording if it tells recordings apart"
            )


def _only_pair(
    reference: Path,
    hypothesis: Path,
    true: list[_Entry] | None,
    guessed: list[_Entry] | None,
    options: Options,
) -> Pair:
    """One side is a file of one recording. If the other is a list, that recording is looked up in it."""
    if is_folder(reference) or is_folder(hypothesis):
        raise InputError(
            f"{reference} and {hypothesis} must be two files or two folders, "
            "or a folder and a table that names its recordings"
        )
    ours = _looked_up(hypothesis, true, options) if true else _Entry(reference.stem, reference)
    theirs = _looked_up(reference, guessed, options) if guessed else _Entry(hypothesis.stem, hypothesis)
    if not (true or guessed):
        _warn_if_pooled(reference, hypothesis, options)
    return _pair(ours, theirs, options)


def _looked_up(file: Path, rows: list[_Entry], options: Options) -> _Entry:
    is_events, names = _is_events_file(file), [row.name for row in rows]
    if len(rows) == 1 and (is_events or options.recording_name):
        return rows[0]
    own = named_in(str(file.absolute())) if is_events else str(file.absolute())
    name = next((names[i] for i in matched([own], names).values()), listed_as(own, names))
    if name is None:
        raise InputError(
            f"{rows[0].path}: lists {listed(names)}, and {file} is not named after one; "
            f"choose with {option('recording_name')}"
        )
    return rows[names.index(name)]


def _pair(ours: _Entry | None, theirs: _Entry | None, options: Options) -> Pair:
    (true, duration), (guessed, also) = _labels(ours, options), _labels(theirs, options)
    if duration and also and abs(duration - also) > _SAME_LENGTH_S:
        warn(f"{ours} covers {duration:g} s and {theirs} {also:g} s; are they of one recording?")
    if ours and theirs and in_other_folders(ours.name, theirs.name):
        warn(f"{ours} and {theirs} are paired by name, though their folders differ")
    return Pair(next(entry.name for entry in (ours, theirs) if entry), true, guessed, duration or also)


def _is_events_file(path: Path) -> bool:
    """A table of bare numbers holds events, unless it is long and has an events file of its own."""
    if holds_only_events(path):
        return True
    if path.suffix.lower() not in (".tsv", ".csv", ".txt"):
        return False
    return not (
        is_recording(path) and (peek_text(path) or "").count("\n") > HEAD_LINES and events_beside(path)
    )


def _labels(entry: _Entry | None, options: Options) -> tuple[list[Event], float | None]:
    if entry is None:
        return [], None
    if entry.listed is not None:
        return list(entry.listed), entry.duration_s
    if entry.is_recording or not _is_events_file(entry.path):
        recording = read_recording(entry.path, **vars(options))
        return list(recording.events), recording.duration
    hints = options.event_hints()
    found = open_events(entry.path, hints)
    return events_for(entry.path, found, hints), found.duration_s


def shares_of_list(
    recordings: Sequence[Path], keywords: Mapping[str, Any]
) -> dict[Path, dict[str, Any] | InputError]:
    """For several recordings and one list of their events: the keywords that give each its own.

    Such lists leave out the recordings in which nothing happened. One that fits no recording is not taken
    to say so of all.
    """
    path = keywords.get("events")
    if len(recordings) < 2 or not path or keywords.get("recording_name"):
        return {}
    whole = [str(recording.absolute()) for recording in recordings]
    # A column under an unknown heading shows what it is only beside a recording that it names.
    options = Options(**keywords)
    tries = (_glance(path, replace(options, recording_name=name)).by_recording for name in whole)
    if not (names := list(next(filter(None, tries), ()))):
        return {}
    claims = {i: names[j] for i, j in matched(whole, names).items()}
    if moved := [name for i, name in claims.items() if in_other_folders(whole[i], name)]:
        warn(f"{path}: its folders are not the recordings', so these are matched by name: {listed(moved)}")
    unclaimed = [name for name in names if name not in claims.values()]
    # A list may also misspell a name, or give one that several recordings have.
    near = {
        i: name
        for i, own in enumerate(whole)
        if i not in claims
        and (name := listed_as(own, [n for n in unclaimed if not in_other_folders(own, n)]))
    }
    claims |= {i: name for i, name in near.items() if [*near.values()].count(name) == 1}
    unclaimed = [name for name in names if name not in claims.values()]
    shares: dict[Path, dict[str, Any] | InputError] = {}
    for i, recording in enumerate(recordings):
        if i in claims:
            shares[recording] = {"recording_name": claims[i]}
        elif i in near:
            shares[recording] = InputError(
                f"{recording}: is one of several that {near[i]!r} of {path} may mean; give its folder there"
            )
        elif claims:
            shares[recording] = {"events": None}
        else:
            shares[recording] = InputError(f"{path}: does not list {recording}; it has {listed(names)}")
    if unlisted := [recording for recording in shares if shares[recording] == {"events": None}]:
        (warn if unclaimed else note)(
            f"{path}: does not list these, which count as free of events unless they have their own: "
            + listed(unlisted)
            + (f"; it also lists these, which were not given: {listed(unclaimed)}" if unclaimed else "")
        )
    return shares
