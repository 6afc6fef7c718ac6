"""The data path at the sampling rate: the filters, each feature's terms, and their sums over a step."""

from dataclasses import dataclass
from typing import assert_never

from fxdetect._util.cache import hashed_once
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Node
from fxdetect.filters.cascade import IntegerStage, lay_out_cascade, sections_of
from fxdetect.filters.quantised import BoundedSignal, IntegerSection
from fxdetect.filters.stages import numbered
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.seizure.feature_kinds import FeatureKind, KindName
from fxdetect.seizure.floating.chain import BANDPASS
from fxdetect.seizure.floating.parameters import Feature
from fxdetect.seizure.integer.context import PathContext

Stages = tuple[IntegerStage, ...]


@hashed_once
@dataclass(frozen=True, kw_only=True)
class SumNodes:
    """A feature from the band-passed signal to its exact sums over one step."""

    kind: FeatureKind
    depth: int  # how many of the path's `halfbands` lie between the band-pass and this feature
    band: tuple[IntegerSection, ...]  # after those; empty for a feature of the band-pass itself
    signal: Node  # the terms' x[n-1] and x[n-2] start at its rest value
    step: int  # the terms in a step
    term: Conversion
    split: int  # for a 32-bit processor alone: see `_split`
    inner: Interval  # the sum of a step's other terms, at any point in the step
    edge: Interval


def lay_out_front(context: PathContext) -> tuple[Stages, Stages]:
    """The stages from the counts to the band-passed signal, and as many half-bands after it as are used."""
    builder, chain, lanes = context.builder, context.model.chain, context.lanes(context.channels)
    front = lay_out_cascade(builder, chain.front, BoundedSignal.arbitrary(builder.input), lanes)
    halfbands = chain.halfbands_for(feature.filter for _, feature in context.used)
    return front, lay_out_cascade(builder, halfbands, front[-1].output, lanes)


def lay_out_sums(context: PathContext, feature: Feature, feed: BoundedSignal) -> SumNodes:
    name, lanes, builder = feature.name, context.lanes(context.cells[feature.name]), context.builder
    ideal = () if feature.filter == BANDPASS else context.model.filters[feature.filter].sections
    band = sections_of(lay_out_cascade(builder, numbered(feature.filter, ideal), feed, lanes))
    signal = band[-1].node if band else feed.node
    term = builder.convert(
        f"{name}.term",
        f"{feature.kind.formula} of {signal.name}",
        _term_range(feature.kind.name, signal.range | ZERO),
        signal.format.fraction * feature.exponent,
        signal.clock,
        lanes,
        counted=False,
    )
    kind, step = feature.kind, context.timing.step // signal.clock.period
    terms = term.node.range | ZERO
    inner, edge = terms * (step - kind.edge_terms), terms * kind.edge_terms
    builder.keep(f"{name}.sum", inner.bits, len(lanes))
    # A multiply-accumulate adds the half LSB for nothing.
    rounds_freely = term.only_shifts and kind.multiplies > 0
    split = _split(kind, term, signal.range) if rounds_freely else 0
    builder.operate(
        term.node,
        term.exact,
        products=[(signal.format.bits, signal.format.bits)] * kind.multiplies,
        additions=kind.additions + (1 if rounds_freely else term.steps),
        unsigned=rounds_freely and term.exact.lo >= 0,
        in_halves=split > 0,
    )
    builder.operate(term.node, inner, additions=1, unsigned=inner.lo >= 0)
    return SumNodes(
        kind=feature.kind,
        depth=context.model.chain.depth(feature.filter),
        band=band,
        signal=signal,
        step=step,
        term=term,
        split=split,
        inner=inner,
        edge=edge,
    )


def _split(kind: FeatureKind, term: Conversion, x: Interval) -> int:
    """Products just too long for 32 bits need no long multiply, if one factor is split this far from its end.

    Both the products of the low parts and the whole, less that many bits, must fit. 0 if there is no need
    or no way.
    """
    whole = term.exact + Interval(0, term.half)
    if whole.bits <= 32 or x.signed_bits > 32 or term.half >= 1 << 30:
        return 0
    room = ((1 << 31) - 1 - term.half) // (kind.multiplies * x.magnitude)
    bits = min(term.shift, room.bit_length() - 1)
    return bits if bits > 0 and whole.signed_bits - bits <= 32 else 0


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
