"""What the labelling window shows of the recording: a page of the channels, and where that page lies."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from fxdetect._util.arrays import FloatArray
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.spans import bars, shade, spans_by_label
from fxdetect.views.drawing.style import INK, PALE, plain, tidy, time_axis
from fxdetect.views.plots.channels import Stack, counts_of, percentiles

MAX_ROWS = 32

_FIRST_PAGE_S = 10.0
_MOST_SAMPLES_AT_FIRST = 50_000
_FEWEST_SAMPLES = 16
_MOST_NAMED_MARKS = 30
_GLIMPSES = 12


class LabelView:
    """`ax` holds the page, and `overview` the marks of the whole recording."""

    def __init__(self, ax: Axes, overview: Axes, recording: Recording) -> None:
        self.ax, self.overview, self._recording = tidy(ax), overview, recording
        self._stack = Stack(ax, recording, counts_of(recording), _glimpses(recording))
        self._first_row, self._bad = 0, set[int]()
        self._drawn: list[Artist] = []
        self._names: list[Artist] = []
        self._events: tuple[Event, ...] = ()
        time_axis(ax, recording.start_s, recording.end_s)
        ax.grid(axis="x", color=PALE, linewidth=0.5)
        time_axis(overview, recording.start_s, recording.end_s)
        overview.set(xlabel="", yticks=[])
        overview.set_ylabel("all (s)", rotation=0, ha="right", va="center", fontsize="small")
        overview.tick_params(labelsize="x-small")
        self._page = Rectangle((0, 0), 0, 1, fill=False, edgecolor=INK, linewidth=2, zorder=5, clip_on=False)
        self._sketch = Rectangle((0, 0), 0, 1, alpha=0.35, visible=False, transform=ax.get_xaxis_transform())
        overview.add_artist(self._page)
        ax.add_artist(self._sketch)
        self.show(recording.start_s, min(_FIRST_PAGE_S, _MOST_SAMPLES_AT_FIRST / recording.fs))

    @property
    def left(self) -> float:
        return self.ax.get_xlim()[0]

    @property
    def width(self) -> float:
        return self.ax.get_xlim()[1] - self.left

    @property
    def middle(self) -> float:
        return self.left + self.width / 2

    @property
    def _rows(self) -> range:
        return range(self._first_row, min(self._first_row + MAX_ROWS, len(self._recording.channels)))

    def channel_at(self, height: float) -> str:
        return self._recording.channel_names[min(self._rows, key=lambda row: abs(row + height))]

    def show_bad(self, names: Collection[str]) -> None:
        self._bad = {row for row, name in enumerate(self._recording.channel_names) if name in names}
        self.scroll(0)

    def show(self, left: float, width: float) -> None:
        """Turn to a page, as near to that one as the recording allows."""
        recording, width = self._recording, self._allowed(width)
        left = min(max(left, recording.start_s), recording.end_s - width)
        self.ax.set_xlim(left, left + width)
        self._page.set_bounds(left, 0, width, 1)
        self._stack.centre()
        rows = self._rows
        for row, line in enumerate(self._stack.lines):
            line.set(visible=row in rows, alpha=0.25 if row in self._bad else 1)
        self._stack.name_rows(rows, self._bad)
        self.ax.set_ylim(-rows[-1] - 0.9, -rows[0] + 0.9)
        self._name_marks()

    def scroll(self, pages: float) -> None:
        self.show(self.left + pages * self.width, self.width)

    def centre_on(self, time_s: float) -> None:
        self.show(time_s - self.width / 2, self.width)

    def zoom(self, factor: float, about_s: float | None = None) -> None:
        about_s = self.middle if about_s is None else about_s
        width = self._allowed(self.width / factor)
        self.show(about_s - (about_s - self.left) * width / self.width, width)

    def amplify(self, *, larger: bool) -> None:
        self._stack.rescale(taller=not larger)
        self.scroll(0)

    def turn_channels(self, pages: int) -> None:
        last = max(len(self._recording.channels) - MAX_ROWS, 0)
        self._first_row = min(max(self._first_row + pages * MAX_ROWS, 0), last)
        self.scroll(0)

    def sketch(self, extent: tuple[float, float] | None, colour: str = INK) -> None:
        """Show the mark, as onset and duration, that the drag in progress would make."""
        self._sketch.set(visible=extent is not None, color=colour)
        if extent is not None:
            self._sketch.set_bounds(extent[0], 0, extent[1], 1)

    def show_marks(self, events: tuple[Event, ...], colours: Mapping[str, str]) -> None:
        for artist in self._drawn:
            artist.remove()
        self._events, self._drawn = events, []
        for name, spans in spans_by_label(events).items():
            self._drawn += [
                *shade(self.ax, spans, colours[name]),
                bars(self.overview, spans, colours[name], 0, 1),
            ]
        self._name_marks()

    def _name_marks(self) -> None:
        """Write each mark's class over it, so that colour is not the only clue."""
        for artist in self._names:
            artist.remove()
        left, right = self.ax.get_xlim()
        shown = [event for event in self._events if event.end >= left and event.onset <= right]
        self._names, free_from = [], left
        for event in shown if len(shown) <= _MOST_NAMED_MARKS else ():
            at, name = max(event.onset, left), plain(event.label, 16)
            if at >= free_from:
                where = self.ax.get_xaxis_transform()
                self._names.append(
                    self.ax.text(at, 1.005, name, transform=where, va="bottom", fontsize="small")
                )
                free_from = at + len(name) * self.width / 130

    def _allowed(self, width: float) -> float:
        return min(max(width, _FEWEST_SAMPLES / self._recording.fs), self._recording.duration)


def _glimpses(recording: Recording) -> FloatArray:
    """Short stretches from all through the recording, each about its own middle."""
    length = min(round(5 * recording.fs) + 2, 4096, recording.n_samples)
    starts = np.unique(np.linspace(0, recording.n_samples - length, _GLIMPSES).astype(int))
    stretches = [recording.counts(start, start + length, fill=False) for start in starts]
    return np.hstack([some - percentiles(some, (50,)).T for some in stretches])
