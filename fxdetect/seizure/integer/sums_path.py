"""The data path at the sampling rate: the filters, each feature's terms, and their sums over a step."""

from dataclasses import dataclass
from typing import assert_never

from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import SAMPLE, Node
from fxdetect.filters.quantised import BoundedSignal, IntegerSection, lay_out_cascade
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.seizure.feature_kinds import FeatureKind, KindName
from fxdetect.seizure.floating.parameters import BANDPASS, Feature
from fxdetect.seizure.integer.context import PathContext


@dataclass(frozen=True, kw_only=True)
class SumNodes:
    """A feature from its filtered signal to its exact sums over one step."""

    kind: FeatureKind
    band: tuple[IntegerSection, ...]  # after the band-pass; empty for a feature of the band-pass itself
    signal: Node
    term: Conversion
    inner: Interval  # the sum of a step's other terms, at any point in the step
    edge: Interval


def lay_out_filter(
    context: PathContext, name: str, feed: BoundedSignal, channels: tuple[int, ...]
) -> tuple[IntegerSection, ...]:
    ideal = context.model.filters[name].sections
    return lay_out_cascade(
        context.builder, name, ideal, feed, context.lanes(channels), primed=name == BANDPASS
    )


def lay_out_sums(context: PathContext, feature: Feature, bandpass: tuple[IntegerSection, ...]) -> SumNodes:
    channels = context.cells[feature.name]
    name, lanes, builder = feature.name, context.lanes(channels), context.builder
    band = (
        ()
        if feature.filter == BANDPASS
        else lay_out_filter(context, feature.filter, bandpass[-1].output, channels)
    )
    signal = (band or bandpass)[-1].node
    term = builder.convert(
        f"{name}.term",
        f"{feature.kind.formula} of {signal.name}",
        _term_range(feature.kind.name, signal.range | ZERO),
        signal.format.fraction * feature.exponent,
        SAMPLE,
        lanes,
        products=[(signal.format.bits, signal.format.bits)] * feature.kind.multiplies,
        additions=feature.kind.additions,
    )
    terms, edge_terms = term.node.range | ZERO, feature.kind.edge_terms
    inner, edge = terms * (context.timing.step - edge_terms), terms * edge_terms
    builder.keep(f"{name}.sum", inner.bits, len(lanes))
    builder.operate(term.node, inner, additions=1)
    return SumNodes(
        kind=feature.kind,
        band=band,
        signal=signal,
        term=term,
        inner=inner,
        edge=edge,
    )


def _term_range(kind: KindName, x: Interval) -> Interval:
    match kind:
        case "line_length":
            return abs(x - x)
        case "nonlinear_energy":
            return x.squared() - x * x
        case "power":
            return x.squared()
        case "area":
            return abs(x)
    assert_never(kind)
