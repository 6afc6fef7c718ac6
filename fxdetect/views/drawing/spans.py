"""Stretches of time on a plot. However many there are, and however short, each one shows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from fxdetect._util.arrays import BoolArray, FloatArray, true_runs
from fxdetect.events import Event, is_background, is_seizure
from fxdetect.views.drawing.style import Entries, class_colours

_STRIP_POINTS = 5


class Spans(PolyCollection):
    """Bars over `spans` (n x 2), between two shares of the axes' height. Those within a pixel are joined."""

    def __init__(self, spans: ArrayLike, bottom: float | None, top: float, **style: Any) -> None:
        """Without a `bottom`, the bars are a thin strip under `top`."""
        super().__init__([], **style)
        pairs = np.reshape(np.asarray(spans, dtype=np.float64), (-1, 2))
        self.spans = pairs[np.argsort(pairs[:, 0])]
        self._bottom, self._top = bottom, top
        self.set_in_layout(False)

    def visible(self, left: float, right: float, columns: float) -> FloatArray:
        """The spans as they are drawn in a view that many pixels wide."""
        starts, ends = self.spans[(self.spans[:, 1] >= left) & (self.spans[:, 0] <= right)].T
        if not len(starts):
            return np.empty((0, 2))
        reach = np.maximum.accumulate(ends)
        opens = np.r_[True, starts[1:] > reach[:-1] + (right - left) / columns]
        return np.stack([starts[opens], reach[np.roll(opens, -1)]], axis=1).clip(left, right)

    def draw(self, renderer: RendererBase) -> None:
        if self.axes is not None:
            left, right = sorted(self.axes.get_xlim())
            box, bottom = self.axes.bbox, self._bottom
            if bottom is None:
                bottom = self._top - _STRIP_POINTS * self.axes.figure.dpi / 72 / max(box.height, 1)
            spans = self.visible(left, right, max(box.width, 1))
            corners: Any = np.empty((len(spans), 4, 2))
            corners[:, :, 0] = spans[:, [0, 0, 1, 1]]
            corners[:, :, 1] = bottom, self._top, self._top, bottom
            # Asking for another draw from inside this one would never end.
            callback, self.stale_callback = self.stale_callback, None
            self.set_verts(corners)
            self.stale_callback = callback
        super().draw(renderer)


def bars(ax: Axes, spans: ArrayLike, colour: str, bottom: float | None, top: float, **style: Any) -> Spans:
    """Solid bars. Their edge keeps the shortest in view."""
    style = {"color": colour, "linewidth": 0.8, **style}
    drawn = Spans(spans, bottom, top, transform=ax.get_xaxis_transform(), **style)
    ax.add_collection(drawn, autolim=False)
    return drawn


def shade(ax: Axes, spans: ArrayLike, colour: str) -> list[Spans]:
    """Tint stretches of time, under a solid strip that shows them at any zoom. The strip comes first."""
    return [bars(ax, spans, colour, None, 1, zorder=3), bars(ax, spans, colour, 0, 1, alpha=0.2, zorder=0.5)]


def shade_events(ax: Axes, events: Iterable[Event], colours: Mapping[str, str] | None = None) -> Entries:
    """Shade each class in its colour, and return the entries for a legend."""
    by_label = spans_by_label(events)
    # Seizures come first, so that they have the colour that they have in every other plot.
    colours = {**class_colours(sorted(by_label, key=lambda label: not is_seizure(label))), **(colours or {})}
    return [(shade(ax, spans, colours[label])[0], label) for label, spans in by_label.items()]


def spans_by_label(events: Iterable[Event]) -> dict[str, list[tuple[float, float]]]:
    by_label: dict[str, list[tuple[float, float]]] = {}
    for event in events:
        by_label.setdefault(event.label, []).append((event.onset, event.end))
    return {label: spans for label, spans in by_label.items() if not is_background(label)}


def runs(time: FloatArray, raised: BoolArray) -> FloatArray:
    """The stretches, n x 2, in which something is raised. Each value holds until the next."""
    step = float(time[1] - time[0]) if len(time) > 1 else 0.0
    edges = true_runs(raised)
    return np.stack([time[edges[:, 0]], time[edges[:, 1] - 1] + step], axis=1)
