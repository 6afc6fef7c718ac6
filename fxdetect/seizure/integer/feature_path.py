"""A feature in the data path, from its step sums to its value: the sum of a window's terms."""

from dataclasses import dataclass, field

from fxdetect._util.arrays import FloatArray
from fxdetect._util.cache import hashed_once
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Node
from fxdetect.filters.quantised import BoundedSignal
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import require_64_bits
from fxdetect.seizure.floating.parameters import Feature
from fxdetect.seizure.integer.context import PathContext
from fxdetect.seizure.integer.sums_path import SumNodes, lay_out_sums


@hashed_once
@dataclass(frozen=True, kw_only=True)
class WindowNodes:
    step: Conversion
    edge: Conversion | None
    step_shift: int  # to the fraction length that the two share
    edge_shift: int
    partial: Interval  # of a window that still lacks its last step
    value: Conversion


@dataclass(frozen=True, kw_only=True)
class FeaturePath:
    """One feature, on the channels that use it."""

    feature: Feature
    column: int  # among the model's features
    channels: tuple[int, ...]
    rows: tuple[int, ...]  # those channels' places among the channels in use
    terms: int  # the value is a sum, and the model's feature is that sum over this
    floors: FloatArray = field(compare=False)  # the model's, of each channel, as such sums
    sums: SumNodes
    window: WindowNodes

    @property
    def name(self) -> str:
        return self.feature.name

    @property
    def value(self) -> Node:
        return self.window.value.node

    @property
    def lsb(self) -> float:
        """What one LSB of the value is in the model's feature, in counts."""
        return self.value.format.lsb / self.terms

    @property
    def cells(self) -> tuple[list[int], int]:
        """Its index in the model's arrays."""
        return list(self.channels), self.column


def lay_out_feature(context: PathContext, column: int, feature: Feature, feed: BoundedSignal) -> FeaturePath:
    channels, terms = context.cells[feature.name], context.model.terms_averaged(feature)
    sums = lay_out_sums(context, feature, feed)
    return FeaturePath(
        feature=feature,
        column=column,
        channels=channels,
        rows=tuple(map(context.channels.index, channels)),
        terms=terms,
        floors=context.model.floors_in_counts[list(channels), column] * terms,
        sums=sums,
        window=_window(context, feature.name, sums),
    )


def _window(context: PathContext, name: str, sums: SumNodes) -> WindowNodes:
    builder, steps = context.builder, context.timing.window_steps
    term, clock = sums.term.node, context.each_step
    fraction, lanes = term.format.fraction, term.lanes
    step = builder.convert(
        f"{name}.step", "sum of the terms inside a step", sums.inner, fraction, clock, lanes
    )
    edge, edge_shift, edges, shared = None, 0, ZERO, step.node.format.fraction
    if sums.kind.edge_terms and steps > 1:
        about = "sum of the terms that straddle the step's start"
        edge = builder.convert(
            f"{name}.edge", about, sums.edge, fraction, clock, lanes, like=step.node.format
        )
        builder.keep(f"{name}.edge", sums.edge.bits, len(lanes))
        shared = max(shared, edge.node.format.fraction)
        edge_shift = shared - edge.node.format.fraction
        edges = (edge.node.range | ZERO) << edge_shift
    step_shift = shared - step.node.format.fraction
    require_64_bits(name, "a part of its sum", ZERO, max(step_shift, edge_shift))
    inners = (step.node.range | ZERO) << step_shift
    unfinished = inners * (steps - 1) + edges * max(steps - 2, 0)
    builder.keep(f"{name}.partial", unfinished.bits, len(lanes) * (steps - 1))
    whole = inners * steps + edges * (steps - 1)
    value = builder.convert(
        name, "sum of the window's terms", whole, shared, context.each_window, lanes, additions=steps
    )
    return WindowNodes(
        step=step,
        edge=edge,
        step_shift=step_shift,
        edge_shift=edge_shift,
        partial=unfinished,
        value=value,
    )
