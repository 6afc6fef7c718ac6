"""What quantising did to the filters, and how the search went."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import NDArray
from scipy.signal import sosfreqz

from fxdetect._util.arrays import FloatArray
from fxdetect._util.tables import Table
from fxdetect.datapath.nodes import FilterResponse
from fxdetect.views.detectors import views_of
from fxdetect.views.drawing.style import (
    BLUE,
    CURVE_COLOURS,
    GREY,
    INK,
    ORANGE,
    PALE,
    VERMILION,
    Entries,
    legend_above,
    new_figure,
    plain,
    tidy,
)
from fxdetect.views.plots.pages import one_plot

if TYPE_CHECKING:
    from fxdetect.sizing.result import Sizing

ERROR_LIMITS_PERCENT = (0.001, 100)

# Whether uniform, whether passing, and how drawn.
_MARKS: dict[str, tuple[bool, bool, dict[str, Any]]] = {
    "search, passes": (False, True, {"marker": "o", "color": BLUE, "markersize": 3.5}),
    "search, fails": (False, False, {"marker": "x", "color": GREY, "markersize": 3.5, "zorder": 1}),
    "uniform, passes": (True, True, {"marker": "s", "color": ORANGE, "markersize": 5}),
    "uniform, fails": (True, False, {"marker": "s", "color": ORANGE, "fillstyle": "none"}),
}
_PLAIN_NUMBER = FuncFormatter(lambda value, _: f"{value:g}")


def filter_figure(filters: Sequence[FilterResponse], fs: float) -> Figure:
    figure = new_figure(4.8)
    axes = figure.subplot_mosaic("gp;ep", height_ratios=(2, 1), width_ratios=(1.7, 1))
    gain, error, plane = (tidy(axes[key]) for key in "gep")
    error.sharex(gain)
    lowest = min(_passband(response, fs)[0] for response in filters)
    hz = np.geomspace(lowest / 8, fs / 2 * 0.999, 400)
    entries: Entries = []
    for number, response in enumerate(filters):
        colour, band = CURVE_COLOURS[number % len(CURVE_COLOURS)], _passband(response, fs)
        gain.plot(
            hz,
            _decibels(response.ideal, hz, fs / 2**response.halvings),
            color=colour,
            linewidth=5,
            alpha=0.25,
        )
        (line,) = gain.plot(
            hz, _decibels(response.quantised, hz, fs / 2**response.halvings), color=colour, linewidth=1.1
        )
        error.plot(band, _deviation(response, fs), color=colour, linewidth=1.1)
        for sections, marker, size in ((response.ideal, "o", 9), (response.quantised, "x", 5)):
            poles = _poles(sections)
            plane.plot(poles.real, poles.imag, marker, color=colour, markersize=size, fillstyle="none")
        entries.append((line, response.name))
    wide, thin = Line2D([], [], color=GREY, linewidth=5, alpha=0.3), Line2D([], [], color=INK, linewidth=1.1)
    legend_above(gain, [*entries, (wide, "ideal"), (thin, "quantised")], 6)
    gain.set(xscale="log", xlim=(hz[0], fs / 2), ylim=(-62, 5), ylabel="gain (dB)")
    gain.tick_params(labelbottom=False)
    error.axhline(0, color=PALE, linewidth=0.8, zorder=0)
    error.set(xlabel="frequency (Hz)", ylabel="error in the\npassband (dB)")
    error.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=_PLAIN_NUMBER,
        minor_formatter=NullFormatter(),
    )
    _frame_poles(plane)
    figure.align_ylabels([gain, error])
    return figure


def filter_table(filters: Sequence[FilterResponse], fs: float) -> Table:
    rows = tuple(
        (
            response.name,
            "{:.4g} to {:.4g}".format(*_passband(response, fs)[[0, -1]]),
            str(len(response.quantised)),
            f"{np.nanmax(np.abs(_deviation(response, fs))):.2g}",
            *(f"{np.abs(_poles(sections)).max():.6f}" for sections in (response.ideal, response.quantised)),
        )
        for response in filters
    )
    header = ("filter", "passband (Hz)", "sections", "worst error in it (dB)")
    return Table("Filters", (*header, "largest pole radius, ideal", "quantised"), rows)


def search_figure(sizing: "Sizing") -> Figure:
    """Error against cost, and against register bits if those vary, for every design that was measured."""
    views = views_of(sizing.design)
    points = [point for point in sizing.history if np.isfinite(point.error)]
    panels = {"cost": (sizing.cost, f"cost ({plain(sizing.cost_unit, 60)})")}
    if len({point.register_bits for point in points}) > 1:
        panels["register_bits"] = (sizing.design.register_bits, "register bits")
    figure = new_figure(4.2, 7 + 4 * (len(panels) - 1))
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    entries: dict[str, Artist] = {}
    for ax, (measure, (chosen, xlabel)) in zip(axes, panels.items(), strict=True):
        for name, (uniform, passed, style) in _MARKS.items():
            if some := [point for point in points if (point.uniform, point.passed) == (uniform, passed)]:
                along, errors = [getattr(p, measure) for p in some], [_percent(p.error) for p in some]
                (entries[name],) = ax.plot(along, errors, linestyle="none", alpha=0.8, **style)
        (entries["chosen"],) = ax.plot(chosen, _percent(sizing.assessment.error), "*", color=VERMILION)
        entries["chosen"].set(markersize=15, markeredgecolor=INK, zorder=3)
        if views.error_has_tolerance:
            entries["tolerance"] = ax.axhline(sizing.settings.tolerance * 100, color=INK, linestyle=":")
        if measure == "register_bits" and (smallest := sizing.uniform_register_bits):
            entries["smallest uniform"] = ax.axvline(smallest, color=ORANGE, linestyle="--")
        tidy(ax).grid(color=PALE, linewidth=0.5)
        ax.set(xlabel=xlabel, yscale="log")
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        ax.yaxis.set(major_formatter=_PLAIN_NUMBER, minor_formatter=NullFormatter())
    axes[0].set_ylabel(f"{views.error_name} (%)")
    spacing: dict[str, Any] = {"ncols": 7, "columnspacing": 1.2, "handletextpad": 0.4, "fontsize": "small"}
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", frameon=False, **spacing)
    return figure


def level_figure(sizing: "Sizing") -> Figure:
    """The design's error as its input gets quieter and louder."""
    views, errors, levels = views_of(sizing.design), sizing.error_by_level, sizing.settings.goals.levels
    figure, ax = one_plot(3.2, 7)
    (line,) = ax.plot(list(errors), [_percent(error) for error in errors.values()], "o-", color=BLUE)
    entries: Entries = [
        (line, "design"),
        (ax.axvspan(levels[0], levels[-1], color=PALE, zorder=0), "level range"),
    ]
    if views.error_has_tolerance:
        entries.append((ax.axhline(sizing.settings.tolerance * 100, color=INK, linestyle=":"), "tolerance"))
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="level, in times the recordings' own",
        ylabel=f"{views.error_name} (%)",
    )
    ax.set_xticks(list(errors), [f"{level:.3g}" if level >= 1 else f"1/{1 / level:.3g}" for level in errors])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=_PLAIN_NUMBER,
        minor_formatter=NullFormatter(),
    )
    legend_above(ax, entries)
    return figure


