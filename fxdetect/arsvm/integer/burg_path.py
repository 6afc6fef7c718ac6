"""Burg's method in integers: its nodes, and the proof of their ranges (see docs/reference/arsvm.md).

A window is scaled by its peak, and each stage's residuals by a bound on their energy. So the words stay full
whatever the level and however predictable the signal, and 16-bit residuals need only 32-bit sums.
"""

import math
from dataclasses import dataclass

from fxdetect.arsvm.floating.framing import Framing
from fxdetect.arsvm.integer.window_builder import Lanes, WindowBuilder, either_way, entering
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Node
from fxdetect.fixed.format import Overflow, Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits

_UNIT = either_way(1)


@dataclass(frozen=True, kw_only=True)
class Normalising:
    """The window is doubled `exponent` times, while its peak about the mean stays within `top`.

    Only then is the mean rounded and taken away, so a signal that fits the word loses nothing else.
    """

    signal: Node
    length: int
    flat_span: int  # a window that spans no more than this is all zeros
    top: int
    totals: Interval  # of sums over the window, and of peaks times its length
    centred: Interval
    exponent: Node
    window: Conversion


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """f * 2^K - k * b and b * 2^K - k * f, less `shift` bits.

    The shift falls from `longest_shift` by one for each time that four times the energy left fits `top`.
    """

    most_left: int  # of the bound on the energy that a stage leaves
    top: int
    longest_shift: int
    error: Interval  # before the shift, with the half LSB that rounding to nearest adds
    energy: Interval  # of one stage's residuals
    shift: Node
    residual: Conversion  # after the shift and its rounding


@dataclass(frozen=True, kw_only=True)
class BurgPath:
    order: int
    normalising: Normalising
    first_energy: Interval
    energy: Node
    correlation: Node
    reflection: Conversion  # from a quotient with one more fraction bit, cut toward zero
    residuals: Residuals | None  # order 1 has none
    features: Conversion


def rounding_reach(length: int) -> int:
    """The most that rounding can add to the root of a stage's energy: 2 * length errors, each under 1."""
    return math.isqrt(2 * length) + 1


