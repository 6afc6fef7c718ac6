"""Runs above a threshold, as `detect_onset` finds them."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fxdetect._util.wording import counted
from fxdetect.views.drawing.envelope import Series, draw_envelope
from fxdetect.views.drawing.spans import shade
from fxdetect.views.drawing.style import (
    BLUE,
    VERMILION,
    Entries,
    axes_or_new,
    legend_above,
    level_line,
    plain,
    time_axis,
)


def plot_onsets(
    x: ArrayLike,
    onsets: ArrayLike,
    *,
    threshold: float | None = None,
    threshold2: float | None = None,
    fs: float | None = None,
    start_s: float = 0.0,
    ylabel: str = "value (the signal's unit)",
    ax: Axes | None = None,
) -> Axes:
    """A signal with its runs shaded.

    Args:
        `x`: The signal.
        `onsets`: The runs, each a first and a last index.
        `threshold`: A level to draw, in the signal's unit.
        `threshold2`: A second level, in the signal's unit.
        `fs`: The rate in hertz. With it the axis is in seconds, and without it in samples.
        `start_s`: The time of the first sample, in seconds.
        `ylabel`: The text beside the vertical axis.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `ValueError` if `onsets` does not hold pairs.
    """
    ax = axes_or_new(ax)
    values, runs = np.ravel(np.asarray(x, dtype=np.float64)), np.reshape(onsets, (-1, 2))
    series = Series.of(np.where(np.isinf(values), np.nan, values), start_s, 1 / (fs or 1))
    entries: Entries = [(draw_envelope(ax, series, color=BLUE), "signal")]
    for level, name in ((threshold, "threshold"), (threshold2, "threshold2")):
        if level is not None and np.isfinite(level):
            entries += level_line(ax, level, name, second=name == "threshold2")
    # A sample is as wide as the interval, so that a run of one shows.
    strip, _ = shade(ax, start_s + (runs + np.array([-0.5, 0.5])) * series.interval, VERMILION)
    ax.margins(y=0.1)
    ax.set_ylabel(plain(ylabel, 60))
    time_axis(ax, start_s - series.interval / 2, series.end + series.interval / 2)
    if fs is None:
        ax.set_xlabel("index (samples)")
    legend_above(ax, [*entries, (strip, counted(len(runs), "run"))])
    return ax
