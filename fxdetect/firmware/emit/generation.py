"""A design as freestanding C99, with its self-test. The same design always gives the same bytes."""

import importlib
import re
from functools import cache
from pathlib import Path
from typing import Literal, get_args

import jinja2

from fxdetect._util.output import StrPath, write_folder
from fxdetect._util.resources import shipped
from fxdetect._util.source_text import comment, markdown_code
from fxdetect._util.templates import rendered, source_templates
from fxdetect._version import __version__
from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.nodes import identifier
from fxdetect.detector.base import Design, as_design
from fxdetect.errors import InputError, option
from fxdetect.firmware.emit import c_text
from fxdetect.firmware.emit.line_breaks import break_lines
from fxdetect.firmware.emit.range_check import range_check_files
from fxdetect.firmware.emit.self_test import self_test_values

DEFAULT_PREFIX = "fxd"

Calls = Literal["step", "frame"]

_PREFIX = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,19}")
# A header of one of these names would hide the real one.
_HEADERS = (
    "fxdetect_arith",
    "stdbool",
    "stddef",
    "stdint",
    "stdio",
    "stdlib",
    "limits",
    "features",
    "string",
)


def generate(
    design: Design,
    folder: StrPath,
    *,
    prefix: str = DEFAULT_PREFIX,
    calls: Calls = "step",
    force: bool = False,
) -> Path:
    """Write a design's firmware as integer-only C, with its README, Makefile and self-test.

    Args:
        design: From `size` or `load`.
        folder: Where to write.
        prefix: What every C name starts with.
        calls: What the C is made cheapest for: a `step` of frames in each call, or one `frame`, as from a
            sample interrupt. Either takes any number of frames, and gives the same bits.
        force: Replace files that were edited, or that fxdetect did not write.

    Returns the folder's path. Raises InputError for a bad prefix, a folder that cannot be written, or edits
    that would be lost.
    """
    write_folder(folder, firmware_files(as_design(design), prefix, calls), force=force)
    return Path(folder)


def firmware_files(design: Design, prefix: str = DEFAULT_PREFIX, calls: Calls = "step") -> dict[str, str]:
    """Everything in a firmware folder, by name."""
    values = self_test_values(design)
    names = firmware_names(prefix)
    files = {name: _file(source, design, prefix, calls, **values) for name, source in names.items()}
    return files | range_check_files(design)


def firmware_names(prefix: str) -> dict[str, str]:
    """Each file's name, and its template or else its name in csrc/. The first three go on the chip."""
    return {
        f"{check_prefix(prefix)}.h": "header.h.j2",
        f"{prefix}.c": "source.c.j2",
        "fxdetect_arith.h": "fxdetect_arith.h",
        "README.md": "README.md.j2",
        "Makefile": "Makefile.j2",
        f"test/{prefix}_self_test.c": "self_test.c.j2",
        "test/cortex_m_start.c": "cortex_m_start.c",
        "test/cortex_m.ld": "cortex_m.ld",
        "MISRA.md": "MISRA.md.j2",
        "CMakeLists.txt": "CMakeLists.txt.j2",
        "library.properties": "library.properties.j2",
        "examples/Detect/Detect.ino": "sketch.ino.j2",
        "examples/Verify/Verify.ino": "board/sketch.ino.j2",
        f"board/{prefix}_agent.h": "board/agent.h.j2",
        f"board/{prefix}_agent.c": "board/agent.c.j2",
    }


def detector_sources(design: Design, prefix: str = DEFAULT_PREFIX, calls: Calls = "step") -> dict[str, str]:
    """The files that go on the chip."""
    return {
        name: _file(source, design, prefix, calls)
        for name, source in list(firmware_names(prefix).items())[:3]
    }


def check_prefix(prefix: str) -> str:
    if not _PREFIX.fullmatch(prefix) or len(prefix) > 20 or prefix.lower() in _HEADERS:
        raise InputError(
            f"{prefix!r} cannot be a prefix; use up to 20 letters, digits and single underscores, "
            "a letter first, and not the name of a C header"
        )
    return prefix


def check_calls(calls: str) -> str:
    if calls not in get_args(Calls):
        raise InputError(f"{option('calls')} must be step or frame, not {calls!r}")
    return calls


def render(template: str, design: Design, prefix: str, calls: str = "step", **more: object) -> str:
    """A bare name is one of the common templates, which include the detector's own."""
    values = {
        "design": design,
        "acquisition": design.acquisition,
        "input": design.nodes[INPUT],
        "outputs": [design.nodes[name] for name in design.outputs],
        "clock": design.result_clock,
        "prefix": check_prefix(prefix),
        "PREFIX": prefix.upper(),
        "version": __version__,
        **importlib.import_module(f"{__package__}.{design.kind}").template_values(
            design.datapath, check_calls(calls) == "step"
        ),
    }
    path = template if "/" in template else f"common/{template}"
    text = rendered(_environment(prefix), path, values | more)
    return break_lines(text) if template.endswith((".c.j2", ".h.j2")) else text


def _file(source: str, design: Design, prefix: str, calls: str, **more: object) -> str:
    if source.endswith(".j2"):
        return render(source, design, prefix, calls, **more)
    return (shipped("csrc") / source).read_text(encoding="utf-8")


@cache
def _environment(prefix: str) -> jinja2.Environment:
    environment = source_templates()
    names = "counter ctype initialiser literal node_note node_range tap_formula"
    environment.filters |= {name: getattr(c_text, name) for name in names.split()}
    environment.filters |= {"comment": comment, "identifier": identifier, "markdown_code": markdown_code}
    environment.filters["node_id"] = lambda name: f"{prefix}_node_{identifier(name)}".upper()
    return environment
