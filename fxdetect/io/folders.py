"""Finding recordings and their events in folders."""

from collections.abc import Iterable
from pathlib import Path

from fxdetect._output import StrPath
from fxdetect.io.sniff import Kind, kind_of


def find_recordings(paths: Iterable[StrPath]) -> list[Path]:
    found = []
    for path in map(Path, paths):
        found += _of_kinds(path, (Kind.EDF, Kind.WFDB)) if path.is_dir() else [path]
    return found


def find_event_files(folder: StrPath) -> list[Path]:
    return _of_kinds(Path(folder), (Kind.EVENT_TABLE, Kind.WFDB_ANNOTATIONS))


def _of_kinds(folder: Path, kinds: tuple[Kind, ...]) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_file() and kind_of(path) in kinds]
