"""Sections in integers, and the proof of their ranges. docs/reference/sizing.md gives the argument.

A section is direct form I with one exact sum and one rounding:

    y[n] = round((gain * (b0 x[n] + b1 x[n-1] + b2 x[n-2]) - a1 y[n-1] - a2 y[n-2]) / 2**shift)

Its constants are `b`, `gain`, and (a1, a2) as `a_whole` plus `a`. Low poles have a1 near -2 and a2 near 1,
so keeping the whole numbers apart leaves the multipliers a much shorter word. A Butterworth section's `b` is
small whole numbers; any other has a fraction, which the integer `gain` takes up.

Before the first sample every signal has held its rest value for ever. The input's is its first count, and a
section's is floor(dc_gain * the feed's rest value / 2**dc_shift), clamped to its range. That is 0 if it
blocks DC. Its remainder starts at 0.
"""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from fxdetect._util.cache import hashed_once
from fxdetect.datapath.builder import PathBuilder
from fxdetect.datapath.conversion import Conversion, word_width
from fxdetect.datapath.nodes import Constant, Node
from fxdetect.filters.gains import MAX_RADIUS, BoundedSource
from fxdetect.filters.sections import MAX_WHOLE_TAP, Section
from fxdetect.fixed.format import Format, Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits, rounded

# One rounding's error, in LSB. With error feedback it is the remainder, which enters through (-1 + 1/z).
ROUNDING_ERRORS = {
    Rounding.FLOOR: (-1.0, 0.0),
    Rounding.NEAREST: (-0.5, 0.5),
    Rounding.NEAREST_EVEN: (-0.5, 0.5),
    Rounding.TOWARD_ZERO: (-1.0, 1.0),
    Rounding.ERROR_FEEDBACK: (0.0, 1.0),
}
_REST_ERROR = 1.5  # in LSB: 1 from the floor, and under a half from rounding dc_gain


@dataclass(frozen=True)
class BoundedSignal:
    """A node, and its value as a sum of bounded sources, each through its own filters."""

    node: Node
    sources: tuple[BoundedSource, ...] = field(compare=False)
    primed: bool  # its rest value follows from the first count; otherwise it is 0

    @classmethod
    def arbitrary(cls, node: Node, *, primed: bool = True) -> "BoundedSignal":
        """A signal of which only the range is known. Before the first sample it may be 0."""
        values, lsb = node.range | ZERO, node.format.lsb
        return cls(node, (BoundedSource(values.lo * lsb, values.hi * lsb),), primed)


def reach(sources: Iterable[BoundedSource], fraction: int) -> Interval:
    """The integers, at that fraction length, that the sources can add up to."""
    lows, highs = zip(*(source.reach() for source in sources), strict=True)
    return Interval(math.floor(math.ldexp(sum(lows), fraction)), math.ceil(math.ldexp(sum(highs), fraction)))


@hashed_once
@dataclass(frozen=True, kw_only=True)
class IntegerSection:
    """One section, with its constants scaled to the fraction length of its sum."""

    feed: Node
    output: BoundedSignal
    quantised: Section  # the real numbers that the integers stand for
    numerator: tuple[int, int, int]
    gain: int
    a1: int
    a2: int
    shift: int
    dc_gain: int  # 0 unless the output is primed
    dc_shift: int
    taps: Interval  # of b0 x[n] + b1 x[n-1] + b2 x[n-2]
    total: Interval  # of the whole sum, with the remainder or the half LSB that rounding adds

    @property
    def node(self) -> Node:
        return self.output.node

    @property
    def b(self) -> tuple[int, ...]:
        """What multiplies x[n], x[n-1] and x[n-2] in the sum."""
        return tuple(self.gain * tap for tap in self.numerator)

    @property
    def carries_remainder(self) -> bool:
        return self.node.format.rounding is Rounding.ERROR_FEEDBACK and self.shift > 0

    @property
    def runs_on(self) -> bool:
        """Whether the last sum is always y[n-1] << shift plus the remainder, so one word can hold both."""
        return self.carries_remainder and self.node.proven

    @property
    def remainder(self) -> Interval:
        return Interval(0, (1 << self.shift) - 1)

    @property
    def half(self) -> int:
        """What the firmware adds to the sum so that a plain shift rounds to nearest."""
        return (1 << self.shift) >> 1 if self.node.format.rounding is Rounding.NEAREST else 0

    @property
    def conversion(self) -> Conversion:
        rounding = self.node.format.rounding
        shifts_only = rounding in (Rounding.NEAREST, Rounding.ERROR_FEEDBACK)
        return Conversion(self.node, self.total, self.shift, Rounding.FLOOR if shifts_only else rounding)

    @property
    def width(self) -> int:
        """The C word for the sum. In 32 bits it is taken modulo 2^32, so only the total has to fit."""
        return max(self.conversion.width, self.operand_width)

    @property
    def operand_width(self) -> int:
        """The C word for the constants and the past outputs."""
        forward = (self.gain,) if self.quantised.has_whole_taps else self.b
        return word_width(abs(Interval.around((*forward, self.a1, self.a2))), self.node.range)

    @property
    def rounding_note(self) -> str:
        if self.shift == 0:
            return "Exact."
        if self.carries_remainder:
            return "Floor, with the remainder carried to the next sample."
        return f"Rounding: {self.node.format.rounding.value.replace('_', ' ')}."


