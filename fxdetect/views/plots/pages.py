"""Whole figures of several plots, as `--plot` and the report show them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect.detector.base import Detection
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.envelope import Series, draw_envelope
from fxdetect.views.drawing.style import (
    FIXED_LINE,
    FLOAT_LINE,
    INK,
    class_colours,
    legend_above,
    new_figure,
    stacked_axes,
    title,
)
from fxdetect.views.plots.channels import plot_recording
from fxdetect.views.plots.label_plots import plot_labellings

MAX_SIGNALS = 4  # channels shown over a detector's output
MAX_PANELS = 8


def panels(heights: Sequence[float], width: float = 11) -> tuple[Figure, list[Axes]]:
    """Axes of those heights in inches, on one time axis."""
    figure = new_figure(sum(heights), width)
    return figure, stacked_axes(figure, heights)


def finished(figure: Figure, axes: Sequence[Axes]) -> Figure:
    for ax in axes[:-1]:
        ax.set_xlabel("")
    figure.align_ylabels([ax for ax in axes if ax.get_ylabel()])
    return figure


def name_of(recording: Recording) -> str:
    return recording.path.name if recording.path else str(recording)


def detection_page(detectors: Mapping[str, Any], recording: Recording, channel: str | None = None) -> Figure:
    """The signal, and under it what each detector made of it: one, or a model and then its design."""
    model = _model(next(iter(detectors.values())))
    signals = recording.select([channel] if channel else _telling_channels(model))
    of = len(model.acquisition.channels)
    heading = name_of(recording) + (
        f", {len(signals.channels)} of {of} channels" * (len(signals.channels) < of)
    )
    page = {"seizure": _scores, "arsvm": _labels, "eventnet": _heads}[model.kind]
    figure, axes = page(detectors, recording, signals, 1.5 + 0.3 * len(signals.channels))
    shaded = "" if model.kind == "seizure" else f", with what the {next(iter(detectors))} finds"
    title(axes[0], heading + shaded)
    return finished(figure, axes)


def features_page(
    detector: Any, recording: Recording, places: Sequence[tuple[int, int]], show: Collection[str], bare: bool
) -> Figure:
    """A panel for each cell."""
    from fxdetect.views.plots.cells import trace_cells
    from fxdetect.views.plots.seizure_plots import draw_cell

    cells = trace_cells(detector, recording, places)
    figure, axes = panels([4.2] if len(cells) == 1 else [1.7] * len(cells))
    entries: dict[str, Artist] = {}
    for ax, cell in zip(axes, cells, strict=True):
        drawn = draw_cell(ax, _model(detector), recording, cell, show, bare=bare)
        entries |= {name: artist for artist, name in drawn}
    if not bare:
        legend_above(axes[0], [(artist, name) for name, artist in entries.items()])
        title(axes[0], name_of(recording))
    return finished(figure, axes)


def labelled_events(model: Any, recording: Recording) -> list[Event]:
    """The recording's events that the detector is meant to find, as they are scored."""
    if model.kind == "seizure":
        from fxdetect.seizure.floating.alarms import seizures_in

        return [Event(onset, end - onset, "seizure") for onset, end in seizures_in(model, recording)]
    if model.kind == "eventnet":
        from fxdetect.eventnet.training.choices import with_targets

        return list(with_targets(recording, model.settings).events)
    from fxdetect.arsvm.training.evaluation import as_scored

    return as_scored(model, recording.events)


def _model(detector: Any) -> Any:
    return getattr(detector, "model", detector)


def _telling_channels(model: Any) -> list[str]:
    names: list[str] = model.acquisition.channel_names
    weight = np.abs(model.weights).sum(axis=1) if model.kind == "seizure" else np.zeros(len(names))
    return [names[row] for row in sorted(np.argsort(-weight, kind="stable")[:MAX_SIGNALS])]


def _scores(
    detectors: Mapping[str, Any], recording: Recording, signals: Recording, height: float
) -> tuple[Figure, list[Axes]]:
    from fxdetect.views.plots.seizure_plots import plot_score

    figure, axes = panels([height] + [2.1] * len(detectors))
    plot_recording(signals, labelled_events(_model(next(iter(detectors.values()))), recording), ax=axes[0])
    for ax, (name, detector) in zip(axes[1:], detectors.items(), strict=True):
        title(plot_score(detector, recording, ax=ax), name)
    return figure, axes


def _labels(
    detectors: Mapping[str, Any], recording: Recording, signals: Recording, height: float
) -> tuple[Figure, list[Axes]]:
    found = {name: detector.detect(recording) for name, detector in detectors.items()}
    (first, *others), model = found, _model(next(iter(detectors.values())))
    known, colours = labelled_events(model, recording), class_colours(model.labels)
    pairs = [(("labelled", first), known, found[first].events)] if known else []
    pairs += [((first, name), list(found[first].events), found[name].events) for name in others]
    figure, axes = panels([height, 1.4] + [1.6] * len(pairs))
    plot_recording(signals, found[first].events, colours=colours, ax=axes[0])
    entries: list[tuple[Artist, str]] = []
    for name, style in zip(found, (FLOAT_LINE, FIXED_LINE)[-len(found) :], strict=True):
        certainty = Series.at(found[name].time, found[name].traces["certainty"])
        entries.append((draw_envelope(axes[1], certainty, **style), name))
    if model.policy.rule != "none":
        entries.append(
            (axes[1].axhline(model.certainty, color=INK, linestyle="--", linewidth=1), "threshold")
        )
    legend_above(axes[1], entries)
    axes[1].set(ylabel="certainty\n(0 to 1)", ylim=(-0.05, 1.05), xlabel=axes[0].get_xlabel())
    for ax, (names, reference, hypothesis) in zip(axes[2:], pairs, strict=True):
        span, blank = (recording.start_s, recording.end_s), model.settings.baseline
        tolerance_s = model.settings.agreement_tolerance_s if reference is known else 0
        plot_labellings(
            reference,
            hypothesis,
            span,
            names=names,
            tolerance_s=tolerance_s,
            blank=blank,
            colours=colours,
            ax=ax,
        )
        _drop_legend(ax)
    return figure, axes


def _heads(
    detectors: Mapping[str, Any], recording: Recording, signals: Recording, height: float
) -> tuple[Figure, list[Axes]]:
    ((name, model),) = detectors.items()
    found: Detection = model.detect(recording, trace=True)
    known, colours = labelled_events(model, recording), class_colours(model.classes)
    figure, axes = panels([height, 1.6] + [1.6] * bool(known))
    plot_recording(signals, found.events, colours=colours, ax=axes[0])
    head = "centre" if "centre" in found.traces else "probability"
    series = Series.at(found.time, found.traces[head].T)
    entries: list[tuple[Artist, str]] = [
        (draw_envelope(axes[1], series, lane, color=colours[label]), label)
        for lane, label in enumerate(model.classes)
    ]
    if not model.settings.highest:
        entries.append(
            (axes[1].axhline(model.threshold, color=INK, linestyle="--", linewidth=1), "threshold")
        )
    legend_above(axes[1], entries)
    axes[1].set(ylabel=f"{head}\n(0 to 1)", ylim=(-0.05, 1.05), xlabel=axes[0].get_xlabel())
    if known:
        span = recording.start_s, recording.end_s
        plot_labellings(known, found.events, span, names=("labelled", name), colours=colours, ax=axes[2])
        _drop_legend(axes[2])
    return figure, axes


def _drop_legend(ax: Axes) -> None:
    if legend := ax.get_legend():
        legend.remove()