def _percent(error: float) -> float:
    return float(np.clip(error * 100, *ERROR_LIMITS_PERCENT))


def _frame_poles(plane: Axes) -> None:
    left = min(plane.dataLim.x0 - 0.1, 0.5)
    angles = np.linspace(0, np.pi, 200)
    plane.plot(np.cos(angles), np.sin(angles), color=GREY, linewidth=0.8, zorder=0)
    plane.set(xlim=(left, 1.06), ylim=(-0.05, 1.05), aspect="equal")
    plane.set(xlabel="poles: real part", ylabel="imaginary part")
    ideal, quantised = (
        Line2D([], [], marker=marker, color=INK, linestyle="none", fillstyle="none") for marker in "ox"
    )
    legend_above(plane, [(ideal, "ideal"), (quantised, "quantised")])


def _passband(response: FilterResponse, fs: float) -> FloatArray:
    low, high = response.band_hz
    return np.geomspace(low, min(high, fs / 2 * 0.999), 200)


def _decibels(sections: FloatArray, hz: FloatArray, fs: float) -> FloatArray:
    # A pole quantised onto the unit circle has no finite gain.
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = 20 * np.log10(np.abs(sosfreqz(sections, hz, fs=fs)[1]).clip(1e-12, 1e12))
    return np.where(hz < fs / 2, gains, np.nan)


def _deviation(response: FilterResponse, fs: float) -> FloatArray:
    """NaN in a notch, where a ratio of gains says nothing."""
    hz, rate = _passband(response, fs), fs / 2**response.halvings
    ideal = _decibels(response.ideal, hz, rate)
    return np.where(ideal >= np.nanmax(ideal) - 6, _decibels(response.quantised, hz, rate) - ideal, np.nan)


def _poles(sections: FloatArray) -> NDArray[np.complex128]:
    """Those on or above the real axis."""
    poles = np.concatenate([np.roots(section[3:]) for section in sections]).astype(np.complex128)
    return poles[poles.imag >= 0]
