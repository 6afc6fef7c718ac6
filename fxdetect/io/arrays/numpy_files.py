"""NumPy's `.npy` and `.npz`. Pickled objects in them are never loaded."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fxdetect.errors import InputError, note
from fxdetect.io.arrays.raw import RawSource, Word
from fxdetect.io.arrays.variables import from_variables
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import foreign_errors
from fxdetect.io.base.matrix import as_matrix_shape, lies_by_sample, matrix_contents

MAX_UNPACKED_BYTES = 1 << 32


def read_npy(path: Path, hints: Hints) -> Contents:
    with path.open("rb") as file, foreign_errors("NumPy"):
        stored_shape, by_column, dtype = _header(file)
        offset = file.tell()
    if dtype.kind not in "iuf" or dtype.itemsize > 8:
        raise InputError(f"holds {dtype} values; save a plain array of real numbers")
    rows, columns = as_matrix_shape(stored_shape)
    by_sample = lies_by_sample((rows, columns), hints.n_channels)
    n_channels, n_samples = (columns, rows) if by_sample else (rows, columns)
    source = RawSource(
        path=path.resolve(),
        word=Word(dtype.str[0], dtype.kind, dtype.itemsize),
        n_channels=n_channels,
        offset=offset,
        row_length=n_samples if by_sample == by_column else None,
    )
    return matrix_contents(
        "NumPy array", source, source.held(n_samples), hints, word=(dtype.kind, 8 * dtype.itemsize)
    )


def read_npz(path: Path, hints: Hints) -> Contents:
    variables = {}
    with path.open("rb") as file, foreign_errors("NumPy"), zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError("is a zip archive or a spreadsheet's own file; unpack it, or save it as CSV")
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to over {MAX_UNPACKED_BYTES:,} bytes; save the samples as .npy")
        for member in members:
            with archive.open(member) as stream:
                shape, _, dtype = _header(stream)
                if dtype.hasobject:
                    note(f"{path}: {member.filename!r} is a pickled object, and is not loaded")
                    continue
                if math.prod(shape) * max(dtype.itemsize, 1) > member.file_size:
                    raise InputError(f"is damaged: {member.filename!r} is smaller than its header says")
                stream.seek(0)
                variables[member.filename.removesuffix(".npy")] = npy.read_array(stream, allow_pickle=False)
    return from_variables(path, "NumPy archive", variables, hints, keeps_types=True)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    return read(file)
