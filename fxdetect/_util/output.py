"""Outputs are written whole or not at all."""

import hashlib
import os
import secrets
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fxdetect.errors import InputError, option

StrPath = str | os.PathLike[str]

WRITTEN_LIST = ".fxdetect-sha256"

_TICK_NS, _STAMP_NS = 100, 100_000_000  # NTFS counts in those ticks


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
        partial.write_bytes(_encoded(text))


def write_folder(folder: StrPath, files: Mapping[str, str], *, force: bool = False) -> None:
    """Write text files by relative name. None takes its place until all have been written.

    The folder keeps a list of what was written, so that a later call can tell the user's work from its own.
    """
    refuse_to_lose_edits(folder, () if force else files)
    listing = _listing(folder, {name: _digest([_encoded(text)]) for name, text in files.items()})
    with ExitStack() as stack:
        for name, text in {WRITTEN_LIST: listing, **files}.items():
            stack.enter_context(replacing(Path(folder, name))).write_bytes(_encoded(text))


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # the text may quote a file's name, which can hold any bytes


def refuse_to_lose_edits(folder: StrPath, names: Iterable[str]) -> None:
    """Raise if a named file is not as `write_folder` left it, or if the folder cannot be written."""
    require_writable(Path(folder))
    written = _written(folder)
    for name in names:
        path = Path(folder, name)
        if path.is_file() and _digest(_pieces(path)) != written.get(name):
            raise InputError(
                f"{path}: has content that would be lost; "
                f"choose another folder, or give {option('force', True)}"
            )


def require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: is not a folder that can be written; name another output")


def record_as_written(path: Path) -> None:
    """The list is added to and not rewritten, as other commands may be writing into the same folder."""
    if not is_as_written(path):
        with path.with_name(WRITTEN_LIST).open("ab") as listing:
            listing.write(_encoded(f"{_digest(_pieces(path))}  {path.name}\n"))


def is_as_written(path: Path) -> bool:
    """Whether the file is on its folder's list, and unchanged since."""
    digest = _written(path.parent).get(path.name)
    return digest is not None and digest == _digest(_pieces(path))


def stamp(path: Path) -> None:
    """Mark an output whose content cannot say who wrote it, without adding a file to its folder.

    The last digits of its modification time become a checksum, which any edit spoils. Where the file system
    does not keep them, the folder's list serves.
    """
    status = path.stat()
    with suppress(OSError):
        os.utime(path, ns=(status.st_atime_ns, _stamped_time(path)))
    if not is_own_output(path):
        record_as_written(path)


def is_own_output(path: Path) -> bool:
    return path.stat().st_mtime_ns == _stamped_time(path) or is_as_written(path)


def _stamped_time(path: Path) -> int:
    status = path.stat()
    coarse = status.st_mtime_ns - status.st_mtime_ns % _STAMP_NS
    checksum = zlib.crc32(os.fsencode(f"{path.name} {status.st_size} {coarse}"))
    return coarse + _TICK_NS * (1 + checksum % (_STAMP_NS // _TICK_NS - 1))


def _written(folder: StrPath) -> dict[str, str]:
    listing = Path(folder, WRITTEN_LIST)
    lines = listing.read_text("utf-8", "replace").splitlines() if listing.is_file() else []
    return {line[66:]: line[:64] for line in lines}


def _listing(folder: StrPath, added: dict[str, str]) -> str:
    written = _written(folder) | added
    return "".join(f"{digest}  {name}\n" for name, digest in sorted(written.items()))


def _pieces(path: Path) -> Iterator[bytes]:
    """The file's content, never cut within a line end."""
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            yield piece + file.read(1) if piece.endswith(b"\r") and file.peek(1)[:1] == b"\n" else piece


def _digest(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece.replace(b"\r\n", b"\n"))  # version control may have changed the line ends
    return digest.hexdigest()
