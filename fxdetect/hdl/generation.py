"""A design as Verilog-2005, with its README and test bench. The same design always gives the same bytes."""

import math
from functools import cache
from typing import Any

import jinja2

from fxdetect._util.source_text import markdown_code
from fxdetect._util.templates import rendered, source_templates
from fxdetect._version import __version__
from fxdetect.datapath.nodes import identifier
from fxdetect.detector.base import Design
from fxdetect.errors import InputError
from fxdetect.hdl import listing
from fxdetect.hdl.bench import bench_for
from fxdetect.hdl.machine import FIELDS, Machine
from fxdetect.hdl.ports import ports_of
from fxdetect.hdl.seizure.program import assemble
from fxdetect.seizure.integer.design import SeizureDesign

_MODULES = ("detector", "program", "ram", "log2", "trace")


def require_verilog_for(kind: str) -> None:
    if kind != SeizureDesign.kind:
        raise InputError(f"Verilog is made for the seizure detector only, and not for the {kind} detector")


def as_seizure_design(design: Design) -> SeizureDesign:
    require_verilog_for(design.kind)
    assert isinstance(design, SeizureDesign)
    return design


def machine_for(design: SeizureDesign) -> Machine:
    return Machine(assemble(design.datapath, design.sample_format.range), design.outputs)


def verilog_names(prefix: str) -> list[str]:
    """Every file that a folder can have."""
    modules = [f"{prefix}_{module}.v" for module in _MODULES]
    return [*modules, f"{prefix}_parameters.hex", "README.md", f"test/{prefix}_bench.v"]


def verilog_files(design: Design, prefix: str) -> dict[str, str]:
    """Everything in a Verilog folder, by name."""
    values = _values(design := as_seizure_design(design), prefix)
    values["bench"] = bench_for(design)
    files = _sources(values)
    if design.datapath.programmable:
        bits = values["widths"]["parameter_value"]
        words = (value % (1 << bits) for each in design.datapath.parameters for value in each.values)
        files[f"{prefix}_parameters.hex"] = "".join(f"{word:0{-(-bits // 4)}x}\n" for word in words)
    return files | {
        "README.md": _render("README.md", values),
        f"test/{prefix}_bench.v": _render("bench.v", values),
    }


def detector_sources(design: SeizureDesign, prefix: str) -> dict[str, str]:
    """The files that are synthesised."""
    return _sources(_values(design, prefix))


def _sources(values: dict[str, Any]) -> dict[str, str]:
    modules = (module for module in _MODULES if module != "log2" or values["log"])
    return {f"{values['prefix']}_{module}.v": _render(f"{module}.v", values) for module in modules}


def _values(design: SeizureDesign, prefix: str) -> dict[str, Any]:
    machine, ports = machine_for(design), ports_of(design)
    return {
        "design": design,
        "prefix": prefix,
        "version": __version__,
        "m": machine,
        "listing": list(listing.listing(machine)),
        # The others are used up inside the program's module.
        "fields": [name for name in machine.fields if name not in ("lookup", "offset", "spacing")],
        "field_notes": FIELDS,
        "log": machine.program.logarithm,
        "ports": ports,
        "widths": {port.name: port.bits for port in ports},
        "outputs": [design.nodes[name] for name in design.outputs],
        "lowest_clock_khz": math.ceil(machine.worst_frame_clocks * design.acquisition.fs / 1000),
    }


def _render(name: str, values: dict[str, Any]) -> str:
    return rendered(_environment(), f"{name}.j2", values)


@cache
def _environment() -> jinja2.Environment:
    environment = source_templates("verilog")
    environment.filters |= {name: getattr(listing, name) for name in ("extended", "literal", "padded")}
    environment.filters |= {"identifier": identifier, "markdown_code": markdown_code}
    environment.filters["connection"] = lambda name: f".{name}({name})"
    return environment
