"""Bytes from disk. Nothing is mapped or held open, so memory stays flat and a source can be pickled."""

import re
import stat
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fxdetect.errors import InputError

Bytes = NDArray[np.uint8]

RECORDING_SUFFIX = r"\.([ebg]df|rec|hea|dat|mat|set|np[yz]|[ct]sv|txt|bin|raw|vhdr|eeg|fif|lay)(\.gz)?"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever goes wrong inside becomes one line that begins with the file's name."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory; save it as EDF, which is read in blocks") from None
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from None


@contextmanager
def foreign_errors(format: str) -> Iterator[None]:
    """Around another library's parser, which may raise or warn of anything when a file is damaged."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"is a damaged or cut-short {format} file ({one_line(error)}); save it again"
        ) from None


def one_line(cause: object) -> str:
    """Another library's complaint, made fit for a message."""
    return " ".join("".join(c if c.isprintable() else " " for c in str(cause)[:100]).split())


def size_of(path: Path) -> int:
    """The size of an ordinary file. A folder is refused, and so is a pipe, which cannot be read twice."""
    with reading(path):
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("is a folder; name a file in it")
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is not an ordinary file; save it as one first")
    return status.st_size


def read_head(path: Path, count: int) -> bytes:
    size_of(path)
    with reading(path), path.open("rb") as file:
        return file.read(count)


def check_size(path: Path, limit: int) -> int:
    if (size := size_of(path)) > limit:
        raise InputError(f"{path}: has {size:,} bytes, and a file of this kind may have {limit:,}; split it")
    return size


def read_whole(path: Path, limit: int) -> bytes:
    return read_head(path, check_size(path, limit))


def read_range(path: Path, offset: int, count: int) -> Bytes:
    buffer = np.empty(count, np.uint8)
    with reading(path), path.open("rb") as file:
        file.seek(offset)
        if file.readinto(buffer.data) != count:
            raise InputError("has become shorter since it was opened; run the command again")
    return buffer


def zip_names(path: Path) -> list[str]:
    """The files in a zip archive, or none if it is not one."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return []


def stem_of(path: Path) -> str:
    """The file's name without its suffix, of which `.gz` is only a part."""
    return Path(re.sub(r"(?i)\.gz$", "", path.name)).stem


def int24(triples: Bytes) -> NDArray[np.int32]:
    """Little-endian, signed 24-bit integers from the last axis, three bytes each."""
    top = triples[..., 2::3].view(np.int8).astype(np.int32)
    return top << 16 | triples[..., 1::3].astype(np.int32) << 8 | triples[..., ::3]


def beside(path: Path, name: str) -> Path | None:
    """The file of that name, in any letter case, in the folder of `path`."""
    try:
        if (exact := path.parent / name).is_file():
            return exact
        alike = (p for p in sorted(path.parent.iterdir()) if p.name.casefold() == name.casefold())
        return next((p for p in alike if p.is_file()), None)
    except (OSError, ValueError):
        return None


def shown(text: str, limit: int = 40) -> str:
    """A piece of a file, short and on one line, for a message."""
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")
