"""Labels on a plot: one labelling against another, and windows with the label that each was given."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.scoring.agreement import OUTCOMES, score_agreement
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.spans import bars, spans_by_label
from fxdetect.views.drawing.style import (
    GREY,
    INK,
    PALE,
    axes_or_new,
    class_colours,
    legend_above,
    plain,
    some_classes,
    time_axis,
)
from fxdetect.views.plots.channels import plot_recording

if TYPE_CHECKING:
    from numpy.typing import NDArray

_DISAGREEMENTS = ("false_negative", "false_positive", "type_error")
_MOST_NAMED_WINDOWS = 24


def plot_labellings(
    reference: Sequence[Event],
    hypothesis: Sequence[Event],
    span: tuple[float, float] | None = None,
    *,
    names: tuple[str, str] = ("reference", "hypothesis"),
    tolerance_s: float = 0.0,
    compare_labels: bool = True,
    blank: str = "none",
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Two labellings, one above the other, over a row for each kind of disagreement.

    Args:
        `reference`: The events taken as true.
        `hypothesis`: The events to judge.
        `span`: The start and end in seconds. By default, from 0 to the last event.
        `names`: What the two rows are called.
        `tolerance_s`: The seconds by which an event's edges may be out and still agree.
        `compare_labels`: Whether the labels must agree as well as the times.
        `blank`: The label that counts as no event.
        `colours`: A matplotlib colour for any of the labels.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `InputError` if `scoring.score_agreement` refuses the span or the tolerance.
    """
    lists = [[event for event in events if event.label != blank] for events in (reference, hypothesis)]
    span = span or (0.0, max([1.0, *(event.end for events in lists for event in events)]))
    alike = lists if compare_labels else [[replace(event, label="event") for event in some] for some in lists]
    agreement = score_agreement([(alike[0], alike[1], span)], tolerance_s=tolerance_s, blank=())
    (timeline,), kinds = agreement.timelines, _DISAGREEMENTS[: 3 if compare_labels else 2]

    ax = axes_or_new(ax, 3.0)
    heights = np.array([2, 2] + [1] * len(kinds))
    tops = 1 - np.r_[0, heights.cumsum()] / heights.sum()
    rows = [(bottom + 0.025, top - 0.025) for top, bottom in pairwise(tops)]
    present = class_colours(name for events in lists for name in spans_by_label(events))
    colours = {**present, **(colours or {})}
    entries: dict[str, Artist] = {}
    for events, row in zip(lists, rows, strict=False):
        bars(ax, [span], PALE, *row, alpha=0.4, linewidth=0)
        # The rarest class goes on top, where the others cannot hide it.
        for name, spans in sorted(spans_by_label(events).items(), key=lambda item: -len(item[1])):
            entries[name] = bars(ax, spans, colours[name], *row)
    segments = np.stack([timeline.edges[:-1], timeline.edges[1:]], axis=1)
    for kind, row in zip(kinds, rows[2:], strict=True):
        bars(ax, segments[timeline.outcomes == OUTCOMES.index(kind)], INK, *row, label=kind)
        ax.axhline(sum(row) / 2, color=PALE, linewidth=0.6, zorder=0)
    totals = [f"{kind.replace('_', ' ')}, {agreement.seconds[kind]:,.1f} s" for kind in kinds]
    ax.set_yticks([sum(row) / 2 for row in rows], [*map(plain, names), *totals])
    ax.set_ylim(0, 1)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    time_axis(ax, *span)
    legend_above(ax, some_classes([(entries[name], name) for name in present]))
    return ax


def plot_windows(
    windows: ArrayLike,
    labels: "Sequence[str] | NDArray[np.str_]",
    fs: float,
    *,
    known: "Sequence[str] | NDArray[np.str_] | None" = None,
    channel_names: Sequence[str] | None = None,
    units: str | Sequence[str] = "",
    ax: Axes | None = None,
) -> Axes:
    """Windows side by side, each about its own mean and shaded by its label.

    Args:
        `windows`: The values, as windows x channels x samples, in `units`.
        `labels`: The label given to each window.
        `fs`: The rate in hertz.
        `known`: The true label of each window, which is written under it where it is another.
        `channel_names`: A name for each channel.
        `units`: The unit of the values, or one for each channel.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `InputError` if `windows` is empty or of another shape, or the labels are not
    one for each window.
    """
    values = np.asarray(windows, dtype=np.float64)
    if (
        values.ndim != 3
        or not values.size
        or {len(labels), len(labels if known is None else known)} != {len(values)}
    ):
        raise InputError(
            f"give windows x channels x samples and a label each, not {values.shape} and {len(labels)}"
        )
    length_s = values.shape[2] / fs
    centred = values - np.ma.masked_invalid(values).mean(axis=2, keepdims=True).filled(0)
    joined = Recording.from_array(np.hstack(list(centred)), fs, channel_names=channel_names, units=units)
    events = [Event(number * length_s, length_s, str(name)) for number, name in enumerate(labels)]
    ax = plot_recording(joined, events, ax=ax)
    where = ax.get_xaxis_transform()
    if len(values) <= 10 * _MOST_NAMED_WINDOWS:
        ax.vlines([event.onset for event in events[1:]], 0, 1, transform=where, color=GREY, linewidth=0.5)
    wrong = [] if known is None else [(e, str(k)) for e, k in zip(events, known, strict=True) if e.label != k]
    for event, name in wrong[:_MOST_NAMED_WINDOWS]:
        text = ax.text(event.onset + length_s / 2, 0.01, f"known: {plain(name, 12)}", transform=where)
        text.set(rotation=90, ha="center", va="bottom", fontsize="small", fontweight="bold", clip_on=True)
    ax.set_xlabel(f"windows of {length_s:.3g} s, end to end (s)")
    return ax
