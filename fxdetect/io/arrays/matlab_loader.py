"""A script that loads one MATLAB file and writes its variables, pickled, to standard output.

It runs in a process of its own, with limits, because the compiled readers beneath pymatreader can
crash, loop or exhaust memory on a damaged file.
"""

import contextlib
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any


def _limit(file_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        seconds, memory = 4 + file_bytes // 100_000, (400 << 20) + 100 * file_bytes
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))


def _plain(value: Any) -> Any:
    """Only dicts, lists, text, numbers and arrays of those go back."""
    import numpy as np

    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return np.asarray(value) if value.dtype.kind in "iufcbSU" else None
    return value if isinstance(value, str | int | float) else None


def main(path: Path) -> None:
    _limit(path.stat().st_size)
    warnings.simplefilter("ignore")
    try:
        from pymatreader import read_mat

        result = _plain(read_mat(path))
    except Exception as error:  # the readers raise every kind
        result = str(error) or type(error).__name__
    pickle.dump(result, sys.stdout.buffer, protocol=5)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
