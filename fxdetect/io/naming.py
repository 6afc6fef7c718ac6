"""The names of the files that `detect` writes, and which recording a file or a row of a list names."""

import os
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

from fxdetect.io.arrays.mne_formats import mne_format
from fxdetect.io.base.files import RECORDING_SUFFIX

_MODALITY = re.compile(r"(?<=[^/])[-_. ]i?eeg$", re.IGNORECASE)
BIDS_MODALITY = re.compile(r"(?<=[^/])_i?eeg$", re.IGNORECASE)
_SUFFIX = re.compile(rf"(?<=[^/]){RECORDING_SUFFIX}$", re.IGNORECASE)
_EVENTS_ENDING = re.compile(r"(?<=[^/])([-_. ](events|annotations?|labels|seizures))?\.\w+$", re.IGNORECASE)


def recording_names(recordings: Sequence[Path], given: Sequence[Path]) -> list[str]:
    """Each recording's path below the folder that holds them all, without its suffix if that will do."""
    folders = [path.absolute() if is_folder(path) else path.absolute().parent for path in given]
    below = _below_common_folder([path.absolute() for path in recordings], folders)
    stems = [str(PurePosixPath(name.removesuffix(".gz")).with_suffix("")) for name in below]
    return _where_distinct(stems, below)


def _below_common_folder(paths: Sequence[PurePath], folders: Sequence[PurePath]) -> list[str]:
    """Paths on two drives have no folder in common, so there each drive stands as a folder."""

    def parts(path: PurePath) -> list[str]:
        plain = type(path)(os.path.normpath(path))
        return [re.sub(r"\W+", "_", plain.drive).strip("_").upper(), *plain.parts[1:]]

    levels = zip(*(map(os.path.normcase, parts(folder)) for folder in folders), strict=False)
    depth = sum(1 for _ in takewhile(lambda names: len(set(names)) == 1, levels))
    return ["/".join(parts(path)[depth:]) for path in paths]


def events_names(names: Sequence[str]) -> list[str]:
    """The events file of each of those recordings. As in BIDS, `X_eeg` gets `X_events.tsv`."""
    short = _where_distinct([BIDS_MODALITY.sub("", name) for name in names], names)
    return [f"{name}_events.tsv" for name in short]


def named_in(events_file: str) -> str:
    """The recording that an events file is named after."""
    return _EVENTS_ENDING.sub("", events_file)


def _where_distinct(short: Sequence[str], long: Sequence[str]) -> list[str]:
    counts = Counter(name.casefold() for name in short)
    return [name if counts[name.casefold()] == 1 else full for name, full in zip(short, long, strict=True)]


def matched(ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    """Which of `theirs` each of `ours` names, by position. A name that could be either of two names neither.

    Whole paths are compared first, and then ever fewer of their folders. At each depth a name is tried as
    `events_names` has it, as it is, without a suffix, and without `_eeg` too.
    """
    left, right = ([_spellings(name) for name in names] for names in (ours, theirs))
    written = [(_parts(named_in(name)),) for name in events_names(ours)]
    pairs: dict[int, int] = {}
    for depth in range(max((len(each[0]) for each in (*left, *right)), default=0), 0, -1):
        for mine, level in ((written, 0), (left, 0), (left, 1), (left, 2)):
            wanted, offered = (_unique([each[level][-depth:] for each in side]) for side in (mine, right))
            taken = set(pairs.values())
            for key, i in wanted.items():
                if i not in pairs and key in offered and offered[key] not in taken:
                    pairs[i] = offered[key]
    return _under_one_root(pairs, ours, theirs)


def listed_as(name: str, listed: Collection[str]) -> str | None:
    """How a list spells a recording's name. Siena's have `PNO6` for `PN06`, and `PN11-` for `PN11-1`."""

    def plain(text: str) -> str:
        return re.sub(r"\.([a-z]{3}\+?|vhdr)(\.gz)?$", "", PureWindowsPath(text.strip()).name.casefold())

    def folders(text: str) -> tuple[str, ...]:
        return PureWindowsPath(text.strip().casefold()).parts[:-1]

    spelled = {plain(entry): entry for entry in listed}
    if len(namesakes := [entry for entry in listed if plain(entry) == plain(name)]) > 1:
        own = folders(name)
        fitting = [entry for entry in namesakes if own[len(own) - len(folders(entry)) :] == folders(entry)]
        deepest = [entry for entry in fitting if len(folders(entry)) == max(len(folders(e)) for e in fitting)]
        return name if name in namesakes else deepest[0] if len(deepest) == 1 else None
    loose = {key.replace("pno", "pn0").rstrip("-"): entry for key, entry in spelled.items()}
    alone = loose.get(plain(name).removesuffix("-1")) if len(spelled) == 1 else None
    return spelled.get(plain(name)) or loose.get(plain(name)) or alone


def _under_one_root(pairs: dict[int, int], ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    """The pair that shares the most folders shows where the two trees meet, and the others must fit that."""
    splits = {i: _split(ours[i], theirs[j]) for i, j in pairs.items()}
    most, roots = max(splits.values(), default=(0, ()))
    return {
        i: pairs[i] for i, (shared, own) in splits.items() if shared == most or own == roots or not all(own)
    }


def in_other_folders(one: str, other: str) -> bool:
    """Whether the folders of two paths contradict each other."""
    return all(_split(one, other)[1])


def _split(one: str, other: str) -> tuple[int, tuple[tuple[str, ...], ...]]:
    """How many of their last folders two paths share, and what each has before those."""
    first, second, shared = _parts(one)[:-1], _parts(other)[:-1], 0
    while first and second and first[-1] == second[-1]:
        first, second, shared = first[:-1], second[:-1], shared + 1
    return shared, (first, second)


def is_folder(path: Path) -> bool:
    """Some recordings are stored as folders."""
    return path.is_dir() and not mne_format(path)


def _parts(name: str) -> tuple[str, ...]:
    return PurePosixPath(name.strip().casefold().replace("\\", "/")).parts


def _spellings(name: str) -> tuple[tuple[str, ...], ...]:
    stem = _SUFFIX.sub("", name.strip())
    return _parts(name), _parts(stem), _parts(_MODALITY.sub("", stem))


def _unique(keys: Sequence[tuple[str, ...]]) -> Mapping[tuple[str, ...], int]:
    counts = Counter(keys)
    return {key: i for i, key in enumerate(keys) if counts[key] == 1}