def lay_out_section(
    builder: PathBuilder, name: str, ideal: Section, feed: BoundedSignal, lanes: tuple[str, ...]
) -> IntegerSection:
    b = (
        _small_whole_numbers(builder, f"{name}.b", ideal.numerator)
        if ideal.has_whole_taps
        else builder.formats.constant(f"{name}.b", ideal.numerator)
    )
    b0, b1, b2 = b.values
    whole = _small_whole_numbers(builder, f"{name}.a_whole", (round(ideal.a1), round(ideal.a2))).values
    gain = builder.formats.constant(f"{name}.gain", ideal.gain)
    rest = builder.formats.constant(f"{name}.a", (ideal.a1 - whole[0], ideal.a2 - whole[1]))
    a1, a2 = (w + value * rest.format.lsb for w, value in zip(whole, rest.values, strict=True))
    lsb = b.format.lsb
    quantised = Section((b0 * lsb, b1 * lsb, b2 * lsb), gain.values[0] * gain.format.lsb, a1, a2)
    _require_stable(name, quantised)
    if not (quantised.gain and (b0 if ideal.has_whole_taps else any(b.values))):
        raise NodeError(
            f"{name}.{'b' if quantised.gain else 'gain'}", "starts with 0, which breaks the filter"
        )
    primed = feed.primed and b0 + b1 + b2 != 0
    if primed and ideal.has_whole_taps and not ideal.dc_gain:
        raise NodeError(f"{name}.b", "must sum to 0, since the first section has to block DC")

    x = feed.node.range | ZERO
    passed_on = tuple(source.through(quantised) for source in feed.sources)
    poles, fed_back = (replace(quantised, numerator=b, gain=1.0) for b in ((1, 0, 0), (-1, 1, 0)))

    def sources(fraction: int, rounding: Rounding) -> tuple[BoundedSource, ...]:
        lo, hi = (math.ldexp(end, -fraction) for end in ROUNDING_ERRORS[rounding])
        entry = fed_back if rounding is Rounding.ERROR_FEEDBACK else poles
        # A rest value that is off by d acts as an error of d (1 + a1 + a2) in every sum before the first.
        off = math.ldexp(_REST_ERROR * (1 + a1 + a2), -fraction)
        return (*passed_on, BoundedSource(lo, hi, (entry,)), *[BoundedSource(-off, off, (poles,))] * primed)

    def arriving(fraction: int, rounding: Rounding) -> Interval:
        return reach(sources(fraction, rounding), fraction)

    format = builder.formats.format(name, arriving, lossless=None, like=None)
    gain_shift = gain.fraction + b.fraction + feed.node.format.fraction - format.fraction
    shift = max(gain_shift, rest.fraction, 0)
    scaled_gain = gain.values[0] << (shift - gain_shift)
    scaled = [(w << shift) + (r << (shift - rest.fraction)) for w, r in zip(whole, rest.values, strict=True)]

    dc_shift = x.magnitude.bit_length() * primed
    exact_dc = Fraction(scaled_gain * (b0 + b1 + b2), (1 << shift) + sum(scaled))
    dc_gain = round(exact_dc * 2**dc_shift) * primed
    require_64_bits(name, "its rest value", x * dc_gain, dc_shift)

    taps = x * b0 + x * b1 + x * b2
    bound = arriving(format.fraction, format.rounding)
    linear = format.range.holds(bound)
    y = bound if linear else format.range
    carried = Interval(0, (1 << shift) - 1)
    # Every term is counted at its largest, so the sum may be taken in any order.
    largest = (
        max(taps.magnitude, MAX_WHOLE_TAP, b.range.magnitude) * abs(scaled_gain)
        + max(y.magnitude, 1) * sum(map(abs, scaled))
        + carried.hi
    )
    require_64_bits(name, "its sum", Interval(-largest, largest), shift)
    if linear:
        total = _before_rounding(bound, shift, format)
    else:
        # Once it can overflow the section is not linear, and only the ranges of its words are known.
        total = taps * scaled_gain - y * scaled[0] - y * scaled[1] + carried
        bound = rounded(total, shift, Rounding.FLOOR) + Interval(0, 1)

    node = Node(
        name=name,
        format=format,
        description=_describe(quantised, builder.fs / feed.node.clock.period),
        clock=feed.node.clock,
        lanes=lanes,
        bound=bound,
    )
    output = (
        BoundedSignal(node, sources(format.fraction, format.rounding), primed)
        if linear
        else BoundedSignal.arbitrary(node, primed=primed)
    )
    section = IntegerSection(
        feed=feed.node,
        output=output,
        quantised=quantised,
        numerator=(b0, b1, b2),
        gain=scaled_gain,
        a1=scaled[0],
        a2=scaled[1],
        shift=shift,
        dc_gain=dc_gain,
        dc_shift=dc_shift,
        taps=taps,
        total=total,
    )
    builder.add(node)
    _count(builder, section, b, gain, rest)
    return section


