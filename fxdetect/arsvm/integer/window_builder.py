"""A layout whose nodes tick once a window, with the kinds of node that the classifier needs."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fxdetect.arsvm.floating.framing import Framing
from fxdetect.datapath.builder import PathBuilder
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.format_sources import MAX_CONSTANT_BITS, Formats
from fxdetect.datapath.nodes import Clock, Constant, Node, Operation
from fxdetect.fixed.format import Format, Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits

Lanes = tuple[str, ...]

# Then a value of 1 fits a signed 32-bit word.
MAX_FRACTION = 30


def either_way(magnitude: int) -> Interval:
    return Interval(-magnitude, magnitude)


class WindowBuilder(PathBuilder):
    def __init__(self, formats: Formats, framing: Framing) -> None:
        super().__init__(formats, framing.acquisition)
        self.clock = Clock("window", framing.slide, framing.window - 1)

    def rounded(
        self, name: str, description: str, exact: Interval, fraction: int, lanes: Lanes
    ) -> Conversion:
        return self.convert(name, description, exact, fraction, self.clock, lanes)

    def exact(self, name: str, description: str, bound: Interval, lanes: Lanes, fraction: int = 0) -> Node:
        """A node that may lose nothing, since the proof of later ranges rests on it."""
        require_64_bits(name, "its value", bound)
        format = self.formats.format(
            name, lambda to, _: _at(bound, fraction, to), lossless=fraction, like=None
        )
        if format.fraction != fraction or not format.range.holds(bound):
            raise NodeError(name, f"must hold {bound} exactly, with a fraction length of {fraction}")
        return self._node(name, format, description, lanes, bound)

    def bounded(
        self, name: str, description: str, limits: Interval, lanes: Lanes, *, strictly: bool = False
    ) -> Node:
        """A node whose real value is known to lie within `limits`, or `strictly` inside them."""

        def arriving(fraction: int, _: Rounding) -> Interval:
            ends = _at(limits, 0, fraction)
            return Interval(ends.lo + strictly, ends.hi - strictly)

        format = self.formats.format(name, arriving, lossless=None, like=None)
        if format.rounding is Rounding.ERROR_FEEDBACK:
            raise NodeError(name, "error feedback is for filter sections only; choose another rounding")
        if limits.lo < 0 and not format.signed:
            raise NodeError(name, "must be signed")
        node = self._node(name, format, description, lanes, arriving(format.fraction, format.rounding))
        require_fraction(name, format.fraction, least=1)
        return node

    def table(self, name: str, ideal: ArrayLike, fraction: int) -> tuple[int, ...]:
        """A constant that is used at that fraction length, whatever its own."""
        longest = MAX_CONSTANT_BITS - 2 - math.frexp(np.abs(ideal).max())[1]
        values = _rescaled(self.formats.constant(name, ideal, fraction=min(fraction, longest)), fraction)
        require_64_bits(name, f"at a fraction length of {fraction} it", Interval.around(values))
        return values

    def work(
        self,
        node: Node,
        result: Interval,
        times: int,
        products: Sequence[tuple[int, int]] = (),
        additions: int = 0,
    ) -> None:
        """Count arithmetic that one unit does that many times a window."""
        require_64_bits(node.name, "its exact value", result)
        self.operations.append(
            Operation(
                node=node.name,
                accumulator_bits=result.signed_bits,
                products=tuple(products),
                additions=additions,
                per_frame=times / self.clock.period,
            )
        )

    def move_to_end(self, node: Node) -> None:
        """For a node whose format had to be known before those of the nodes that feed it."""
        self.add(self.nodes.pop(node.name))

    def _node(self, name: str, format: Format, description: str, lanes: Lanes, bound: Interval) -> Node:
        return self.add(
            Node(
                name=name, format=format, description=description, clock=self.clock, lanes=lanes, bound=bound
            )
        )


def entering(node: Node, exact: Interval, shift: int) -> Conversion:
    """How a value with `shift` more fraction bits enters a node whose bound is already known."""
    require_64_bits(node.name, "its exact value", exact, shift)
    return Conversion(node, exact, shift, node.format.rounding)


def require_fraction(name: str, fraction: int, least: int = 0, most: int = MAX_FRACTION) -> None:
    if not least <= fraction <= most:
        raise NodeError(name, f"its fraction length must be from {least} to {most}, not {fraction}")


def require_not_negative(node: Node) -> None:
    if node.range.lo < 0:
        raise NodeError(node.name, "would wrap to a negative value; make it unsigned, or let it saturate")


def _rescaled(constant: Constant, fraction: int) -> tuple[int, ...]:
    """The constant's values at another fraction length, rounded up."""
    more = fraction - constant.fraction
    return tuple(value << more if more >= 0 else -(-value >> -more) for value in constant.values)


def _at(values: Interval, fraction: int, to: int) -> Interval:
    """Holds the values at another fraction length, however they are rounded."""
    if to >= fraction:
        return values << (to - fraction)
    return Interval(values.lo >> (fraction - to), -(-values.hi >> (fraction - to))) | ZERO
