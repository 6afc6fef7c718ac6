"""Whole figures of the seizure detector: its cells, and its operating curves."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from fxdetect.errors import InputError
from fxdetect.scoring.alarms import AlarmScore
from fxdetect.scoring.runs import find_runs
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.training.results import CellScore, CrossValidation, SeizureEvaluation
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors.seizure.cells import LEFT_OUT, find_cells, heaviest_cell, model_of, trace_cells
from fxdetect.views.detectors.seizure.plots import draw_cell, plot_features
from fxdetect.views.drawing.layers import USUAL_LAYERS
from fxdetect.views.drawing.style import legend_above, new_figure, rows_height, tidy, title
from fxdetect.views.plots.curves import plot_operating_curves
from fxdetect.views.plots.onsets import plot_onsets
from fxdetect.views.plots.pages import MAX_PANELS, finished, name_of, one_plot, panels
from fxdetect.views.request import PlotRequest

MAX_CURVES = 7


def traces_page(
    request: PlotRequest, view: str, detector: SeizureModel | SeizureDesign, recording: Recording
) -> Figure:
    """The view "feature", "features" or "onsets", of the cells that the request picks."""
    model, channel, feature = model_of(detector), request.channel, request.feature
    place = heaviest_cell(model, channel, feature)
    show = USUAL_LAYERS if request.show is None else request.show
    if view == "onsets":
        return _onsets(detector, recording, place)
    if view == "feature" or (channel and feature):
        return _features(detector, recording, [place], show, request.bare)
    channel = None if feature else model.acquisition.channel_names[place[0]]
    places = find_cells(model, channel, feature)
    if len(places) <= MAX_PANELS:
        return _features(detector, recording, places, show, request.bare)
    figure, (ax,) = panels([rows_height(len(places)) * 1.25])
    if request.show is None:
        show = ("threshold",) if model.factors.size else ("baseline",)
    plot_features(detector, recording, channel=channel, feature=feature, show=show, ax=ax)
    title(ax, name_of(recording))
    return figure


def _features(
    detector: SeizureModel | SeizureDesign,
    recording: Recording,
    places: Sequence[tuple[int, int]],
    show: Collection[str],
    bare: bool,
) -> Figure:
    """A panel for each cell."""
    cells = trace_cells(detector, recording, places)
    figure, axes = panels([4.2] if len(cells) == 1 else [1.7] * len(cells))
    entries: dict[str, Artist] = {}
    for ax, cell in zip(axes, cells, strict=True):
        drawn = draw_cell(ax, model_of(detector), recording, cell, show, bare=bare)
        entries |= {name: artist for artist, name in drawn}
    if not bare:
        legend_above(axes[0], [(artist, name) for name, artist in entries.items()])
        title(axes[0], name_of(recording))
    return finished(figure, axes)


def _onsets(detector: SeizureModel | SeizureDesign, recording: Recording, place: tuple[int, int]) -> Figure:
    """The runs of one cell's flag that are long enough to be confirmed."""
    model, (cell,) = model_of(detector), trace_cells(detector, recording, [place])
    if cell.factor is None:
        raise InputError("the ratio decision has no flags, and so no onsets to show; plot its score")
    ratio, timing = cell.value / cell.baseline, model.timing
    runs = find_runs(ratio, np.nextafter(cell.factor, np.inf), timing.n_above, timing.n_below)
    figure, (ax,) = panels([3.6])
    rate, start_s = model.acquisition.fs / timing.step, float(cell.time[0])
    plot_onsets(
        ratio, runs, threshold=cell.factor, fs=rate, start_s=start_s, ylabel="value / baseline", ax=ax
    )
    title(ax, f"{cell.feature} of {cell.channel}")
    return figure


def curves_page(evaluations: Mapping[str, SeizureEvaluation]) -> Figure:
    """The score's operating curve in each evaluation, with the point at which the detector runs."""
    figure, ax = one_plot(3.6)
    points = {name: _point(each.alarms) for name, each in evaluations.items()}
    bound = next(iter(evaluations.values())).curve_bound_per_hour
    curves = {name: each.curve for name, each in evaluations.items()}
    plot_operating_curves(curves, bound_per_hour=bound, points=points, ax=ax)
    title(ax, "Over all thresholds; a dot marks the one in use")
    return figure


def folds_page(validation: CrossValidation) -> Figure:
    """Each fold's operating curve, on its training data and on what it did not see."""
    figure, folds = new_figure(7, 8), {f"fold {n}": fold for n, fold in enumerate(validation.folds, 1)}
    bound = validation.folds[0].model.settings.curve_bound_per_hour
    sides = {
        "training": {name: (fold.training, fold.training_curve) for name, fold in folds.items()},
        "validation": {name: (fold.validation, fold.validation_curve) for name, fold in folds.items()},
    }
    for ax, (side, results) in zip(figure.subplots(2), sides.items(), strict=True):
        curves = {name: curve for name, (_, curve) in results.items()}
        points = {name: _point(alarms) for name, (alarms, _) in results.items()}
        title(plot_operating_curves(curves, bound_per_hour=bound, points=points, ax=tidy(ax)), side)
    return figure


def cells_page(evaluation: SeizureEvaluation, wanted: set[tuple[str, str]]) -> Figure:
    """The operating curves, over factors, of the heaviest of the `wanted` channels and features."""
    cells = [cell for cell in evaluation.ranked_cells() if (cell.channel, cell.feature) in wanted]
    if not cells:
        raise InputError(LEFT_OUT)
    named = {f"{cell.channel[:14]} {cell.feature[:18]}": cell for cell in cells[:MAX_CURVES]}
    (figure, ax), flagged = one_plot(4.2, 9), cells[0].false_alarms is not None
    plot_operating_curves(
        {name: cell.curve for name, cell in named.items()},
        bound_per_hour=evaluation.curve_bound_per_hour,
        points={name: _point(cell) for name, cell in named.items() if flagged},
        ax=ax,
    )
    some = f"The {len(named)} heaviest of {len(cells)} cells" if len(named) < len(cells) else "Each cell"
    title(ax, f"{some} over all factors" + ("; a dot marks the one in use" if flagged else ", as if flagged"))
    return figure


def _point(measures: AlarmScore | CellScore) -> tuple[float, float]:
    return measures.false_alarms_per_hour, measures.sensitivity
