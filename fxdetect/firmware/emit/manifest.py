"""What the author of a test bench or of RTL needs to know of a design, as plain data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from fxdetect._util.schema import to_plain
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Clock, Node
from fxdetect.detector.base import Design
from fxdetect.filters.cascade import IntegerLimiter, IntegerStage
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.format import Format
from fxdetect.fixed.interval import Interval

_RULES = {
    "timing": "Value i of a node comes with frame first_frame + i * frames_per_tick, from 0 at reset.",
    "input": "Counts outside the range of the node `input` are clamped to it.",
    "shift": "A node's exact value is divided by 2^shift with its rounding. A negative shift multiplies.",
    "accumulator_bits": "The signed word that holds the exact value. Partial sums may wrap in it.",
    "section": (
        "y[n] = round((gain * (b0 x[n] + b1 x[n-1] + b2 x[n-2]) - a1 y[n-1] - a2 y[n-2]) / 2^shift), where x "
        "is the node `feed`. With error_feedback the sum is floored, and its low `shift` bits join the next."
    ),
    "halfband": "At its feed's samples 0, 2, 4..., exact = -x[n] + 9 x[n-2] + 16 x[n-3] + 9 x[n-4] - x[n-6].",
    "reset": (
        "The filters start as if the first count had been there for ever. A section has then held "
        "(dc_gain * its feed's value) >> dc_shift, which is 0 if it blocks DC. All else starts at 0."
    ),
}
_KINDS_RULES = {
    "seizure": {
        "counts": "`step` is in samples. The other counts are of steps or blocks, and follow from that step.",
        "limit": "A new limit or baseline applies from the window after its block.",
        "confirmed": "A gap of up to n_below steps lengthens a run, but `confirmed` is low in it.",
        "alarm": "An alarm may fire again hold_steps steps after the last.",
    },
}


def word(format: Format, lanes: Sequence[str], clock: Clock, frames: int) -> dict[str, Any]:
    """How to read a file of values."""
    return {
        "bits": format.bits,
        "fraction": format.fraction,
        "signed": format.signed,
        "lanes": list(lanes),
        "ticks": clock.ticks(frames),
        "first_frame": clock.first,
        "frames_per_tick": clock.period,
    }


def node_facts(design: Design) -> dict[str, dict[str, Any]]:
    facts = {name: _stored(node) for name, node in design.nodes.items()}
    for operation in design.operations():
        own = facts[operation.node]
        own["accumulator_bits"] = max(own.get("accumulator_bits", 0), operation.accumulator_bits)
    for part in _parts(design.datapath, set()):
        own = facts[part.node.name]
        conversion = part if isinstance(part, Conversion) else part.conversion
        own |= {"shift": conversion.shift, "exact_range": _ends(conversion.exact)}
        if not isinstance(part, Conversion):
            own["feed"] = part.feed.name
        if isinstance(part, IntegerLimiter):
            own["level"] = part.level
        if isinstance(part, IntegerSection):
            names = ("gain", "a1", "a2", "dc_gain", "dc_shift")
            own["section"] = {"b": list(part.numerator)} | {name: getattr(part, name) for name in names}
    return facts


def design_facts(design: Design) -> dict[str, Any]:
    path = design.datapath
    return {
        "outputs": list(design.outputs),
        "counts": to_plain(getattr(path, "timing", None) or vars(path)["framing"]),
        "constants": to_plain(dict(design.constants)),
        "registers": to_plain(tuple(design.registers())),
        "rules": _RULES | _KINDS_RULES.get(design.kind, {}),
    }


def _stored(node: Node) -> dict[str, Any]:
    return {
        "description": node.description,
        "range": _ends(node.range),
        "proven": node.proven,
        "rounding": node.format.rounding.value,
        "overflow": node.format.overflow.value,
    }


def _ends(values: Interval) -> list[int]:
    return [values.lo, values.hi]


def _parts(thing: object, visited: set[int]) -> Iterator[Conversion | IntegerStage]:
    """Every rounding in a data path, however its detector arranges them."""
    if id(thing) in visited:
        return
    if isinstance(thing, Conversion | IntegerStage):
        yield thing
        return
    if isinstance(thing, Mapping | list | tuple):
        members = list(thing.values() if isinstance(thing, Mapping) else thing)
    elif is_dataclass(thing):
        members = [getattr(thing, field.name) for field in fields(thing)]
    else:
        public = [member for name, member in getattr(thing, "__dict__", {}).items() if name[0] != "_"]
        members = public if type(thing).__name__.endswith("Path") else []
    visited.add(id(thing))
    for member in members:
        yield from _parts(member, visited)
