"""Any node of a design, in fixed point against floating point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.nodes import Node
from fxdetect.detector.base import Design, as_design
from fxdetect.errors import InputError
from fxdetect.signals.channels import find_channel
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.envelope import Extremes, Series, draw_envelope, zigzag
from fxdetect.views.drawing.style import (
    FIXED_LINE,
    FLOAT_LINE,
    INK,
    Entries,
    axes_or_new,
    legend_above,
    plain,
    time_axis,
    title,
)

MAX_KEPT_VALUES = 1 << 21  # beyond this many, only the extremes of neighbouring values are kept

_FIXED, _FLOAT, _ERROR = range(3)


@dataclass(frozen=True, eq=False)
class NodeTrace:
    """One lane of a node. The series' lanes are fixed, float, and their difference in LSBs."""

    node: Node
    lane: str
    series: Series
    has_float: bool


def trace_node(design: Design, recording: Recording, name: str, lane: str | None = None) -> NodeTrace:
    as_design(design).require_nodes([name])
    node, fs = design.nodes[name], design.acquisition.fs
    row = 0 if lane is None else find_channel(node.lanes, lane, f"node {name}")
    ticks = node.clock.ticks(design.acquisition.match(recording).n_samples)
    if not ticks:
        raise InputError(f"{recording}: ends before node {name} has a value; give a longer recording")
    kept = Extremes(3, ticks, -(-ticks // MAX_KEPT_VALUES))
    simulator, reference, has_float = design.simulator([name]), design.reference(), False
    for counts in design.blocks(recording):
        fixed, floats = simulator.process(counts)[name][row] * node.format.lsb, reference(counts)
        has_float |= name in floats
        ideal = floats[name][row] if name in floats else np.full(len(fixed), np.nan)
        kept.add(np.stack([fixed, ideal, (fixed - ideal) / node.format.lsb]))
    start, interval = recording.start_s + node.clock.first / fs, node.clock.period / fs
    if kept.width == 1:
        return NodeTrace(node, node.lanes[row], Series.of(kept.lows, start, interval), has_float)
    _, values = zigzag(np.empty(0), kept.lows, kept.highs)
    return NodeTrace(node, node.lanes[row], Series.of(values, start, interval * kept.width / 2), has_float)


def plot_node(
    design: Design,
    recording: Recording,
    node: str,
    lane: str | None = None,
    *,
    ax: Axes | None = None,
    error_ax: Axes | None = None,
) -> Axes:
    """A node's values from the simulator, over the float model's.

    Args:
        `design`: A design of any detector.
        `recording`: The recording to run it on.
        `node`: The node's name, a key of `design.nodes`.
        `lane`: A channel, a class or whatever else the node has several of. By default, the first.
        `ax`: The axes to draw on. By default, new ones in a pyplot figure.
        `error_ax`: Axes for fixed less float, in LSBs. By default that is not drawn.

    Returns the axes of the values. Raises `InputError` if given a model, an unknown node or lane, or a
    recording that does not suit the design or ends before the node has a value.
    """
    trace = trace_node(design, recording, node, lane)
    ax = axes_or_new(ax)
    held: dict[str, Any] = {"drawstyle": "steps-post"}
    entries: Entries = []
    if trace.has_float:
        entries.append((draw_envelope(ax, trace.series, _FLOAT, **FLOAT_LINE, **held), "float"))
    fixed = draw_envelope(ax, trace.series, _FIXED, **FIXED_LINE, **held)
    legend_above(ax, [*entries, (fixed, f"fixed, {trace.node.format}")])
    title(ax, f"{node} of {trace.lane}" if trace.lane else node)
    ax.set_ylabel("value (ADC counts)" if node == INPUT else "value (integer times LSB)")
    time_axis(ax, recording.start_s, recording.end_s)
    if error_ax is not None:
        if trace.has_float:
            draw_envelope(error_ax, trace.series, _ERROR, color=INK, linewidth=0.6, **held)
        else:
            text = f"{plain(node)} has no counterpart in floating point"
            error_ax.text(0.5, 0.5, text, transform=error_ax.transAxes, ha="center")
        error_ax.set_ylabel("fixed - float\n(LSBs)")
        time_axis(error_ax, recording.start_s, recording.end_s)
    return ax
