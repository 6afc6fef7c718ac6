"""An output must not cost the user a file, and one that cannot be written is refused before the work."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

from fxdetect.errors import InputError

Content = Literal["model", "design", "events", "trace", "nodes", "page", "block"]

_MOST_BLOCK_BYTES = 1 << 24
_MOST_PAGE_BYTES = 1 << 26
# How a report and a plot are signed.
_SIGNATURES = rb"<footer>Written by fxdetect |Matplotlib v\S+, https://matplotlib\.org"


def check_outputs(
    outputs: Mapping[Content, Iterable[Path | None]],
    recordings: Iterable[Path | None],
    inputs: Iterable[Path | None],
    force: bool,
) -> None:
    """An earlier output may be replaced. With `force` anything may, but the `recordings` being read."""
    from fxdetect._util.output import require_writable

    streamed, read = ({_identity(p) for p in some if p and p.exists()} for some in (recordings, inputs))
    written = [(content, path) for content, paths in outputs.items() for path in paths if path]
    if len({path.resolve() for _, path in written}) < len(written):
        raise InputError("two outputs have the same name; give each its own")
    for content, path in written:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file; name a file to write")
        require_writable(path.parent)
        if not path.exists():
            continue
        if _identity(path) in streamed:
            raise InputError(f"{path}: is an input, and would be lost even with --force; name another output")
        if not force and (lost := "an input" if _identity(path) in read else _other_content(path, content)):
            raise InputError(f"{path}: is {lost}, and would be lost; name another output, or give --force")


def _identity(path: Path) -> tuple[int, int]:
    return path.stat().st_dev, path.stat().st_ino


def _other_content(path: Path, content: Content) -> str | None:
    """What the file is, unless it can be told to be an earlier output of this kind."""
    from fxdetect._util.output import is_own_output
    from fxdetect.io.base.files import read_head
    from fxdetect.io.folders import NODES_HEADING, holds_only_events, is_recording, is_trace

    head = read_head(path, 200)
    if not head or (content == "nodes" and NODES_HEADING.encode() in head):
        return None
    if content == "page" and re.search(_SIGNATURES, read_head(path, _MOST_PAGE_BYTES)):
        return None
    if content == "block":
        from fxdetect.datapath.parameters import is_block

        return None if is_block(read_head(path, _MOST_BLOCK_BYTES)) else "no parameter block"
    for role in ("model", "design"):
        if f'"fxdetect {role}"'.encode() in head:
            return None if role == content else f"a {role}"
    if holds_only_events(path):  # detections look just like labels, but for their stamp
        return None if content == "events" and is_own_output(path) else "a file of labels"
    if is_trace(path):
        return None if content == "trace" else "a trace"
    return "a recording" if is_recording(path) else "not an earlier output of this command"
