"""Array types shared by the whole package, and the runs in an array."""

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]


def true_runs(marked: BoolArray) -> IntArray:
    """The start and the stop of each run of True, n x 2."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def equal_runs(values: IntArray) -> tuple[IntArray, IntArray]:
    """Where each run of one value starts, and its length."""
    starts = np.flatnonzero(np.diff(values, prepend=values[:1] - 1))
    return starts, np.diff(starts, append=len(values))
