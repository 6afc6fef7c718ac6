"""Whole figures of several plots, as `--plot` and the report show them."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect.scoring.iou import PrecisionRecallCurve
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.style import new_figure, stacked_axes, tidy, title
from fxdetect.views.plots.curves import plot_precision_recall

MAX_PANELS = 8


def panels(heights: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """Axes of those heights in inches, on one time axis."""
    figure = new_figure(sum(heights))
    return figure, stacked_axes(figure, heights)


def one_plot(height: float, width: float = 8) -> tuple[Figure, Axes]:
    figure = new_figure(height, width)
    return figure, tidy(figure.add_subplot())


def finished(figure: Figure, axes: Sequence[Axes]) -> Figure:
    for ax in axes[:-1]:
        ax.set_xlabel("")
    figure.align_ylabels([ax for ax in axes if ax.get_ylabel()])
    return figure


def name_of(recording: Recording) -> str:
    return recording.path.name if recording.path else str(recording)


def drop_legend(ax: Axes) -> None:
    if legend := ax.get_legend():
        legend.remove()


def precision_recall_page(curves: Mapping[str, PrecisionRecallCurve]) -> Figure:
    figure, ax = one_plot(3.6)
    title(plot_precision_recall(curves, ax=ax), "Over all confidences; a dot marks the best F1")
    return figure
