"""What the search found, and what each node does on the recordings."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fxdetect._util.output import StrPath, write_text
from fxdetect._util.tables import Table
from fxdetect.datapath.nodes import Node
from fxdetect.datapath.precision import Assessment, Group
from fxdetect.detector.base import Design, SizingProblem
from fxdetect.detector.observation import Observation, observe
from fxdetect.errors import CheckError, messages_held
from fxdetect.fixed.format import FLAG
from fxdetect.signals.recording import Recording
from fxdetect.sizing.candidates import Point
from fxdetect.sizing.settings import SizingSettings

_CSV_HEADER = (
    "node,format,bits,fraction,signed,rounding,overflow,proven,bound_min,bound_max,"
    "observed_min,observed_max,headroom_bits,overflows,error\n"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sizing:
    """What `size` found. `passed` is true if the design meets every constraint.

    Args:
        design: The chosen design.
        settings: The settings that it was sized with.
        recordings: The recordings that it was sized on.
        assessment: Its checks, and its error from the model as a share.
        cost: What it costs, in `cost_unit`.
        cost_unit: The name of that unit, which `settings.cost` chooses.
        history: Every design that was assessed, in order.
        uniform_register_bits: The register bits of the smallest uniform design that meets the same
            constraints, or None if there is none.
        uniform_widths: That design's widths in bits, by group of nodes.
        problem: What the search worked on, from which the report measures the error at other levels.
    """

    design: Design = field(repr=False)
    settings: SizingSettings = field(repr=False)
    recordings: tuple[Recording, ...] = field(repr=False)
    assessment: Assessment = field(repr=False)
    cost: float
    cost_unit: str
    history: tuple[Point, ...] = field(repr=False)
    uniform_register_bits: int | None
    uniform_widths: Mapping[Group, int]
    problem: SizingProblem | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        return not self.assessment.failures

    @cached_property
    def observations(self) -> Mapping[str, Observation]:
        """By node. This takes one more pass over the recordings."""
        with messages_held():
            return observe(self.design, self.recordings)

    @cached_property
    def error_by_level(self) -> Mapping[float, float]:
        """The error with the recordings scaled, from beyond the level range at one end to the other."""
        low, high = self.settings.goals.levels[0], self.settings.level_range
        with messages_held():
            levels = sorted({low / 4, low, low**0.5, 1.0, high, high * 4})
            return (
                {level: self.problem.error_at(self.design, level) for level in levels} if self.problem else {}
            )

    def summary(self) -> str:
        bits, uniform = self.design.register_bits, self.uniform_register_bits
        proof = "proven free of overflow" if self.design.proven else "NOT proven free of overflow"
        beside = {
            "mcu": ", in words that suit a microcontroller",
            "ram": ", in words that suit one RAM and one multiplier",
            "asic": f" (the best uniform design needs {uniform:,})" if uniform else "",
        }[self.settings.cost]
        broken = "" if self.passed else "; it BREAKS the constraints"
        return f"{bits:,} register bits{beside}, {proof}, {self.assessment.error:.2%} from the model{broken}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "proven": self.design.proven,
            "register_bits": self.design.register_bits,
            "uniform_register_bits": self.uniform_register_bits,
            "uniform_widths": dict(self.uniform_widths),
            "cost": self.cost,
            "cost_unit": self.cost_unit,
            "designs_tried": len(self.history),
            "formats": {name: str(node.format) for name, node in self.design.nodes.items()},
            **self.assessment.to_dict(),
        }

    def tables(self) -> Sequence[Table]:
        return [self.check_table()]

    def check_table(self) -> Table:
        return self.assessment.table()

    def node_table(self) -> Table:
        """Returns a table of each node's format, proven and observed ranges, overflows and error.

        Ranges are in the node's integers. Headroom is the bits from the observed range to the word's. Raises
        InputError if the recordings can no longer be read.
        """
        header = (
            "node",
            "format",
            "rounding",
            "proven range",
            "observed range",
            "headroom",
            "overflows",
            "error",
        )
        rows = []
        for name, node in self.design.nodes.items():
            seen, headroom = self.observations[name], _headroom(node, self.observations[name])
            rows.append(
                (
                    name,
                    str(node.format),
                    node.format.rounding.value.replace("_", " ") if name in self.design.formats else "-",
                    str(node.bound) if node.proven else f"not proven: {node.format.overflow.value}",
                    str(seen.range or "-"),
                    "-" if headroom is None else f"{headroom:.1f}",
                    f"{seen.overflows:,}",
                    "-" if seen.error is None else f"{seen.error:.3%}" + " differ" * (node.format == FLAG),
                )
            )
        return Table("Nodes", header, tuple(rows))

    def save_nodes(self, path: StrPath) -> None:
        """Write the node table to `path` as CSV.

        Returns nothing. Raises InputError if it cannot be written.
        """
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        text.write(_CSV_HEADER)
        for name, node in self.design.nodes.items():
            format, seen = node.format, self.observations[name]
            rules = (format, format.bits, format.fraction, format.signed, format.rounding, format.overflow)
            observed = (seen.range.lo, seen.range.hi) if seen.range else (None, None)
            measured = (*observed, _headroom(node, seen), seen.overflows, seen.error)
            writer.writerow((name, *rules, node.proven, node.bound.lo, node.bound.hi, *measured))
        write_text(path, text.getvalue())


class SizingError(CheckError):
    """No design meets the constraints. `message` says why, and `sizing` has the nearest design."""

    def __init__(self, message: str, sizing: Sizing) -> None:
        super().__init__(message)
        self.sizing = sizing


def _headroom(node: Node, seen: Observation) -> float | None:
    if node.format == FLAG or not (seen.range and seen.range.magnitude):
        return None
    return round(math.log2(node.format.range.magnitude / seen.range.magnitude), 2)
