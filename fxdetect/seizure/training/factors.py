"""Trying every factor on every cell at once."""

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.jit import compiled
from fxdetect.scoring.curves import Levels

TRIED_FACTORS: FloatArray = np.r_[10:100, 100:1001:2] / 10
# An operating curve also needs the ends, where a cell is always or never up.
CURVE_FACTORS: FloatArray = np.r_[np.r_[1:10] / 10, TRIED_FACTORS, np.geomspace(100, 1e6, 97)[1:]]

_MARGIN = 1.1


@compiled
def flag_levels(values: NDArray[np.floating], baselines: FloatArray, factors: FloatArray) -> Levels:
    """For cells x steps, how many of the rising `factors` raise the flag. None does without a baseline."""
    levels = np.empty(values.shape, dtype=np.uint16)
    for cell in range(len(values)):
        level = 0  # windows overlap, so the last step's level is a good start
        for step in range(values.shape[1]):
            value, baseline = values[cell, step], baselines[cell, step]
            while level < len(factors) and value > factors[level] * baseline:
                level += 1
            while level > 0 and not value > factors[level - 1] * baseline:
                level -= 1
            levels[cell, step] = level
    return levels


def choose_factors(costs: FloatArray, factors: FloatArray) -> IntArray:
    """Each cell's place in `factors`: the lowest with the least cost, moved up for a margin."""
    chosen = costs.argmin(axis=1)
    for cell, lowest in enumerate(chosen.tolist()):
        stop = np.searchsorted(factors, factors[lowest] * _MARGIN * (1 + 1e-12))
        chosen[cell] += np.logical_and.accumulate(costs[cell, lowest + 1 : stop] == costs[cell, lowest]).sum()
    return np.asarray(chosen, dtype=np.int64)
