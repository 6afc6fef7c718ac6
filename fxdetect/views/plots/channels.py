"""A recording's channels, one above the other."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from fxdetect._util.arrays import FloatArray
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.envelope import EnvelopeLine, Series, draw_envelope
from fxdetect.views.drawing.spans import shade, shade_events
from fxdetect.views.drawing.style import (
    GREY,
    INK,
    STEEL,
    Entries,
    axes_or_new,
    legend_above,
    plain,
    rows_height,
    some_classes,
    time_axis,
    with_unit,
)

MAX_NAMED_ROWS = 64

_ALIKE = 4  # channels within this factor of the usual size share one scale


def counts_of(recording: Recording) -> Series:
    """The recording in ADC counts, with NaN where missing. Lines scale the few points that they draw."""
    return Series(
        lambda first, stop: recording.counts(first, stop, fill=False),
        len(recording.channels),
        recording.n_samples,
        recording.start_s,
        1 / recording.fs,
    )


class Stack:
    """Rows one apart, the first at 0 and the rest below it. `heights` is a row in each channel's unit."""

    def __init__(self, ax: Axes, recording: Recording, counts: Series, sample: FloatArray) -> None:
        """`sample` is some of `counts`, from which the scales are chosen."""
        self.ax, self._channels, self._counts = ax, recording.channels, counts
        self._steps = np.array([channel.step for channel in recording.channels])
        low, high = percentiles(sample, (1, 99))
        self.heights = _row_heights((high - low) * np.abs(self._steps), recording)
        # Neighbours differ in colour, so that they can be told apart where they cross.
        self.lines = [
            EnvelopeLine(counts, row, color=(INK, STEEL)[row % 2], linewidth=0.6)
            for row in range(counts.lanes)
        ]
        for line in self.lines:
            ax.add_line(line)
        self._place(sample)

    def centre(self) -> None:
        """Put the middle of what is in view of each channel on its row, which hides any DC offset."""
        left, right = sorted(self.ax.get_xlim())
        self._place(self._counts.outline(left, right, max(int(self.ax.bbox.width), 1))[1])

    def _place(self, sample: FloatArray) -> None:
        (middles,) = percentiles(sample, (50,))
        for row, line in enumerate(self.lines):
            line.gain = self._steps[row] / self.heights[row]
            line.offset = -row - middles[row] * line.gain

    def rescale(self, *, taller: bool) -> None:
        """Go to the next height of 1, 2, 5, 10, or the one before. It shows at the next `centre`."""
        factor = 1.5 if taller else 0.35
        self.heights = [min(max(_round_up(height * factor), 1e-60), 1e60) for height in self.heights]

    def name_rows(self, rows: range, bad: Collection[int] = ()) -> None:
        scales = [
            f"{height:g} {plain(channel.unit)}".strip()
            for height, channel in zip(self.heights, self._channels, strict=True)
        ]
        usual = max(dict.fromkeys(scales), key=scales.count)
        shared = scales.count(usual) > 1 or len(scales) == 1
        named = rows[:: math.ceil(len(rows) / MAX_NAMED_ROWS)]
        joint = "\n" if len(rows) <= 8 else " "
        names = [
            "bad: " * (row in bad)
            + plain(self._channels[row].name, 20)
            + ("" if shared and scales[row] == usual else f"{joint}({scales[row]})")
            for row in named
        ]
        self.ax.set_yticks([-row for row in named], names)
        self.ax.set_ylabel(
            f"channel{joint}({usual} a row)" if shared else f"channel{joint}(height of its row)"
        )


def plot_recording(
    recording: Recording,
    events: Sequence[Event] | None = None,
    *,
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The channels, with missing samples and the events shaded.

    Args:
        `recording`: The recording to draw.
        `events`: The events to shade. By default, the recording's own.
        `colours`: A matplotlib colour for any of the labels.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `InputError` if the recording's samples cannot be read.
    """
    rows = len(recording.channels)
    ax = axes_or_new(ax, rows_height(rows))
    if rows == 1:
        draw_signal(ax, recording)
    else:
        counts = counts_of(recording)
        _, outline = counts.outline(counts.start, counts.end, 1000)
        stack = Stack(ax, recording, counts, outline)
        stack.name_rows(range(rows))
        # A channel that drifts returns to its row on zooming in.
        ax.callbacks.connect("xlim_changed", lambda ax: stack.centre())
        drawn = [values * line.gain + line.offset for values, line in zip(outline, stack.lines, strict=True)]
        # The tallest spike stays inside the axes, unless it would squeeze the rows out of them.
        room = max(rows / 4, 1.5)
        lowest = np.fmin.reduce(drawn, axis=None, initial=0.5 - rows)
        ax.set_ylim(
            max(lowest, 1 - rows - room) - 0.1, min(np.fmax.reduce(drawn, axis=None, initial=0.5), room) + 0.2
        )
    entries = shade_events(ax, recording.events if events is None else events, colours)
    legend_above(ax, some_classes(entries) + shade_missing(ax, recording))
    time_axis(ax, recording.start_s, recording.end_s)
    return ax


def draw_signal(ax: Axes, recording: Recording) -> EnvelopeLine:
    """The recording's first channel, in its own unit."""
    channel = recording.channels[0]
    ax.set_ylabel(with_unit(channel.name, channel.unit))
    return draw_envelope(
        ax, counts_of(recording), gain=channel.step, offset=channel.offset, color=INK, linewidth=0.6
    )


def shade_missing(ax: Axes, recording: Recording) -> Entries:
    missing = recording.missing
    return [(shade(ax, missing, GREY)[0], "missing samples")] if len(missing) else []


def percentiles(sample: FloatArray, which: Sequence[float]) -> FloatArray:
    """One row for each of `which`, with a column for each channel; 0 where a channel has no value."""
    present = [row[~np.isnan(row)] for row in sample]
    return np.array([np.percentile(row if len(row) else [0.0], which) for row in present]).T


def _row_heights(spreads: FloatArray, recording: Recording) -> list[float]:
    units = np.array(recording.units)
    usual = {}
    for unit in set(recording.units):
        live = spreads[(units == unit) & (spreads > 0)]
        usual[unit] = float(np.median(live)) if len(live) else 0.0
    heights = []
    for spread, channel in zip(spreads, recording.channels, strict=True):
        typical = usual[channel.unit]
        alike = not spread or typical / _ALIKE <= spread <= typical * _ALIKE
        heights.append(_round_up((typical if alike else spread) or abs(channel.step)))
    return heights


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= value * (1 - 1e-9))
