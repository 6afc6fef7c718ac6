"""A data path being laid out: its nodes with their proven ranges, and what it takes to build."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.format_sources import Arriving, Formats
from fxdetect.datapath.nodes import SAMPLE, Clock, Node, Operation, Register
from fxdetect.fixed.format import FLAG, Format, Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits, rounded
from fxdetect.signals.acquisition import Acquisition

INPUT = "input"

_Part = TypeVar("_Part")


class PathBuilder:
    """Collects the nodes in the order of the data path. Refuses any intermediate over 64 bits."""

    def __init__(
        self,
        formats: Formats,
        acquisition: Acquisition,
        lanes: tuple[str, ...] | None = None,
        *,
        blanks: bool = False,
    ) -> None:
        """`lanes` names the channels that are used, if not all are.

        With `blanks`, the least value of a sample's word is no count.
        """
        self.formats = formats
        self.fs = acquisition.fs
        self.nodes: dict[str, Node] = {}
        self.registers: list[Register] = []
        self.operations: list[Operation] = []
        adc = Interval(max(acquisition.adc_min, acquisition.blank + blanks), acquisition.adc_max) | ZERO
        self.input = self.add(
            Node(
                name=INPUT,
                format=Format(bits=max(adc.signed_bits, 2)),
                description="ADC counts, clamped to the converter's range",
                clock=SAMPLE,
                lanes=lanes or tuple(acquisition.channel_names),
                bound=adc,
            )
        )

    def part(self, name: str, depends_on: Hashable, lay_out: Callable[[], _Part]) -> _Part:
        """Lay out the nodes called `name` or `name`.something, unless the search has done so before."""

        def record() -> tuple[_Part, list[Node], list[Register], list[Operation]]:
            nodes, registers, operations = len(self.nodes), len(self.registers), len(self.operations)
            part = lay_out()
            added = (
                part,
                list(self.nodes.values())[nodes:],
                self.registers[registers:],
                self.operations[operations:],
            )
            del self.registers[registers:], self.operations[operations:]
            return added

        part, nodes, registers, operations = self.formats.remembered(name, depends_on, record)
        self.nodes |= {node.name: node for node in nodes}
        self.registers += registers
        self.operations += operations
        return part

    def add(self, node: Node) -> Node:
        self.nodes[node.name] = node
        return node

    def flag(self, name: str, description: str, clock: Clock, lanes: tuple[str, ...]) -> Node:
        bound = Interval(0, 1)
        return self.add(
            Node(name=name, format=FLAG, description=description, clock=clock, lanes=lanes, bound=bound)
        )

    def convert(
        self,
        name: str,
        description: str,
        exact: Interval,
        fraction: int,
        clock: Clock,
        lanes: tuple[str, ...],
        *,
        like: Format | None = None,
        within: Arriving | None = None,
        products: Sequence[tuple[int, int]] = (),
        additions: int = 0,
        counted: bool = True,
    ) -> Conversion:
        """A node that stores an `exact` value of that fraction length, made by that much arithmetic.

        `within` is a second proof of what can arrive, and narrows the bound. Unless `counted`, the caller
        counts the arithmetic itself.
        """
        require_64_bits(name, "its exact value", exact)

        def arriving(to_fraction: int, rounding: Rounding) -> Interval:
            bound = rounded(exact, fraction - to_fraction, rounding)
            return within(to_fraction, rounding).clamped_to(bound) if within else bound

        format = self.formats.format(name, arriving, lossless=fraction, like=like)
        if format.rounding is Rounding.ERROR_FEEDBACK:
            raise NodeError(name, "error feedback is for filter sections only; choose another rounding")
        shift = fraction - format.fraction
        require_64_bits(name, "its exact value", exact, shift)
        bound = arriving(format.fraction, format.rounding)
        node = Node(name=name, format=format, description=description, clock=clock, lanes=lanes, bound=bound)
        conversion = Conversion(self.add(node), exact, shift, format.rounding)
        if counted:
            self.operate(node, exact, products=products, additions=additions + conversion.steps)
        return conversion

    def operate(
        self,
        node: Node,
        result: Interval,
        *,
        products: Sequence[tuple[int, int]] = (),
        additions: int = 0,
        clock: Clock | None = None,
        unsigned: bool = False,
        recursive: bool = False,
        in_halves: bool = False,
    ) -> None:
        """Count arithmetic done for each lane of `node`, at its own clock unless another is given."""
        self.operations.append(
            Operation(
                node=node.name,
                accumulator_bits=result.signed_bits - unsigned,
                unsigned=unsigned,
                recursive=recursive,
                in_halves=in_halves,
                products=tuple(products),
                additions=additions,
                units=len(node.lanes),
                per_frame=len(node.lanes) / (clock or node.clock).period,
            )
        )

    def keep(self, name: str, bits: int, count: int) -> None:
        """Count words that are stored from one sample to the next."""
        if bits and count:
            self.registers.append(Register(name, bits, count))
