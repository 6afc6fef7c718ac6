"""The files in and below a folder, and a word about each that is left out."""

import filecmp
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from fxdetect._util.output import WRITTEN_LIST
from fxdetect._util.wording import NAMES_SHOWN
from fxdetect.errors import note, warn
from fxdetect.io.arrays.mne_formats import mne_format
from fxdetect.io.base.files import stem_of

# BIDS keeps other copies of its recordings in these.
_BIDS_COPIES = ("derivatives", "sourcedata")
_GLANCE_BYTES = 1 << 16
_SMALLEST_COPY = 1 << 12  # a header that is smaller may well be like another's


def is_aside(name: str) -> bool:
    """Hidden files, backups, and the lock files of Office."""
    return name.startswith((".", "~$")) or name.casefold().endswith((".bak", "~"))


def walk(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files in order of name, and what was passed over unread."""
    entries = sorted(path for path in folder.iterdir() if path.name != WRITTEN_LIST)
    is_bids = any(path.name.startswith("sub-") and path.is_dir() for path in entries)
    files, passed_over = [], []
    for path in entries:
        if is_aside(path.name) or not (path.is_file() or path.is_dir()):
            passed_over.append(path)
        elif path.is_file() or mne_format(path):  # some recordings are folders
            files.append(path)
        elif path.is_symlink() or (is_bids and path.name in _BIDS_COPIES):
            why = "is a link" if path.is_symlink() else "holds copies of the BIDS dataset's recordings"
            warn(f"{path}: {why}, and is left out; to use it, name it itself")
        else:
            below = walk(path)
            files += below[0]
            passed_over += below[1]
    return files, passed_over


def mention(folder: Path, left_out: Sequence[Path], wanted: str, is_harmless: Callable[[Path], bool]) -> None:
    """A warning for the files that may be what was wanted in another form, and a note for the rest."""
    harmless = {path: is_aside(path.name) or (path.is_file() and is_harmless(path)) for path in left_out}
    if doubtful := [path for path in left_out if not harmless[path]]:
        warn(f"{folder}: left out, as they cannot be read as {wanted}: {listing(folder, doubtful)}")
    if others := [path for path in left_out if harmless[path]]:
        note(f"{folder}: not taken as {wanted}: {listing(folder, others)}")


def listing(folder: Path, paths: Sequence[Path]) -> str:
    names = [path.relative_to(folder).as_posix() for path in paths[:NAMES_SHOWN]]
    rest = Counter(path.suffix.lower() or "without a suffix" for path in paths[NAMES_SHOWN:])
    return ", ".join([*names, *(f"{count} more {suffix}" for suffix, count in rest.most_common())])


def warn_of_copies(paths: Sequence[Path]) -> None:
    """A recording that is there twice counts twice, and may be tested on after it was trained on."""
    by_name: dict[tuple[Path, str], Path] = {}
    by_glance: dict[tuple[int, int], Path] = {}
    for path in paths if len(paths) > 1 else ():
        first = by_name.setdefault((path.parent, stem_of(path)), path)
        if first != path and not path.suffix[1:].isdigit():
            warn(f"{path}: may be {first.name} in another format; both are used")
            continue
        try:
            with path.open("rb") as file:
                file.seek((size := path.stat().st_size) // 2)
                first = by_glance.setdefault((size, hash(file.read(_GLANCE_BYTES))), path)
            if first != path and size >= _SMALLEST_COPY and filecmp.cmp(first, path, shallow=False):
                warn(f"{path}: is a copy of {first}; both are used")
        except OSError:
            continue  # its reader says what is wrong
