"""A cascade in integers: its sections, half-bands and limiter, each fed by the one before.

A half-band and a limiter each make an exact value and round it once. The rest value of either is what it
gives for its feed's rest value.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from fxdetect.datapath.builder import PathBuilder
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Clock, Node
from fxdetect.filters.gains import BoundedSource
from fxdetect.filters.quantised import ROUNDING_ERRORS, BoundedSignal, IntegerSection, lay_out_section, reach
from fxdetect.filters.sections import Section
from fxdetect.filters.stages import HalfBand, Limiter, Stage
from fxdetect.fixed.format import Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits


@dataclass(frozen=True, kw_only=True)
class _Converted:
    feed: Node
    output: BoundedSignal
    conversion: Conversion  # of the exact value

    @property
    def node(self) -> Node:
        return self.output.node


@dataclass(frozen=True, kw_only=True)
class IntegerHalfBand(_Converted):
    """At its feed's samples 0, 2, 4..., exact = -x[n] + 9 x[n-2] + 16 x[n-3] + 9 x[n-4] - x[n-6]."""


@dataclass(frozen=True, kw_only=True)
class IntegerLimiter(_Converted):
    """exact = x[n], clamped to plus or minus `level`."""

    level: int  # in the feed's LSB


IntegerStage = IntegerSection | IntegerHalfBand | IntegerLimiter


def lay_out_cascade(
    builder: PathBuilder, ideal: Mapping[str, Stage], feed: BoundedSignal, lanes: tuple[str, ...]
) -> tuple[IntegerStage, ...]:
    """Add a node for each stage, by its name."""
    stages = []
    for name, stage in ideal.items():
        lay_out = partial(_lay_out_stage, builder, name, stage, feed, lanes)
        stages.append(builder.part(name, (feed, feed.sources), lay_out))
        feed = stages[-1].output
    return tuple(stages)


def sections_of(stages: Iterable[IntegerStage]) -> tuple[IntegerSection, ...]:
    return tuple(stage for stage in stages if isinstance(stage, IntegerSection))


def _lay_out_stage(
    builder: PathBuilder, name: str, ideal: Stage, feed: BoundedSignal, lanes: tuple[str, ...]
) -> IntegerStage:
    if isinstance(ideal, Section):
        return lay_out_section(builder, name, ideal, feed, lanes)
    if isinstance(ideal, Limiter):
        return _lay_out_limiter(builder, name, ideal, feed, lanes)
    return _lay_out_half_band(builder, name, ideal, feed, lanes)


def _lay_out_limiter(
    builder: PathBuilder, name: str, ideal: Limiter, feed: BoundedSignal, lanes: tuple[str, ...]
) -> IntegerLimiter:
    fed, fraction = feed.node, feed.node.format.fraction
    stored = builder.formats.constant(f"{name}.level", ideal.level, fraction=fraction)
    level = math.floor(stored.values[0] * Fraction(2) ** (fraction - stored.fraction))
    if level < 1:
        raise NodeError(f"{name}.level", f"must be at least one LSB of {fed.name}")
    level = min(level, max(fed.range.magnitude, 1))  # any more would change nothing
    exact = (fed.range | ZERO).clamped_to(Interval(-level, level))
    about = f"{fed.name}, limited to the signal's range"
    conversion = builder.convert(name, about, exact, fraction, fed.clock, lanes, additions=4)
    builder.keep(name, conversion.node.format.bits, 2 * len(lanes))
    output = BoundedSignal.arbitrary(conversion.node, primed=feed.primed)
    return IntegerLimiter(feed=fed, output=output, conversion=conversion, level=level)


def _lay_out_half_band(
    builder: PathBuilder, name: str, ideal: HalfBand, feed: BoundedSignal, lanes: tuple[str, ...]
) -> IntegerHalfBand:
    fed, x = feed.node, feed.node.range | ZERO
    exact, lossless = sum((x * tap for tap in ideal.numerator), ZERO), fed.format.fraction + ideal.shift
    require_64_bits(name, "its sum", exact | x * sum(map(abs, ideal.numerator)))
    passed_on = tuple(source.through(ideal) for source in feed.sources)

    def sources(fraction: int, rounding: Rounding) -> tuple[BoundedSource, ...]:
        lo, hi = (math.ldexp(end, -fraction) for end in ROUNDING_ERRORS[rounding])
        return (*passed_on, BoundedSource(lo, hi)) if fraction < lossless else passed_on

    def by_gains(fraction: int, rounding: Rounding) -> Interval:
        return reach(sources(fraction, rounding), fraction)

    period = 2 * fed.clock.period
    about = f"{fed.name} at {builder.fs / period:g} Hz, behind a half-band filter"
    clock = Clock(f"sample/{period}", period)
    conversion = builder.convert(name, about, exact, lossless, clock, lanes, within=by_gains, additions=5)
    node, format = conversion.node, conversion.node.format
    # In transposed form it keeps two sums ahead and one sample. What it feeds needs its last two outputs.
    builder.keep(f"{name}.ahead", exact.signed_bits, 3 * len(lanes))
    builder.keep(name, format.bits, 2 * len(lanes))
    output = (
        BoundedSignal(node, sources(format.fraction, format.rounding), feed.primed)
        if node.proven
        else BoundedSignal.arbitrary(node, primed=feed.primed)
    )
    return IntegerHalfBand(feed=fed, output=output, conversion=conversion)
