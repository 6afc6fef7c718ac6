"""An output must not cost the user a file, and one that cannot be written is refused before the work."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from fxdetect.errors import InputError

Content = Literal["model", "design", "events", "trace", "nodes", "page"]

# How to tell an earlier output from a recording of the same format.
_SIGNATURES = {"trace": b"time.npy", "nodes": b"node,format,"}


def check_outputs(outputs: Mapping[Content, Iterable[Path | None]], inputs: Iterable[Path | None]) -> None:
    from fxdetect._util.output import require_writable

    read = {_identity(path) for path in inputs if path and path.exists()}
    written = [(content, path) for content, paths in outputs.items() for path in paths if path]
    if len({path.resolve() for _, path in written}) < len(written):
        raise InputError("two outputs have the same name; give each its own")
    for content, path in written:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file; name a file to write")
        require_writable(path.parent)
        if path.exists() and (
            lost := "an input" if _identity(path) in read else _other_content(path, content)
        ):
            raise InputError(f"{path}: is {lost}, and would be lost; name another output")


def _identity(path: Path) -> tuple[int, int]:
    return path.stat().st_dev, path.stat().st_ino


def _other_content(path: Path, content: Content) -> str | None:
    from fxdetect.io.base.files import read_head
    from fxdetect.io.folders import holds_only_events, is_recording, labels_a_recording

    head = read_head(path, 200)
    if not head or _SIGNATURES.get(content, b"\0" * 201) in head:
        return None
    for role in ("model", "design"):
        if f'"fxdetect {role}"'.encode() in head:
            return None if role == content else f"a {role}"
    if holds_only_events(path):
        is_ours = content == "events" and head.startswith(b"onset\tduration\teventType\t")
        return None if is_ours and not labels_a_recording(path) else "a file of labels"
    return "a recording" if is_recording(path) else None


def distinct_names(recordings: Sequence[Path], given: Sequence[Path]) -> list[str]:
    """Each recording's path below the folder that holds them all, without its suffix if that will do."""
    root = os.path.commonpath(
        [path.absolute() if path.is_dir() else path.absolute().parent for path in given]
    )
    below = [Path(os.path.relpath(path, root)) for path in recordings]
    stems = Counter(path.with_suffix("") for path in below)
    return [(path.with_suffix("") if stems[path.with_suffix("")] == 1 else path).as_posix() for path in below]
