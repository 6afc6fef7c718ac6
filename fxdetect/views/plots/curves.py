"""Trade-offs: operating curves, precision against recall, and agreement against certainty."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from fxdetect.views.drawing.style import (
    BLUE,
    CURVE_COLOURS,
    DASHES,
    GREY,
    INK,
    PALE,
    Entries,
    axes_or_new,
    legend_beside,
)

if TYPE_CHECKING:
    from fxdetect.scoring.curves import OperatingCurve
    from fxdetect.scoring.iou import PrecisionRecallCurve


def plot_operating_curves(
    curves: "OperatingCurve | Mapping[str, OperatingCurve]",
    *,
    bound_per_hour: float = 1.0,
    points: Mapping[str, tuple[float, float]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The best sensitivity on offer at each false-alarm rate, for one curve or several by name.

    Args:
        `curves`: An operating curve, or several by name.
        `bound_per_hour`: In false alarms an hour, where the area in the legend ends. The scale is linear up
            to it, and logarithmic beyond.
        `points`: For any of the curves, the false alarms an hour and the sensitivity (0 to 1) at which it
            is run.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises no error of its own.
    """
    named = curves if isinstance(curves, Mapping) else {"score": curves}
    ax = axes_or_new(ax, 4.2, 8)
    defined = {name: curve for name, curve in named.items() if not np.isnan(curve.area(bound_per_hour))}
    frontiers = {name: curve.frontier() for name, curve in defined.items()}
    rates_marked = [rate for rate, _ in (points or {}).values() if np.isfinite(rate)]
    right = 2 * max([bound_per_hour * 5, *rates_marked, *(rates[-1] for rates, _ in frontiers.values())])
    entries: Entries = []
    for number, (name, (rates, best)) in enumerate(frontiers.items()):
        style = _curve_style(number, len(frontiers))
        (line,) = ax.plot(np.r_[rates, right], np.r_[best, best[-1]] * 100, drawstyle="steps-post", **style)
        entries.append((line, f"{name}, area {defined[name].area(bound_per_hour):.2f}"))
        if points and name in points:
            rate, sensitivity = points[name]
            ax.plot(rate, sensitivity * 100, "o", color=style["color"], markeredgecolor=INK, clip_on=False)
    if not defined:
        _say(ax, "no curve: the recordings have no labelled seizure")
    ax.set_xscale("symlog", linthresh=bound_per_hour)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    ax.axvspan(0, bound_per_hour, color=PALE, alpha=0.4, linewidth=0, zorder=0)
    ax.set(xlim=(-0.02 * bound_per_hour, right), ylim=(-3, 103), ylabel="sensitivity (%)")
    ax.set_xlabel(f"false alarms an hour (log scale above {bound_per_hour:g})")
    legend_beside(ax, entries)
    return ax


def plot_precision_recall(
    curves: "PrecisionRecallCurve | Mapping[str, PrecisionRecallCurve]", *, ax: Axes | None = None
) -> Axes:
    """Precision against recall as the confidence asked for falls. A dot marks each curve's best F1.

    Args:
        `curves`: A precision-recall curve, or several by name.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises no error of its own.
    """
    named = curves if isinstance(curves, Mapping) else {"events": curves}
    ax = axes_or_new(ax, 4.2, 8)
    entries: Entries = []
    for number, (name, curve) in enumerate(named.items()):
        if len(curve.recall) and not np.isnan(curve.recall).any():
            best, style = int(np.argmax(curve.f1)), _curve_style(number, len(named))
            (line,) = ax.plot(
                curve.recall * 100, curve.precision * 100, marker="o", markevery=[best], **style
            )
            entries.append((line, f"{name}, best F1 {curve.f1[best]:.2f}"))
    if not entries:
        _say(ax, "no curve: one of the labellings has no events")
    ax.set(xlim=(-3, 103), ylim=(-3, 103), xlabel="recall (%)", ylabel="precision (%)")
    ax.grid(color=PALE, linewidth=0.5)
    legend_beside(ax, entries)
    return ax


def plot_certainty(
    thresholds: ArrayLike,
    agreement: ArrayLike,
    *,
    if_empty: float | None = None,
    chosen: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Total agreement against the certainty threshold, beside that of an empty labelling.

    Args:
        `thresholds`: The certainty thresholds, from 0 to 1.
        `agreement`: At each threshold, the share of the time that agrees, from 0 to 1.
        `if_empty`: The share that a labelling with no events gets.
        `chosen`: The threshold in use.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.

    Returns the axes. Raises no error of its own.
    """
    ax = axes_or_new(ax, 4.2, 8)
    (line,) = ax.plot(thresholds, np.asarray(agreement) * 100, "o-", color=BLUE, markersize=4)
    entries: Entries = [(line, "the classifier")]
    if if_empty is not None:
        entries.append((ax.axhline(if_empty * 100, color=GREY, linestyle="--"), "an empty labelling"))
    if chosen is not None:
        entries.append((ax.axvline(chosen, color=INK, linestyle=":"), f"threshold in use, {chosen:g}"))
    ax.set(xlabel="certainty threshold (0 to 1)", ylabel="total agreement (% of the time)")
    ax.ticklabel_format(axis="y", useOffset=False)
    legend_beside(ax, entries)
    return ax


def _curve_style(number: int, count: int) -> dict[str, Any]:
    """Curves often coincide, so each is a little thinner than the one under it."""
    return {
        "color": CURVE_COLOURS[number % len(CURVE_COLOURS)],
        "linestyle": DASHES[number % len(DASHES)],
        "linewidth": 1.3 + min(count - 1, 3) * 0.5 * (1 - number / count),
    }


def _say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=GREY)
