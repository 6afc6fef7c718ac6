"""`--plot FILE`: one function for each command that has it."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fxdetect._util.output import replacing
from fxdetect._util.tables import Evaluation
from fxdetect.detector.base import Design, Model
from fxdetect.errors import InputError, messages_held, note
from fxdetect.events import Event
from fxdetect.scoring.methods import scored_pairs
from fxdetect.scoring.runs import find_runs
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.layers import USUAL_LAYERS
from fxdetect.views.drawing.style import class_colours, new_figure, rows_height, tidy, title, write_figure
from fxdetect.views.plots import evaluation_pages
from fxdetect.views.plots.channels import plot_recording
from fxdetect.views.plots.label_plots import plot_labellings
from fxdetect.views.plots.pages import (
    MAX_PANELS,
    detection_page,
    features_page,
    finished,
    labelled_events,
    name_of,
    panels,
)
from fxdetect.views.request import PlotRequest

Pair = tuple[Sequence[Event], Sequence[Event], float | None]


def plot_for_info(request: PlotRequest, recording: Recording) -> None:
    """The recording with its events."""
    save(request, for_info(request, recording))


def plot_for_detect(request: PlotRequest, detector: Model | Design, recording: Recording) -> None:
    """What the detector does on one recording. It runs the detector itself, with the traces it needs."""
    save(request, for_detect(request, detector, recording))


def plot_for_evaluate(
    request: PlotRequest,
    detector: Model | Design,
    recordings: Sequence[Recording],
    evaluation: Evaluation,
) -> None:
    """How well the detector did. `evaluation` is from `Detector.evaluate` or `Detector.cross_validate`."""
    save(request, for_evaluate(request, detector, recordings, evaluation))


def plot_for_score(
    request: PlotRequest,
    pairs: Sequence[tuple[Sequence[Event], Sequence[Event], float | None]],
    *,
    tolerance_s: float = 0,
    iou_threshold: float = 0.5,
    method: str = "agreement",
    labels: Collection[str] = (),
) -> None:
    """One labelling against another. A recording gives its reference, hypothesis and duration if known.

    It shows the events that `scoring.score` counts with that `method` and those `labels`.
    """
    save(request, for_score(request, pairs, tolerance_s, iou_threshold, method, labels))


def save(request: PlotRequest, figure: Figure) -> None:
    if request.bare:
        for ax in figure.axes:
            ax.set_axis_off()
            ax.set_title("", loc="left")
            if legend := ax.get_legend():
                legend.remove()
    with replacing(request.path) as partial:
        write_figure(figure, partial, request.path.suffix[1:].lower())


def for_info(request: PlotRequest, recording: Recording) -> Figure:
    shown = recording.select([request.channel]) if request.channel else recording
    figure, (ax,) = panels([rows_height(len(shown.channels))])
    title(plot_recording(shown, ax=ax), name_of(recording))
    return figure


def for_detect(request: PlotRequest, detector: Any, recording: Recording) -> Figure:
    view = request.chosen_view(detector.kind)
    if view == "node":
        return _node(request, detector, recording)
    if view in ("feature", "features", "onsets"):
        return _cells(request, view, detector, recording)
    return detection_page({_role(detector): detector}, recording, request.channel)


def for_evaluate(
    request: PlotRequest, detector: Any, recordings: Sequence[Recording], evaluation: Any
) -> Figure:
    model, folded = getattr(detector, "model", detector), getattr(evaluation, "folds", None)
    view = request.chosen_view(detector.kind)
    if folded and view == "curves":
        return evaluation_pages.folds_page(evaluation)
    if folded and view != "precision-recall":
        from fxdetect.registry import detector_named

        note(f"{request.path} shows the detector as given, and not the folds")
        evaluation = detector_named(detector.kind).evaluate(detector, recordings) if view == "cells" else None
    match view:
        case "curves":
            return evaluation_pages.curves_page({_role(detector): evaluation})
        case "cells":
            from fxdetect.views.plots.cells import find_cells

            names, places = (
                model.acquisition.channel_names,
                find_cells(model, request.channel, request.feature),
            )
            return evaluation_pages.cells_page(
                evaluation, {(names[c], model.features[f].name) for c, f in places}
            )
        case "certainty":
            return evaluation_pages.certainty_page(model, recordings)
        case "windows":
            return evaluation_pages.windows_page(detector, recordings)
        case "precision-recall":
            return evaluation_pages.precision_recall_page(
                {"held out" if folded else "model": evaluation.curve}
            )
    shown = _first_few(request, recordings)
    pairs = [(labelled_events(model, each), detector.detect(each).events) for each in shown]
    return _labellings(
        pairs,
        [(each.start_s, each.end_s) for each in shown],
        [name_of(each) for each in shown],
        names=("labelled", _role(detector)),
        compare_labels=model.kind != "seizure",
        blank=getattr(model.settings, "baseline", "none"),
        tolerance_s=getattr(model.settings, "agreement_tolerance_s", 0.0),
    )


def for_score(
    request: PlotRequest,
    pairs: Sequence[Pair],
    tolerance_s: float,
    iou_threshold: float,
    method: str,
    labels: Collection[str] = (),
) -> Figure:
    # Scoring has already told the user what it leaves out.
    with messages_held():
        pairs = scored_pairs(pairs, method, labels)
    if request.view == "precision-recall":
        from fxdetect.scoring.iou import score_iou

        curve = score_iou([pair[:2] for pair in pairs], iou_threshold).curve
        return evaluation_pages.precision_recall_page({f"IoU {iou_threshold:g}": curve})
    shown = _first_few(request, pairs)
    return _labellings(
        [pair[:2] for pair in shown],
        [(0.0, pair[2]) if pair[2] else None for pair in shown],
        [f"recording {number} of {len(pairs)}" * (len(pairs) > 1) for number in range(1, len(shown) + 1)],
        compare_labels=method == "agreement",
        tolerance_s=tolerance_s,
    )


def _role(detector: Any) -> str:
    return "design" if hasattr(detector, "model") else "model"


def _first_few(request: PlotRequest, each_recording: Sequence[Any]) -> Sequence[Any]:
    if not each_recording:
        raise InputError(f"{request.path}: there is nothing to plot")
    if len(each_recording) > MAX_PANELS:
        note(f"{request.path} shows the first {MAX_PANELS} of {len(each_recording)} recordings")
    return each_recording[:MAX_PANELS]


def _labellings(
    pairs: Sequence[tuple[Sequence[Event], Sequence[Event]]],
    spans: Sequence[tuple[float, float] | None],
    headings: Sequence[str],
    **options: Any,
) -> Figure:
    figure = new_figure(2.4 * len(pairs) + 0.4)
    colours = class_colours(event.label for pair in pairs for events in pair for event in events)
    column = figure.subplots(len(pairs), squeeze=False)[:, 0]
    for ax, pair, span, heading in zip(column, pairs, spans, headings, strict=True):
        title(plot_labellings(*pair, span, colours=colours, ax=tidy(ax), **options), heading)
    return figure


def _node(request: PlotRequest, design: Any, recording: Recording) -> Figure:
    from fxdetect.views.plots.node_plots import plot_node

    figure, axes = panels([3.2, 1.6])
    node = request.node or getattr(design, "outputs", ("",))[0]
    plot_node(design, recording, node, request.channel, ax=axes[0], error_ax=axes[1])
    return finished(figure, axes)


def _cells(request: PlotRequest, view: str, detector: Any, recording: Recording) -> Figure:
    from fxdetect.views.plots.cells import find_cells, heaviest_cell, model_of
    from fxdetect.views.plots.seizure_plots import plot_features

    model, channel, feature = model_of(detector), request.channel, request.feature
    place = heaviest_cell(model, channel, feature)
    show = USUAL_LAYERS if request.show is None else request.show
    if view == "onsets":
        return _onsets(detector, recording, place)
    if view == "feature" or (channel and feature):
        return features_page(detector, recording, [place], show, request.bare)
    channel = None if feature else model.acquisition.channel_names[place[0]]
    places = find_cells(model, channel, feature)
    if len(places) <= MAX_PANELS:
        return features_page(detector, recording, places, show, request.bare)
    figure, (ax,) = panels([rows_height(len(places)) * 1.25])
    show = ("threshold",) if request.show is None else show
    plot_features(detector, recording, channel=channel, feature=feature, show=show, ax=ax)
    title(ax, name_of(recording))
    return figure


def _onsets(detector: Any, recording: Recording, place: tuple[int, int]) -> Figure:
    """The runs of one cell's flag that are long enough to be confirmed."""
    from fxdetect.views.plots.cells import model_of, trace_cells
    from fxdetect.views.plots.onsets import plot_onsets

    model, (cell,) = model_of(detector), trace_cells(detector, recording, [place])
    ratio, timing = cell.value / cell.baseline, model.timing
    runs = find_runs(ratio, np.nextafter(cell.factor, np.inf), timing.n_above, timing.n_below)
    figure, (ax,) = panels([3.6])
    rate, start_s = model.acquisition.fs / timing.step, float(cell.time[0])
    plot_onsets(
        ratio, runs, threshold=cell.factor, fs=rate, start_s=start_s, ylabel="value / baseline", ax=ax
    )
    title(ax, f"{cell.feature} of {cell.channel}")
    return figure
