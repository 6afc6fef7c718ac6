"""Figures of how well a detector did, as `--plot` and the report show them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect.errors import InputError, option
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.style import (
    BLUE,
    INK,
    VERMILION,
    legend_beside,
    new_figure,
    rows_height,
    tidy,
    title,
)
from fxdetect.views.plots.curves import plot_certainty, plot_operating_curves, plot_precision_recall
from fxdetect.views.plots.label_plots import plot_windows

MAX_CURVES = 7

_MOST_WINDOWS = 30


def one_plot(height: float = 4.2, width: float = 8) -> tuple[Figure, Axes]:
    figure = new_figure(height, width)
    return figure, tidy(figure.add_subplot())


def curves_page(evaluations: Mapping[str, Any]) -> Figure:
    """The score's operating curve in each evaluation, with the point at which the detector runs."""
    figure, ax = one_plot(3.6)
    points = {name: _point(each.alarms) for name, each in evaluations.items()}
    bound = next(iter(evaluations.values())).curve_bound_per_hour
    curves = {name: each.curve for name, each in evaluations.items()}
    plot_operating_curves(curves, bound_per_hour=bound, points=points, ax=ax)
    title(ax, "Over all thresholds; a dot marks the one in use")
    return figure


def folds_page(validation: Any) -> Figure:
    """Each fold's operating curve, on its training data and on what it did not see."""
    figure, folds = new_figure(7, 8), {f"fold {n}": fold for n, fold in enumerate(validation.folds, 1)}
    bound = validation.folds[0].model.settings.curve_bound_per_hour
    for ax, side in zip(figure.subplots(2), ("training", "validation"), strict=True):
        curves = {name: getattr(fold, f"{side}_curve") for name, fold in folds.items()}
        points = {name: _point(getattr(fold, side)) for name, fold in folds.items()}
        title(plot_operating_curves(curves, bound_per_hour=bound, points=points, ax=tidy(ax)), side)
    return figure


def cells_page(evaluation: Any, wanted: set[tuple[str, str]]) -> Figure:
    """The operating curves, over factors, of the heaviest of the `wanted` channels and features."""
    cells = [cell for cell in evaluation.ranked_cells() if (cell.channel, cell.feature) in wanted]
    if not cells:
        raise InputError("the design leaves that out, as it has no weight; plot the model, or another cell")
    named = {f"{cell.channel[:14]} {cell.feature[:18]}": cell for cell in cells[:MAX_CURVES]}
    figure, ax = one_plot(4.2, 9)
    plot_operating_curves(
        {name: cell.curve for name, cell in named.items()},
        bound_per_hour=evaluation.curve_bound_per_hour,
        points={name: _point(cell) for name, cell in named.items()},
        ax=ax,
    )
    some = f"The {len(named)} heaviest of {len(cells)} cells" if len(named) < len(cells) else "Each cell"
    title(ax, f"{some} over all factors; a dot marks the one in use")
    return figure


def certainty_page(model: Any, recordings: Sequence[Recording]) -> Figure:
    from fxdetect.arsvm.training.evaluation import agreement_by_certainty

    curve, (figure, ax) = agreement_by_certainty(model, recordings), one_plot(3.6)
    chosen = None if model.policy.rule == "none" else model.certainty
    plot_certainty(curve.certainty, curve.agreement, if_empty=curve.agreement_if_empty, chosen=chosen, ax=ax)
    return figure


def windows_page(detector: Any, recordings: Sequence[Recording]) -> Figure:
    """Some windows of each class, from the first recording that has any, with the labels that they get."""
    from fxdetect.arsvm.floating.windows import Cutter
    from fxdetect.arsvm.training.evaluation import known_windows

    model = getattr(detector, "model", detector)
    for recording in recordings:
        starts, known = known_windows(model, recording)
        if len(starts):
            break
    else:
        raise InputError(
            f"no window has a known class; give the events with {option('events', of='read_recording')}"
        )
    each = max(_MOST_WINDOWS // len(model.classes), 1)
    members = [np.flatnonzero(known == code) for code in np.unique(known)]
    picked = np.unique(np.concatenate([m[np.linspace(0, len(m) - 1, each).astype(int)] for m in members]))
    cutter = Cutter(model.framing.window, starts[picked])
    blocks, classify = detector.run_on(recording)
    cut = np.concatenate([batch for block in blocks for batch in cutter.process(block)])
    shown = np.concatenate(list(model.framing.cut(recording, starts[picked])))
    by_class = np.argsort(known[picked], kind="stable")
    channels = model.acquisition.channels
    figure, ax = one_plot(rows_height(len(channels)), 11)
    plot_windows(
        model.framing.in_units(shown)[by_class],
        classify(cut).labels[by_class],
        model.acquisition.fs,
        known=np.array(model.classes)[known[picked]][by_class],
        channel_names=[channel.name for channel in channels],
        units=[channel.unit for channel in channels],
        ax=ax,
    )
    title(ax, "Windows of known class, shaded by the label given")
    return figure


def precision_recall_page(curves: Mapping[str, Any]) -> Figure:
    figure, ax = one_plot(3.6)
    title(plot_precision_recall(curves, ax=ax), "Over all confidences; a dot marks the best F1")
    return figure


def training_page(history: Any) -> Figure:
    """The event network's losses, epoch by epoch."""
    figure, ax = one_plot(3.2)
    losses = {
        "training": (history.training_loss, BLUE, "-"),
        "validation": (history.validation_loss, VERMILION, "--"),
    }
    entries = [
        (ax.plot(np.arange(len(loss)) + 1, loss, color=colour, linestyle=dash, marker=".")[0], name)
        for name, (loss, colour, dash) in losses.items()
        if loss
    ]
    entries.append(
        (ax.axvline(history.kept_epoch, color=INK, linestyle=":"), f"kept: epoch {history.kept_epoch}")
    )
    ax.set(xlabel="epoch", ylabel="mean loss", ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    legend_beside(ax, entries)
    return figure


def _point(measures: Any) -> tuple[float, float]:
    return measures.false_alarms_per_hour, measures.sensitivity
