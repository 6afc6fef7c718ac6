"""The seizure detector at work: its features against their thresholds, and the weighted sum."""

from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.detector.base import Detection
from fxdetect.errors import InputError
from fxdetect.scoring.alarms import AlarmScore
from fxdetect.seizure.floating.alarms import measure, seizures_in
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors.seizure.cells import (
    Cell,
    any_muted,
    find_cells,
    heaviest_cell,
    model_of,
    trace_cells,
)
from fxdetect.views.drawing.envelope import Series, draw_envelope
from fxdetect.views.drawing.layers import LAYERS, USUAL_LAYERS, check_layers
from fxdetect.views.drawing.spans import runs, shade
from fxdetect.views.drawing.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Entries,
    axes_or_new,
    legend_above,
    level_line,
    plain,
    rows_height,
    time_axis,
)
from fxdetect.views.plots.channels import MAX_NAMED_ROWS, draw_signal, shade_missing

_DECADES_A_ROW = 3
_SIGNAL_SHARE = 0.3  # of the axes' height
_SCORES = {"vote": "weighted sum", "ratio": "of log ratios"}


def plot_feature(
    detector: SeizureModel | SeizureDesign,
    recording: Recording,
    feature: str | None = None,
    channel: str | None = None,
    *,
    show: Collection[str] = USUAL_LAYERS,
    bare: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """One cell on a log scale, by default the heaviest, with the seizures shaded.

    Args:
        `detector`: A seizure model or design.
        `recording`: The recording to run it on.
        `feature`: The feature's name. By default, that of the heaviest cell.
        `channel`: The channel's name. By default, that of the heaviest cell.
        `show`: Any of signal, baseline, threshold, false-alarms and missed. The last two are those of this
            cell on its own. The ratio decision's cells have only the first two.
        `bare`: Whether to leave out the axes, the legend and all text.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `InputError` if the detector is of another kind, a name is unknown, the design
    leaves the cell out, or the recording does not suit the detector.
    """
    check_layers(show)
    model = model_of(detector)
    (cell,) = trace_cells(detector, recording, [heaviest_cell(model, channel, feature)])
    ax = axes_or_new(ax, 4.2)
    entries = draw_cell(ax, model, recording, cell, show, bare=bare)
    if not bare:
        legend_above(ax, entries)
    return ax


def draw_cell(
    ax: Axes, model: SeizureModel, recording: Recording, cell: Cell, show: Collection[str], *, bare: bool
) -> Entries:
    low, high = _log_limits(cell)
    channel = recording.select([cell.channel])
    ax.set_yscale("log")
    ax.yaxis.set_minor_locator(NullLocator())
    lines: dict[str, tuple[FloatArray, dict[str, Any]]] = {
        "value": (cell.value, {"color": SKY, "linewidth": 1}),
        "baseline": (cell.baseline, {"color": BLUE, "linewidth": 1.4}),
        "threshold": (cell.threshold, {"color": INK, "linewidth": 1.2, "linestyle": "--"}),
    }
    entries: Entries = [
        (draw_envelope(ax, Series.at(cell.time, np.maximum(values, low)), **style), name)
        for name, (values, style) in lines.items()
        if name == "value" or (name in show and not np.isnan(values).all())
    ]
    top = high * (high / low) ** 0.15
    ax.set_ylim(low, top)
    if "signal" in show:
        ax.set_yticks([tick for tick in ax.get_yticks() if low <= tick <= top])
        ax.set_ylim(low, low * (top / low) ** (1 / (1 - _SIGNAL_SHARE)))
        _draw_signal_above(ax, channel, bare)
    ax.set_ylabel(f"{plain(cell.feature, 20)}\n{plain(cell.channel, 20)} ({plain(cell.unit)})")
    time_axis(ax, recording.start_s, recording.end_s)
    if bare:
        ax.set_axis_off()
    alarms = measure(model, recording, cell.time, cell.confirmed)
    entries += _mark_outcomes(ax, alarms, show if cell.factor else ())
    return entries + _shade_muted(ax, cell.time, cell.muted) + shade_missing(ax, channel)


def plot_features(
    detector: SeizureModel | SeizureDesign,
    recording: Recording,
    *,
    channel: str | None = None,
    feature: str | None = None,
    show: Collection[str] = ("threshold",),
    ax: Axes | None = None,
) -> Axes:
    """All features of a channel, or one feature on all channels, in rows on one log scale.

    Args:
        `detector`: A seizure model or design.
        `recording`: The recording to run it on.
        `channel`: The channel whose features are drawn.
        `feature`: The feature to draw on every channel.
        `show`: Any of baseline and threshold.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `InputError` unless just one of `channel` and `feature` is given, and for the
    same causes as `plot_feature`.
    """
    check_layers(show)
    if (channel is None) == (feature is None):
        raise InputError("give either a channel, for all its features, or a feature, for all channels")
    model = model_of(detector)
    cells = trace_cells(detector, recording, find_cells(model, channel, feature))
    ax = axes_or_new(ax, rows_height(len(cells)))
    entries: dict[str, Artist] = {}
    for row, cell in enumerate(cells):
        positive = cell.value[cell.value > 0]
        usual = float(np.median(positive)) if len(positive) else 1.0
        lines = {
            "value": (cell.value, BLUE),
            "confirmed flag": (np.where(cell.confirmed, cell.value, np.nan), VERMILION),
            "baseline": (cell.baseline, GREEN),
            "threshold": (cell.threshold, INK),
        }
        for name, (values, colour) in lines.items():
            if (name not in LAYERS or name in show) and (cell.factor or name in ("value", "baseline")):
                heights = np.log10(np.maximum(values / usual, 0.1)) / _DECADES_A_ROW - row
                entries[name] = draw_envelope(ax, Series.at(cell.time, heights), color=colour, linewidth=0.7)
    names = [
        plain(c.channel, 20) if channel is None else f"{plain(c.feature)} ({plain(c.unit)})" for c in cells
    ]
    named = range(0, len(cells), -(-len(cells) // MAX_NAMED_ROWS))
    ax.set_yticks([-row for row in named], [names[row] for row in named])
    subject = f"{cells[0].feature} ({cells[0].unit})" if channel is None else cells[0].channel
    ax.set_ylabel(f"{plain(subject)}: log scale, {10**_DECADES_A_ROW} times a row")
    ax.set_ylim(0.5 - len(cells), max(ax.dataLim.y1, 0.5) + 0.3)
    time_axis(ax, recording.start_s, recording.end_s)
    shaded = _shade_seizures(ax, seizures_in(model, recording)) + shade_missing(ax, recording)
    shaded += _shade_muted(ax, cells[0].time, np.any([cell.muted for cell in cells], axis=0))
    legend_above(ax, [(line, name) for name, line in entries.items()] + shaded)
    return ax


def plot_score(
    detector: SeizureModel | SeizureDesign,
    recording: Recording,
    detection: Detection | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The score with its threshold, alarms, false alarms, missed seizures and what the guard muted.

    Args:
        `detector`: A seizure model or design.
        `recording`: The recording to run it on.
        `detection`: The detector's result on that recording, if you have it, to spare running it again.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises `InputError` if the detector is of another kind, or the recording does not suit
    it.
    """
    model = model_of(detector)
    detection = detection or detector.detect(recording)
    ax, time, score = axes_or_new(ax), detection.time, detection.traces["score"]
    threshold = _threshold(detector)
    entries: Entries = [
        (draw_envelope(ax, Series.at(time, score), color=BLUE, linewidth=1, drawstyle="steps-post"), "score"),
        *level_line(ax, threshold),
    ]
    if model.settings.decision == "ratio" and model.release < model.threshold:
        entries += level_line(ax, model.release, "release", second=True)
    low, high = min(score.min(), threshold, 0), max(score.max(), threshold)
    span = (high - low) or 1
    ax.set_ylim(low - 0.05 * span, high + 0.3 * span)
    entries += _pins(ax, time[detection.traces["alarm"]], "alarm", 0.83, "v", INK)
    alarms = measure(model, recording, time, detection.traces["detection"])
    ax.set_ylabel(f"score\n({_SCORES[model.settings.decision]})")
    time_axis(ax, recording.start_s, recording.end_s)
    entries += _mark_outcomes(ax, alarms, LAYERS)
    if model.settings.guard:
        entries += _shade_muted(ax, time, any_muted(model, recording))
    legend_above(ax, entries + shade_missing(ax, recording))
    return ax


def _threshold(detector: SeizureModel | SeizureDesign) -> float:
    stored = detector.constants.get("threshold") if isinstance(detector, SeizureDesign) else None
    return stored.values[0] * stored.format.lsb if stored else model_of(detector).threshold


def _log_limits(cell: Cell) -> tuple[float, float]:
    """The foot of the scale ignores the rare dip towards zero; the head holds everything."""
    values = np.concatenate([cell.value, cell.threshold])
    positive = values[values > 0]
    if not len(positive):
        return 0.1, 10
    lowest = min(np.percentile(positive, 0.2), np.nanmin(cell.baseline, initial=np.inf))
    return float(max(lowest / 1.5, np.median(positive) / 1e3)), float(positive.max()) * 1.1


def _draw_signal_above(ax: Axes, channel: Recording, bare: bool) -> None:
    strip = ax.inset_axes((0, 1 - _SIGNAL_SHARE, 1, _SIGNAL_SHARE * 0.7), sharex=ax, facecolor="none")
    draw_signal(strip, channel).set_color(GREY)
    strip.set_ylabel(f"signal\n({plain(channel.units[0]) or 'no unit'})", fontsize="small")
    strip.yaxis.set(ticks_position="right", label_position="right", major_locator=MaxNLocator(3))
    strip.tick_params(labelsize="x-small", color=GREY)
    strip.xaxis.set_visible(False)
    strip.spines[["top", "left", "bottom"]].set_visible(False)
    if bare:
        strip.set_axis_off()


def _mark_outcomes(ax: Axes, alarms: AlarmScore, show: Collection[str]) -> Entries:
    entries = _shade_seizures(ax, alarms.seizures)
    if "false-alarms" in show:
        entries += _pins(ax, alarms.false_alarm_times, "false alarm", 0.92, "x", VERMILION)
    if "missed" in show:
        entries += _pins(ax, alarms.missed.mean(axis=1), "missed seizure", 0.92, "o", PURPLE)
    return entries


def _shade_seizures(ax: Axes, seizures: FloatArray) -> Entries:
    return [(shade(ax, seizures, ORANGE)[0], "seizure")] if len(seizures) else []


def _shade_muted(ax: Axes, time: FloatArray, muted: BoolArray) -> Entries:
    return [(shade(ax, runs(time, muted), PURPLE)[0], "muted channel")] if muted.any() else []


def _pins(ax: Axes, times: FloatArray, name: str, height: float, marker: str, colour: str) -> Entries:
    """A marker at each time, at a share of the axes' height."""
    if not len(times):
        return []
    (pins,) = ax.plot(
        times,
        np.full(len(times), height),
        marker,
        color=colour,
        transform=ax.get_xaxis_transform(),
        label=name,
    )
    pins.set(markersize=6, markeredgewidth=1.6 if marker == "x" else 0.8, zorder=4)
    return [(pins, name)]
