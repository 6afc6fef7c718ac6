"""`--plot FILE`: the figure of each command that has it, and how that is saved."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import TypeVar

from matplotlib.figure import Figure

from fxdetect._util.output import replacing
from fxdetect._util.tables import Evaluation
from fxdetect.detector.base import Design, Model, as_design
from fxdetect.errors import InputError, messages_held, note
from fxdetect.events import Event
from fxdetect.scoring.iou import score_iou
from fxdetect.scoring.methods import scored_pairs
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors import views_of
from fxdetect.views.detectors.base import Comparison
from fxdetect.views.drawing.style import class_colours, new_figure, rows_height, tidy, title, write_figure
from fxdetect.views.plots.channels import plot_recording
from fxdetect.views.plots.label_plots import plot_labellings
from fxdetect.views.plots.node_plots import plot_node
from fxdetect.views.plots.pages import (
    MAX_PANELS,
    drop_legend,
    finished,
    name_of,
    panels,
    precision_recall_page,
)
from fxdetect.views.request import PlotRequest

Pair = tuple[Sequence[Event], Sequence[Event], float | None]  # reference, hypothesis, and duration if known
_T = TypeVar("_T")


def save(request: PlotRequest, figure: Figure) -> None:
    if request.bare:
        for ax in figure.axes:
            ax.set_axis_off()
            ax.set_title("", loc="left")
            drop_legend(ax)
    with replacing(request.path) as partial:
        write_figure(figure, partial, request.path.suffix[1:].lower())


def for_info(request: PlotRequest, recording: Recording) -> Figure:
    """The recording with its events."""
    shown = recording.select([request.channel]) if request.channel else recording
    figure, (ax,) = panels([rows_height(len(shown.channels))])
    request.check_classes(event.label for event in shown.events)
    title(
        plot_recording(shown, [e for e in shown.events if request.shows(e.label)], ax=ax), name_of(recording)
    )
    return figure


def for_detect(request: PlotRequest, detector: Model | Design, recording: Recording) -> Figure:
    """What the detector does on one recording. It runs the detector itself, with the traces it needs."""
    views = views_of(detector)
    view = views.chosen_view(request)
    if view == "node":
        return _node(request, as_design(detector), recording)
    return views.detect_page(view, request, recording)


def for_evaluate(
    request: PlotRequest, detector: Model | Design, recordings: Sequence[Recording], evaluation: Evaluation
) -> Figure:
    """How well the detector did. `evaluation` may be a cross-validation."""
    views = views_of(detector)
    view = views.chosen_view(request)
    if views.is_cross_validation(evaluation) and view not in views.fold_views:
        note(f"{request.path} shows the detector as given, and not the folds")
    if view != "labellings":
        return views.evaluation_page(view, request, recordings, evaluation)
    shown = _first_few(request, recordings)
    return _labellings(
        request,
        [(views.labelled_events(each), detector.detect(each).events) for each in shown],
        [(each.start_s, each.end_s) for each in shown],
        [name_of(each) for each in shown],
        views.comparison(),
        names=("labelled", views.role),
    )


def for_score(
    request: PlotRequest,
    pairs: Sequence[Pair],
    tolerance_s: float,
    iou_threshold: float,
    method: str,
    labels: Collection[str] = (),
) -> Figure:
    """The events that `scoring.score` counts with that `method` and those `labels`."""
    # Scoring has already told the user what it leaves out.
    with messages_held():
        pairs = scored_pairs(pairs, method, labels)
    if request.view == "precision-recall":
        curve = score_iou([pair[:2] for pair in pairs], iou_threshold).curve
        return precision_recall_page({f"IoU {iou_threshold:g}": curve})
    shown = _first_few(request, pairs)
    return _labellings(
        request,
        [pair[:2] for pair in shown],
        [(0.0, pair[2]) if pair[2] else None for pair in shown],
        [f"recording {number} of {len(pairs)}" * (len(pairs) > 1) for number in range(1, len(shown) + 1)],
        Comparison(compare_labels=method == "agreement", tolerance_s=tolerance_s),
    )


def _first_few(request: PlotRequest, each_recording: Sequence[_T]) -> Sequence[_T]:
    if not each_recording:
        raise InputError(f"{request.path}: there is nothing to plot")
    if len(each_recording) > MAX_PANELS:
        note(f"{request.path} shows the first {MAX_PANELS} of {len(each_recording)} recordings")
    return each_recording[:MAX_PANELS]


def _labellings(
    request: PlotRequest,
    pairs: Sequence[tuple[Sequence[Event], Sequence[Event]]],
    spans: Sequence[tuple[float, float] | None],
    headings: Sequence[str],
    comparison: Comparison,
    names: tuple[str, str] = ("reference", "hypothesis"),
) -> Figure:
    figure = new_figure(2.4 * len(pairs) + 0.4)
    colours = class_colours(event.label for pair in pairs for events in pair for event in events)
    request.check_classes(colours)
    column = figure.subplots(len(pairs), squeeze=False)[:, 0]
    for ax, pair, span, heading in zip(column, pairs, spans, headings, strict=True):
        true, found = ([event for event in events if request.shows(event.label)] for events in pair)
        plot_labellings(true, found, span, names=names, colours=colours, ax=tidy(ax), **asdict(comparison))
        title(ax, heading)
    return figure


def _node(request: PlotRequest, design: Design, recording: Recording) -> Figure:
    figure, axes = panels([3.2, 1.6])
    node = request.node or design.outputs[0]
    plot_node(design, recording, node, request.channel, ax=axes[0], error_ax=axes[1])
    return finished(figure, axes)