def largest_coefficient(order: int) -> int:
    """With every reflection coefficient in [-1, 1], a_j is within the binomial (order, j)."""
    return math.comb(order, order // 2)


def lay_out_burg(builder: WindowBuilder, signal: Node, framing: Framing, order: int) -> BurgPath:
    length, channels = framing.window, signal.lanes
    normalising = _normalising(builder, signal, framing)
    window = normalising.window.node
    stages = tuple(f"{channel} {stage}" for channel in channels for stage in range(1, order + 1))
    passed_on = tuple(f"{channel} {stage}" for channel in channels for stage in range(1, order))

    square = window.range.squared()
    first_energy = square * (2 * length)
    energies, residual = first_energy, None
    if order > 1:
        about = "forward and backward prediction errors; a trace has each stage's newest forward one"
        residual = builder.bounded("residual", about, _UNIT, passed_on, strictly=True)
        energies |= residual.bound.squared()
    energy = builder.exact("energy", "sum of f^2 + b^2 over the errors that enter a stage", energies, stages)
    correlation = builder.exact("correlation", "sum of f b", either_way(energies.hi // 2), stages)
    builder.work(energy, square, length * len(channels), [(window.format.bits,) * 2] * 2)
    builder.work(energy, first_energy, length * len(channels), additions=2)

    reflection = _reflection(builder, energy)
    residuals = _residuals(builder, residual, window, energy, reflection.node, length) if residual else None
    lanes = tuple(f"{channel} a{j}" for channel in channels for j in range(1, order + 1))
    return BurgPath(
        order=order,
        normalising=normalising,
        first_energy=first_energy,
        energy=energy,
        correlation=correlation,
        reflection=reflection,
        residuals=residuals,
        features=_features(builder, reflection.node, order, lanes),
    )


def _normalising(builder: WindowBuilder, signal: Node, framing: Framing) -> Normalising:
    length, samples, lanes = framing.window, signal.range | ZERO, signal.lanes
    about = "the window less its mean, scaled by its exponent; a trace has the newest sample"
    window = builder.bounded("window", about, _UNIT, lanes, strictly=True)
    span = samples.hi - samples.lo
    shift = (max(span - 1, 0) // window.bound.hi).bit_length()
    top = window.bound.hi << shift
    # The lowest peak is half an LSB: that of a window which spends half its time one LSB up.
    doublings = Interval(0, top.bit_length())
    exponent = builder.exact("exponent", "how often the window is doubled to fill its word", doublings, lanes)
    builder.move_to_end(window)

    # A sample is counted from the window's lowest, so it spans the peaks on both sides of the mean.
    centred, totals = Interval(-top, 2 * top) | samples, (samples | Interval(0, top + 1)) * length
    conversion = entering(window, either_way(top), shift)
    builder.work(exponent, totals, length * len(lanes), additions=3)
    builder.work(window, centred, length * len(lanes), additions=3 + conversion.steps)
    builder.keep(signal.name + ".ring", signal.format.bits, length * len(lanes))
    builder.keep("ring_counters", length.bit_length(), 2)
    return Normalising(
        signal=signal,
        length=length,
        flat_span=min(
            math.floor(math.ldexp(framing.flat_span, signal.format.fraction)), samples.hi - samples.lo
        ),
        top=top,
        totals=totals,
        centred=centred,
        exponent=exponent,
        window=conversion,
    )


def _reflection(builder: WindowBuilder, energy: Node) -> Conversion:
    about = "2 correlation / energy, which cannot leave [-1, 1]; 0 when no energy is left"
    node = builder.bounded("reflection", about, _UNIT, energy.lanes)
    format, one = node.format, node.bound.hi
    # The bound on the residuals needs it within one LSB of the true quotient.
    if not node.proven and not (format.overflow is Overflow.SATURATE and format.range.hi == one - 1):
        raise NodeError(
            node.name, "must hold -1 to 1, or saturate one LSB short of 1; give it an integer bit"
        )
    builder.work(node, energy.bound, len(node.lanes) * (format.fraction + 2), additions=4)
    return entering(node, either_way(2 * one), 1)


def _residuals(
    builder: WindowBuilder, node: Node, window: Node, energy: Node, reflection: Node, length: int
) -> Residuals:
    fraction, one = reflection.format.fraction, reflection.bound.hi
    room = node.bound.hi - rounding_reach(length)
    if room < rounding_reach(length):
        raise NodeError(
            node.name, f"is too short for the rounding errors of {length} samples; give it more bits"
        )
    most_left = ((energy.bound.hi >> fraction) + 1) * (one + 2)
    top, longest = room**2, fraction
    while top < most_left:
        top, longest = 4 * top, longest + 1
    require_64_bits(node.name, "the bound on its energy", Interval(0, top))
    require_64_bits(node.name, "its exact value", node.bound, -longest)

    about = "bits dropped from the next stage's errors, so that their energy just fits"
    shift = builder.exact("residual.shift", about, Interval(1, longest), node.lanes)
    builder.move_to_end(node)
    builder.work(shift, Interval(0, most_left), len(node.lanes), [(reflection.format.bits,) * 2], 12)
    entering_stage = max(window.range.magnitude, node.range.magnitude)
    half = (1 << longest) >> 1 if node.format.rounding is Rounding.NEAREST else 0
    error = either_way(2 * one * entering_stage + half) | Interval(0, 1 << longest)
    times, bits = length * len(node.lanes), max(window.format.bits, node.format.bits)
    rounding = 2 * (1 + bool(half) + 4 * (node.format.rounding not in (Rounding.NEAREST, Rounding.FLOOR)))
    builder.work(node, error, times, [(bits, reflection.format.bits)] * 2, 2 + rounding)
    builder.work(energy, node.bound.squared(), times, [(node.format.bits,) * 2] * 3, 3)
    return Residuals(
        most_left=most_left,
        top=top,
        longest_shift=longest,
        error=error,
        energy=node.bound.squared(),
        shift=shift,
        residual=entering(node, node.bound, 0),
    )


def _features(builder: WindowBuilder, reflection: Node, order: int, lanes: Lanes) -> Conversion:
    about = "the AR coefficients, by Levinson's recursion, each within its binomial"
    node = builder.bounded("features", about, either_way(largest_coefficient(order)), lanes)
    conversion = entering(node, node.bound << reflection.format.fraction, reflection.format.fraction)
    products = [(node.format.bits, reflection.format.bits)]
    builder.work(node, conversion.exact, len(lanes) * (order + 1) // 2, products, 2 + conversion.steps)
    return conversion
