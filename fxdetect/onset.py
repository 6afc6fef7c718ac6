"""Runs of samples above a threshold, after M. Duarte's `detect_onset`."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.errors import InputError
from fxdetect.scoring.runs import find_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def detect_onset(
    x: ArrayLike,
    threshold: float = 0,
    n_above: int = 1,
    n_below: int = 0,
    threshold2: float | None = None,
    n_above2: int = 1,
    show: bool = False,
    ax: "Axes | None" = None,
) -> IntArray:
    """Find the runs of samples at or above a threshold. NaN is below every threshold.

    Args:
        x: The signal, as one row of samples.
        threshold: The level that a run reaches, in the signal's unit.
        n_above: The fewest samples that a run must span to be kept.
        n_below: The longest gap, in samples, that does not end a run.
        threshold2: A second level, in the signal's unit, that a run must also reach to be kept.
        n_above2: The fewest samples of a run that must be at or above `threshold2`.
        show: Draw the runs in a new window.
        ax: Matplotlib axes to draw the runs on, in place of a new window.

    Returns the first and last index, both inclusive, of each run: n x 2. Raises InputError if the signal is
    not a row of numbers, a count is negative or a threshold is NaN.

    >>> detect_onset([0, 3, 3, float("nan"), 0, 2, 0, 1, 1], threshold=1).tolist()
    [[1, 2], [5, 5], [7, 8]]
    """
    values = _samples(x)
    for name, count in (("n_above", n_above), ("n_below", n_below), ("n_above2", n_above2)):
        if not count >= 0:
            raise InputError(f"{name} counts samples, so it must be 0 or more, not {count}")
    if math.isnan(threshold) or (threshold2 is not None and math.isnan(threshold2)):
        raise InputError(
            "a threshold cannot be NaN; if it comes from the data, use numpy.nanmean or the like"
        )

    runs = find_runs(values, threshold, n_above, n_below, threshold2, n_above2)

    if show or ax is not None:
        from fxdetect.views import plot_onsets

        plot_onsets(values, runs, threshold=threshold, threshold2=threshold2, ax=ax)
        if ax is None:
            from matplotlib import pyplot

            pyplot.show()
    return runs


def _samples(x: ArrayLike) -> FloatArray:
    try:
        if np.iscomplexobj(x):
            raise TypeError
        values = np.ma.asarray(x, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError("x must be a sequence of real numbers") from None
    if sum(length > 1 for length in values.shape) > 1:
        raise InputError(f"x must be one signal, not an array of shape {values.shape}; pass one channel")
    return np.ravel(values)
