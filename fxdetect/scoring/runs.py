"""Runs of samples at or above a threshold."""

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray


def find_runs(
    values: FloatArray,
    threshold: float,
    n_above: int,
    n_below: int,
    threshold2: float | None = None,
    n_above2: int = 1,
) -> IntArray:
    """Each run's first and last index, n x 2. `detect_onset` describes the arguments."""
    above = np.flatnonzero(values >= threshold)
    gaps = np.diff(above, prepend=-np.inf, append=np.inf) - 1
    ends_run = (gaps > n_below) | np.isinf(gaps)
    runs = np.stack([above[ends_run[:-1]], above[ends_run[1:]]], axis=1).astype(np.int64)
    runs = runs[runs[:, 1] - runs[:, 0] + 1 >= n_above]
    if threshold2 is not None:
        high = np.flatnonzero(values >= threshold2)
        runs = runs[
            np.searchsorted(high, runs[:, 1], "right") - np.searchsorted(high, runs[:, 0]) >= n_above2
        ]
    return runs