def _before_rounding(result: Interval, shift: int, format: Format) -> Interval:
    """The sums that can round into `result`."""
    almost_one = (1 << shift) - 1
    can_round_up = format.rounding in (Rounding.NEAREST_EVEN, Rounding.TOWARD_ZERO)
    return (result << shift) + Interval(-almost_one if can_round_up else 0, almost_one)


def _small_whole_numbers(builder: PathBuilder, name: str, ideal: tuple[float, ...]) -> Constant:
    constant = builder.formats.constant(name, ideal)
    if constant.fraction or constant.range.magnitude > MAX_WHOLE_TAP:
        raise NodeError(name, f"must have fraction 0 and values from -{MAX_WHOLE_TAP} to {MAX_WHOLE_TAP}")
    return constant


def _require_stable(name: str, section: Section) -> None:
    if section.radius > MAX_RADIUS:
        state = "unstable" if section.radius > 1 - 1e-9 else f"too near instability (over {MAX_RADIUS})"
        raise NodeError(
            f"{name}.a",
            f"the filter is {state}, its pole at radius {section.radius:.6g}; mend or widen it",
        )


def _describe(section: Section, fs: float) -> str:
    first, second = section.poles
    if first.imag:
        return f"poles at {abs(cmath.phase(first)) * fs / (2 * math.pi):.3g} Hz, radius {section.radius:.4f}"
    return f"real poles at {first.real:.4f} and {second.real:.4f}"


def _count(
    builder: PathBuilder, section: IntegerSection, b: Constant, gain: Constant, rest: Constant
) -> None:
    node = section.node
    products = [(node.format.bits, rest.bits)] * sum(map(bool, rest.values))
    # Equal taps share a multiplier.
    products += [
        (section.feed.format.bits + 1, b.bits) for tap in {*map(abs, b.values)} if tap.bit_count() > 1
    ]
    if abs(gain.values[0]).bit_count() > 1:
        products.append((section.feed.format.bits + 2, gain.bits))
    carrying = 2 * (section.carries_remainder and not section.runs_on)
    rounding = section.conversion.steps + carrying + bool(section.half)
    additions = sum(map(bool, section.numerator)) + 1 + rounding
    builder.operate(node, section.total, products=products, additions=additions, recursive=True)
    builder.keep(node.name, node.format.bits, 2 * len(node.lanes))
    builder.keep(f"{node.name}.remainder", section.shift * section.carries_remainder, len(node.lanes))
