"""Reading back what a plot shows."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

AWKWARD = "*/ <b>=1+1 $_$"  # ends a C comment, opens a tag, is a formula, and is bad mathematics


def pixels(ax):
    """Draw, and return what lies inside the axes as rows x columns x RGB."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    left, bottom, right, top = ax.bbox.extents.astype(int)
    return np.asarray(canvas.buffer_rgba())[::-1][bottom + 2 : top - 1, left + 2 : right - 1, :3]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def labelled(artists, name):
    (artist,) = (artist for artist in artists if artist.get_label() == name)
    return artist


def whole(line):
    """Every value behind an envelope."""
    return line.series.read(0, line.series.length)[line.lane]
