"""Long signals drawn by their extremes, so that no spike is lost and a day costs as little as a minute."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

from fxdetect._util.arrays import FloatArray

_BLOCK_VALUES = 1 << 20  # read at a time, over all lanes
_SUMMARY_BINS = 1 << 15


class Extremes:
    """The lowest and highest value of each lane in bins of `width` values, gathered block by block."""

    def __init__(self, lanes: int, length: int, width: int) -> None:
        self.width = width
        self.lows = np.full((lanes, -(-length // width)), np.nan)
        self.highs = self.lows.copy()
        self._seen = 0

    def add(self, block: NDArray[Any]) -> None:
        """Take the next values, lanes x n. A bin is NaN only if all its values are."""
        count = block.shape[1]
        if not count:
            return
        first = self._seen // self.width
        edges = np.maximum(np.arange(first * self.width - self._seen, count, self.width), 0)
        bins = np.s_[:, first : first + len(edges)]
        self.lows[bins] = np.fmin(self.lows[bins], np.fmin.reduceat(block, edges, axis=1))
        self.highs[bins] = np.fmax(self.highs[bins], np.fmax.reduceat(block, edges, axis=1))
        self._seen += count


def zigzag(positions: FloatArray, lows: FloatArray, highs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The points of a line through each bin's lowest and highest value."""
    return np.repeat(positions, 2), np.stack([lows, highs], axis=-1).reshape(*lows.shape[:-1], -1)


class Series:
    """Evenly spaced values on several lanes, fetched by `read(start, stop)` as a view needs them."""

    def __init__(
        self, read: Callable[[int, int], NDArray[Any]], lanes: int, length: int, start: float, interval: float
    ) -> None:
        self.read, self.lanes, self.length = read, lanes, length
        self.start, self.interval = start, interval
        self._last: tuple[tuple[int, int, int], tuple[FloatArray, FloatArray]] | None = None

    @classmethod
    def of(cls, values: ArrayLike, start: float, interval: float) -> "Series":
        held = np.atleast_2d(values)
        return cls(lambda first, stop: held[:, first:stop], len(held), held.shape[1], start, interval)

    @classmethod
    def at(cls, times: FloatArray, values: ArrayLike) -> "Series":
        """Values at evenly spaced `times`."""
        interval = float(times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1.0
        return cls.of(values, float(times[0]) if len(times) else 0.0, interval)

    @property
    def end(self) -> float:
        return self.start + max(self.length - 1, 0) * self.interval

    @cached_property
    def summary(self) -> Extremes:
        """The whole series in bins much finer than a screen, from one pass in bounded memory."""
        return self._extremes(0, self.length, _power_of_two(self.length / _SUMMARY_BINS * 2))

    def outline(self, left: float, right: float, columns: int) -> tuple[FloatArray, FloatArray]:
        """Times and values (lanes x points) that look as all the values would, that many pixels wide."""
        first = int(np.clip(np.floor((left - self.start) / self.interval), 0, self.length))
        stop = int(np.clip(np.ceil((right - self.start) / self.interval) + 1, first, self.length))
        width = _power_of_two((stop - first) / columns)
        # Bins lie on a fixed grid, so the picture does not shimmer as it scrolls.
        view = (first - first % width, min(stop - stop % -width, self.length), width)
        if self._last is None or self._last[0] != view:
            self._last = view, self._outline(*view)
        return self._last[1]

    def _outline(self, first: int, stop: int, width: int) -> tuple[FloatArray, FloatArray]:
        if first == stop:
            return np.empty(0), np.empty((self.lanes, 0))
        if width <= 2:
            times = self.start + np.arange(first, stop) * self.interval
            return times, np.asarray(self.read(first, stop), dtype=np.float64)
        if width * _SUMMARY_BINS >= self.length * 2:
            fine = self.summary
            bins = np.s_[:, first // fine.width : -(-stop // fine.width)]
            edges = np.arange(0, fine.lows[bins].shape[1], width // fine.width)
            lows = np.fmin.reduceat(fine.lows[bins], edges, axis=1)
            highs = np.fmax.reduceat(fine.highs[bins], edges, axis=1)
        else:
            found = self._extremes(first, stop, width)
            lows, highs = found.lows, found.highs
        starts = np.arange(first, stop, width)
        middles = (starts + np.minimum(starts + width, stop) - 1) / 2
        return zigzag(self.start + middles * self.interval, lows, highs)

    def _extremes(self, first: int, stop: int, width: int) -> Extremes:
        found = Extremes(self.lanes, stop - first, width)
        block = max(_BLOCK_VALUES // self.lanes, 1)
        for start in range(first, stop, block):
            found.add(self.read(start, min(start + block, stop)))
        return found


def _power_of_two(limit: float) -> int:
    """The greatest power of two that is at most `limit`, and at least 1."""
    return 1 << max(int(limit).bit_length() - 1, 0)


class EnvelopeLine(Line2D):
    """One lane of a series, as value * gain + offset. It takes its points afresh for each view."""

    def __init__(self, series: Series, lane: int = 0, **style: Any) -> None:
        super().__init__([], [], **{"linewidth": 0.8, "solid_joinstyle": "bevel", **style})
        self.series, self.lane = series, lane
        self.gain, self.offset = 1.0, 0.0
        # It is clipped to the axes, so the layout need not measure it.
        self.set_in_layout(False)

    def show(self, left: float, right: float, columns: int) -> None:
        times, values = self.series.outline(left, right, columns)
        self.set_data(times, values[self.lane] * self.gain + self.offset)

    def draw(self, renderer: RendererBase) -> None:
        if self.axes is not None:
            left, right = sorted(self.axes.get_xlim())
            # Asking for another draw from inside this one would never end.
            callback, self.stale_callback = self.stale_callback, None
            self.show(left, right, max(int(self.axes.bbox.width), 1))
            self.stale_callback = callback
        super().draw(renderer)


def draw_envelope(
    ax: Axes, series: Series, lane: int = 0, *, gain: float = 1, offset: float = 0, **style: Any
) -> EnvelopeLine:
    """Like `ax.plot`, for a series of any length."""
    line = EnvelopeLine(series, lane, **style)
    line.gain, line.offset = gain, offset
    line.show(series.start, series.end, max(int(ax.bbox.width), 1))
    ax.add_line(line)
    ax.autoscale_view()
    return line
