"""A reference and a hypothesis for each recording, from two files or two folders."""

import inspect
import re
from collections import Counter
from pathlib import Path
from typing import Any

from fxdetect.errors import InputError, warn
from fxdetect.events import Event
from fxdetect.io.event_files import read_events, recorded_duration
from fxdetect.io.folders import find_event_files, find_recordings, holds_only_events
from fxdetect.io.recordings import read_recording

Pair = tuple[list[Event], list[Event], float | None]

_SAME_LENGTH_S = 1.0


def read_pairs(reference: Path, hypothesis: Path, **options: Any) -> tuple[list[Pair], list[InputError]]:
    """The pairs with their durations, and what kept any others from being read.

    The options are those of `read_recording`. A folder's recordings count before its events files.
    """
    for name in ("span", "events"):
        if options.get(name):
            raise InputError(f"--{name} does not apply to scoring; name the events files to compare")
    if reference.is_dir() != hypothesis.is_dir():
        raise InputError(f"{reference} and {hypothesis} must be two files or two folders")
    if not reference.is_dir():
        return [_pair(reference, hypothesis, options)], []
    try:
        true = _by_name(find_recordings([reference]))
    except InputError:
        true = _by_name(find_event_files(reference))
    guessed = _by_name(find_event_files(hypothesis))
    pairs, errors = [], []
    for name, path in true.items():
        try:
            if name not in guessed:
                raise InputError(f"{hypothesis}: has no events file for {path}")
            pairs.append(_pair(path, guessed.pop(name), options))
        except InputError as error:
            errors.append(error)
    if not pairs:
        raise errors[0] if errors else InputError(f"{reference}: holds no recording and no events file")
    if guessed:
        warn(
            f"{len(guessed)} files lack a reference and are left out, such as {next(iter(guessed.values()))}"
        )
    return pairs, errors


def _by_name(paths: list[Path]) -> dict[str, Path]:
    """By the recording's name, with its folder's where that is needed to tell two apart."""
    stems = [
        re.sub(r"(\.(edf|bdf))?([-_. ](i?eeg|events|labels))?$", "", path.stem.casefold()) for path in paths
    ]
    counts, named = Counter(stems), dict[str, Path]()
    for path, stem in zip(paths, stems, strict=True):
        name = stem if counts[stem] == 1 else f"{path.parent.name}/{stem}"
        if named.setdefault(name, path) != path:
            raise InputError(f"{named[name]} and {path} seem to be of one recording; keep one in the folder")
    return named


def _pair(reference: Path, hypothesis: Path, options: dict[str, Any]) -> Pair:
    if not holds_only_events(reference) and not options.get("recording_name"):
        options = options | {"recording_name": str(reference.absolute())}
    (true, duration), (guessed, also) = _labels(reference, options), _labels(hypothesis, options)
    if duration and also and abs(duration - also) > _SAME_LENGTH_S:
        warn(f"{reference} covers {duration:g} s and {hypothesis} {also:g} s; are they of one recording?")
    return true, guessed, duration or also


def _labels(path: Path, options: dict[str, Any]) -> tuple[list[Event], float | None]:
    if holds_only_events(path) or path.suffix.lower() in (".tsv", ".csv", ".txt"):
        known = inspect.signature(read_events).parameters
        return read_events(path, **{k: v for k, v in options.items() if k in known}), recorded_duration(path)
    recording = read_recording(path, **options)
    return list(recording.events), recording.duration
