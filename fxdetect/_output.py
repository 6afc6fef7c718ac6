"""Outputs are written whole or not at all."""

import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from fxdetect.errors import InputError

StrPath = str | os.PathLike[str]

_WRITTEN = ".fxdetect-sha256"


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not an ordinary file; name a file to write")
    partial = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def write_text(path: StrPath, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_folder(folder: StrPath, files: Mapping[str, str], *, force: bool = False) -> None:
    """Write text files by relative name. None takes its place until all have been written.

    The folder keeps a list of what was written, so that a later call can tell the user's work from its own.
    """
    written = refuse_to_lose_edits(folder, () if force else files)
    written |= {name: _digest(text.encode()) for name, text in files.items()}
    listing = "".join(f"{digest}  {name}\n" for name, digest in sorted(written.items()))
    with ExitStack() as stack:
        for name, text in {_WRITTEN: listing, **files}.items():
            stack.enter_context(replacing(Path(folder, name))).write_bytes(text.encode())


def refuse_to_lose_edits(folder: StrPath, names: Iterable[str]) -> dict[str, str]:
    """Raise if a named file is not as `write_folder` left it. Returns the digests that it listed."""
    try:
        listing = Path(folder, _WRITTEN)
        lines = listing.read_text("utf-8", "replace").splitlines() if listing.is_file() else []
        written = {line[66:]: line[:64] for line in lines}
        for name in names:
            path = Path(folder, name)
            if path.is_file() and _digest(path.read_bytes()) != written.get(name):
                raise InputError(
                    f"{path}: has content that would be lost; choose another folder, or give --force"
                )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from error
    return written


def _digest(content: bytes) -> str:
    # Version control may have changed the line ends.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def spreadsheet_text(text: str) -> str:
    """The text as a cell that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
