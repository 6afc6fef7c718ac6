"""What all plots share: colours, axes, legends and users' text."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, YELLOW = "#cc79a7", "#56b4e9", "#f0e442"
INK, STEEL, GREY, PALE = "#22272e", "#44668c", "#6b7280", "#d9dde3"

CLASS_COLOURS = (ORANGE, BLUE, GREEN, PURPLE, VERMILION, SKY, YELLOW)
CURVE_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
# Fixed point is drawn over floating point, which shows beside it.
FLOAT_LINE: dict[str, Any] = {"color": "#f3cf80", "linewidth": 3.2}
FIXED_LINE: dict[str, Any] = {"color": BLUE, "linewidth": 0.9}
DASHES = ("-", "--", "-.", ":")
TIME_LABEL = "time (s)"

Entries = list[tuple[Artist, str]]  # of a legend

_DPI = 150
_LONGEST_TEXT = 40
_LONGEST_ENTRY = 48
_MOST_CLASSES = 12
_LETTERS_A_ROW = 115  # of a legend


def plain(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Users' text as matplotlib must be given it: one short line, never read as mathematics."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    if len(shown) > longest:
        # Names often differ only at their ends.
        tail = longest // 4
        shown = shown[: longest - tail - 1] + "…" + shown[-tail:]
    return shown.replace("$", r"\$")


def with_unit(name: str, unit: str) -> str:
    return f"{plain(name)} ({plain(unit) or 'no unit'})"


def class_colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label, in the order first met."""
    return dict(zip(dict.fromkeys(labels), itertools.cycle(CLASS_COLOURS), strict=False))


def axes_or_new(ax: Axes | None, height: float = 3.6, width: float = 11) -> Axes:
    """The user's axes as they are, or new ones in a pyplot figure of that many inches."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return stacked_axes(pyplot.figure(figsize=(width, height), layout="constrained"), [1])[0]


def rows_height(rows: int) -> float:
    """The inches for a plot of that many rows."""
    return min(max(1.6 + 0.32 * rows, 3.6), 14)


def new_figure(height: float, width: float = 11) -> Figure:
    """A figure for a file. pyplot does not know of it, so it needs no display and no closing."""
    return Figure(figsize=(width, height), layout="constrained")


def stacked_axes(figure: Figure, heights: Sequence[float]) -> list[Axes]:
    """Axes one above the other, which zoom together."""
    column = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    return [tidy(ax) for ax in column]


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize="small")
    return ax


def time_axis(ax: Axes, start_s: float, end_s: float) -> None:
    if end_s > start_s:
        ax.set_xlim(start_s, end_s)
    ax.set_xlabel(TIME_LABEL)
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)


def level_line(ax: Axes, level: float, name: str = "threshold", *, second: bool = False) -> Entries:
    """A dashed line across the axes. A `second` level is fainter."""
    colour, dashes = (GREY, ":") if second else (INK, "--")
    return [(ax.axhline(level, color=colour, linestyle=dashes, linewidth=1), name)]


def legend_above(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int = 7) -> None:
    """A legend in rows over the axes, where it hides no data."""
    letters = [min(len(name), _LONGEST_ENTRY) + 6 for _, name in entries]
    if sum(letters[:columns]) > _LETTERS_A_ROW or len(entries) > columns:
        columns = min(columns, _LETTERS_A_ROW // max(letters))
    _legend(ax, entries, loc="lower right", ncols=columns, borderaxespad=0.1, handlelength=1.5)


def some_classes(entries: Sequence[tuple[Artist, str]]) -> Entries:
    """As many as a legend has room for, and a count of the rest."""
    more = len(entries) - _MOST_CLASSES
    rest = [(Line2D([], [], linestyle="none"), f"and {more} more")] if more > 0 else []
    return [*entries[:_MOST_CLASSES], *rest]


def legend_beside(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    _legend(ax, entries, loc="upper left", borderaxespad=0.6, handlelength=3)


def _legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placing: Any) -> None:
    if not entries:
        return
    handles, names = zip(*entries, strict=True)
    style: dict[str, Any] = {
        "bbox_to_anchor": (1, 1),
        "frameon": False,
        "fontsize": "small",
        "columnspacing": 1.3,
    }
    legend = ax.legend(handles, [" "] * len(names), **style, **placing)
    # Named afterwards, because matplotlib leaves out an entry that begins with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(plain(name, _LONGEST_ENTRY))


def title(ax: Axes, text: str) -> None:
    """On the left, beside the legend if there is room and otherwise over it."""
    style: dict[str, Any] = {"loc": "left", "fontsize": "medium", "color": INK}
    heading = ax.set_title(plain(text, 90), **style)
    if legend := ax.get_legend():
        with any_script():
            box = legend.get_window_extent()
            if box.overlaps(heading.get_window_extent()):
                ax.set_title(heading.get_text(), pad=box.height * 72 / ax.figure.dpi + 6, **style)


def write_figure(figure: Figure, target: Path | IO[bytes], kind: str) -> None:
    """The same figure gives the same bytes: no date, no random names."""
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with any_script(), matplotlib.rc_context({"svg.hashsalt": "fxdetect"}):
        figure.savefig(target, format=kind, dpi=_DPI, metadata=undated.get(kind))


@contextmanager
def any_script() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, which needs no warning besides."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield
