"""Any stretch of a file that may be compressed with gzip, without unpacking it to disk or into memory.

One pass keeps the decompressor's state every few megabytes, and a read resumes from the nearest.
"""

import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fxdetect.errors import InputError
from fxdetect.io.base.files import Bytes, read_head, read_range, reading, size_of

MAX_UNPACKED_BYTES = 1 << 34
GZIP_MAGIC = b"\x1f\x8b\x08"

_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_CHUNK_BYTES = 1 << 22
_FEED_BYTES = 1 << 15


@dataclass(frozen=True, eq=False)
class _Index:
    path: Path
    size: int
    places: list[tuple[int, "zlib._Decompress"]]  # where each chunk begins in the file, and the state there


def is_gzip(path: Path) -> bool:
    return read_head(path, len(GZIP_MAGIC)) == GZIP_MAGIC


def unpacked_head(path: Path, count: int) -> bytes:
    if not is_gzip(path):
        return read_head(path, count)
    with reading(path), path.open("rb") as file:
        return _inflate(file, zlib.decompressobj(_GZIP_WINDOW), count)[0]


def unpacked_size(path: Path) -> int:
    return _index_of(path).size if is_gzip(path) else size_of(path)


def unpacked_range(path: Path, offset: int, count: int) -> Bytes:
    if not is_gzip(path):
        return read_range(path, offset, count)
    index = _index_of(path)
    if offset + count > index.size:
        raise InputError(f"{path}: has become shorter since it was opened; run the command again")
    pieces = [
        _chunk(index, start // _CHUNK_BYTES)[max(offset - start, 0) : offset + count - start]
        for start in range(offset - offset % _CHUNK_BYTES, offset + count, _CHUNK_BYTES)
    ]
    return np.frombuffer(b"".join(pieces), np.uint8)


def _index_of(path: Path) -> _Index:
    with reading(path):
        status = path.stat()
        return _indexed(path.resolve(), (status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=8)
def _indexed(path: Path, version: tuple[int, int]) -> _Index:
    places, size, state = [], 0, zlib.decompressobj(_GZIP_WINDOW)
    with path.open("rb") as file:
        while size <= MAX_UNPACKED_BYTES:
            places.append((file.tell(), state.copy()))
            chunk, state = _inflate(file, state, _CHUNK_BYTES)
            size += len(chunk)
            if len(chunk) < _CHUNK_BYTES:
                return _Index(path, size, places)
    raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES:,} bytes; unpack it first")


@lru_cache(maxsize=8)
def _chunk(index: _Index, number: int) -> bytes:
    place, state = index.places[number]
    with reading(index.path), index.path.open("rb") as file:
        file.seek(place)
        return _inflate(file, state.copy(), _CHUNK_BYTES)[0]


def _inflate(file: BinaryIO, state: "zlib._Decompress", count: int) -> tuple[bytes, "zlib._Decompress"]:
    """The next `count` bytes, or as many as there are. The file is left at the first byte not yet used."""
    result = bytearray()
    while len(result) < count:
        packed = file.read(_FEED_BYTES)
        if state.eof:  # several members may follow each other
            if not packed.startswith(GZIP_MAGIC):
                break
            state = zlib.decompressobj(_GZIP_WINDOW)
        try:
            result += (piece := state.decompress(packed, count - len(result)))
        except zlib.error:
            raise InputError("is a damaged gzip file; copy it again") from None
        if not (packed or piece):
            break
        file.seek(-len(state.unused_data if state.eof else state.unconsumed_tail), 1)
    return bytes(result), state
