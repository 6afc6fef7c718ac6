"""MATLAB files, from version 4 to 7.3."""

import os
import pickle
import re
import struct
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fxdetect.errors import InputError, option
from fxdetect.io.arrays.eeglab import from_eeglab, is_eeglab
from fxdetect.io.arrays.fieldtrip import from_fieldtrip, is_fieldtrip
from fxdetect.io.arrays.variables import flattened, from_variables
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import one_line, size_of

MAX_BYTES = 1 << 32

_LEAST_TIMEOUT_S = 40.0


def is_matlab(head: bytes) -> bool:
    if head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI") or re.match(
        rb"MATLAB \d\.\d MAT-file", head
    ):
        return True
    # Version 4 has no signature: a type, rows, columns, whether complex, and a name with its length.
    for order, machine in (("<", 0), (">", 1000)):
        kind, rows, columns, imaginary, length = struct.unpack(f"{order}5i", head[:20].ljust(20, b"\xff"))
        sound = kind - machine in range(53) and min(rows, columns) >= 0 and imaginary in (0, 1)
        if sound and 1 < length <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length]):
            return True
    return False


def read_matlab(path: Path, hints: Hints) -> Contents:
    variables = load_variables(path)
    structs = {
        name: value for name, value in [("", variables), *flattened(variables)] if isinstance(value, Mapping)
    }
    known = {name: value for name, value in structs.items() if is_eeglab(value) or is_fieldtrip(value)}
    known = {
        name: value for name, value in known.items() if not name.startswith(tuple(f"{k}." for k in known))
    }
    if hints.variable:
        known = {name: value for name, value in known.items() if name.casefold() == hints.variable.casefold()}
    if len(known) > 1:
        raise InputError(
            f"holds several recordings: {', '.join(map(repr, known))}; choose with {option('variable')}"
        )
    for fields in known.values():
        return (from_eeglab if is_eeglab(fields) else from_fieldtrip)(path, fields, hints)
    return from_variables(path, "MATLAB", variables, hints, keeps_types=False)


def load_variables(path: Path) -> dict[str, Any]:
    if size_of(path) > MAX_BYTES:
        raise InputError(f"is over {MAX_BYTES:,} bytes, and MATLAB files are read whole; save it as EDF")
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_loader.py")), str(path.absolute())]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
    ) as child:
        assert child.stdout
        # The loader limits its own CPU time, except on Windows. A busy machine gets ten times as long.
        watchdog = threading.Timer(_LEAST_TIMEOUT_S + size_of(path) // 10_000, child.kill)
        watchdog.start()
        try:
            result = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            result = "the reader could not get through it"
        finally:
            watchdog.cancel()
            child.kill()
    if not isinstance(result, dict):
        raise InputError(f"is a damaged or cut-short MATLAB file ({one_line(result)}); save it again")
    return result
