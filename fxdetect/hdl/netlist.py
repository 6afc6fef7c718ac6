"""What Yosys's picture of a design shows: its ports, and whether two builds are the same logic."""

import json
from collections.abc import Sequence
from typing import Any

from fxdetect._util.wording import counted
from fxdetect.errors import InputError
from fxdetect.hdl.ports import Port

Netlist = dict[str, Any]

_TRACE = "trace_"


def check_ports(netlist: Netlist, wanted: Sequence[Port], what: str) -> bool:
    """Returns whether it has the trace port, which may be left out. Further outputs do no harm."""
    ports = netlist["ports"]
    traced = any(port.name in ports for port in wanted if port.name.startswith(_TRACE))
    for port in wanted:
        if port.name.startswith(_TRACE) and not traced:
            continue
        found = ports.get(port.name, {})
        if (found.get("direction"), len(found.get("bits", ()))) != (port.direction, port.bits):
            raise InputError(
                f"{what} needs the {port.direction} {port.name} of {counted(port.bits, 'bit')} "
                "for this design; the generated README lists the ports"
            )
    names = {port.name for port in wanted}
    for name, found in ports.items():
        if name not in names and found["direction"] != "output":
            raise InputError(
                f"{what} has the input {name}, which nothing would drive; tie it off in a wrapper"
            )
    return traced


def same_logic(first: Netlist, second: Netlist) -> bool:
    """Whether the outputs, the trace aside, come from like cells wired alike, whatever their names.

    Bits are put in classes by what drives them, and those are split until the inputs of each class agree too.
    """
    drivers: dict[Any, tuple[Any, ...]] = {}  # by build and bit: what drives it, and the bits that feed that
    feeds: dict[Any, list[Any]] = {}
    for build, netlist in enumerate((first, second)):

        def keys(bits: Sequence[int | str], build: int = build) -> list[Any]:
            return [bit if isinstance(bit, str) else (build, bit) for bit in bits]

        for name, port in netlist["ports"].items():
            if port["direction"] == "input":
                drivers |= {key: (name, place) for place, key in enumerate(keys(port["bits"]))}
        for name, cell in netlist["cells"].items():
            settings = {key: value for key, value in cell["parameters"].items() if key != "MEMID"}
            pins = sorted(cell["connections"].items())
            drivers[build, name] = (cell["type"], json.dumps(settings, sort_keys=True))
            feeds[build, name] = [
                k for pin, bits in pins if cell["port_directions"][pin] == "input" for k in keys(bits)
            ]
            for pin, bits in pins:
                for place, key in enumerate(keys(bits) if cell["port_directions"][pin] == "output" else ()):
                    drivers[key], feeds[key] = (pin, place), [(build, name)]

    classes = _numbered(drivers)
    while True:
        finer = _numbered({k: (classes[k], *(classes.get(f, f) for f in feeds.get(k, ()))) for k in classes})
        if max(finer.values()) == max(classes.values()):
            break
        classes = finer
    outputs = [
        {
            name: [
                classes.get((build, bit), bit if isinstance(bit, str) else (build, bit))
                for bit in port["bits"]
            ]
            for name, port in netlist["ports"].items()
            if not name.startswith(_TRACE)
        }
        for build, netlist in enumerate((first, second))
    ]
    return outputs[0] == outputs[1]


def _numbered(signatures: dict[Any, tuple[Any, ...]]) -> dict[Any, int]:
    numbers: dict[tuple[Any, ...], int] = {}
    return {key: numbers.setdefault(signature, len(numbers)) for key, signature in signatures.items()}
