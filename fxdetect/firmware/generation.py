"""A design as freestanding C99, with its self-test. The same design always gives the same bytes."""

import re
from functools import cache
from pathlib import Path

import jinja2

from fxdetect._output import StrPath, write_folder
from fxdetect._version import __version__
from fxdetect.detector import Design
from fxdetect.errors import InputError
from fxdetect.firmware import c_text
from fxdetect.firmware.resources import shipped
from fxdetect.firmware.self_test import self_test_values
from fxdetect.layout import INPUT

DEFAULT_PREFIX = "fxd"

_PREFIX = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,19}")
# A header of one of these names would hide the real one.
_HEADERS = ("fxdetect_arith", "stdbool", "stddef", "stdint", "stdio", "stdlib", "limits", "features", "string")


def generate(design: Design, folder: StrPath, *, prefix: str = DEFAULT_PREFIX, force: bool = False) -> Path:
    """Write the firmware, its README, Makefile and self-test. Every C name starts with `prefix`.

    Files that were edited, or that fxdetect did not write, are replaced only with `force`.
    """
    write_folder(folder, firmware_files(design, prefix), force=force)
    return Path(folder)


def firmware_files(design: Design, prefix: str = DEFAULT_PREFIX) -> dict[str, str]:
    """Everything in a firmware folder, by name."""
    values = _values(design, prefix) | self_test_values(design)
    templates = {"README.md": "README.md", "Makefile": "Makefile", f"test/{prefix}_self_test.c": "self_test.c"}
    files = detector_sources(design, prefix) | {name: _render(t, values) for name, t in templates.items()}
    return files | {f"test/{name}": _shipped_text(name) for name in ("cortex_m_start.c", "cortex_m.ld")}


def detector_sources(design: Design, prefix: str = DEFAULT_PREFIX) -> dict[str, str]:
    """The files that go on the chip."""
    values = _values(design, prefix)
    return {
        f"{prefix}.h": _render("header.h", values),
        f"{prefix}.c": _render("source.c", values),
        "fxdetect_arith.h": _shipped_text("fxdetect_arith.h"),
    }


def check_prefix(prefix: str) -> str:
    if not _PREFIX.fullmatch(prefix) or len(prefix) > 20 or prefix.lower() in _HEADERS:
        raise InputError(
            f"{prefix!r} cannot be a prefix; use up to 20 letters, digits and single underscores, "
            "a letter first, and not the name of a C header"
        )
    return prefix


def _values(design: Design, prefix: str) -> dict[str, object]:
    return {
        "design": design,
        "acquisition": design.acquisition,
        "input": design.nodes[INPUT],
        "outputs": [design.nodes[name] for name in design.outputs],
        "clock": design.result_clock,
        "prefix": check_prefix(prefix),
        "PREFIX": prefix.upper(),
        "version": __version__,
        **design.firmware_values(),
    }


def _shipped_text(name: str) -> str:
    return (shipped("csrc") / name).read_text(encoding="utf-8")


def _render(template: str, values: dict[str, object]) -> str:
    text = _environment().get_template(f"common/{template}.j2").render(values)
    return re.sub(r"\n{3,}", "\n\n", text.replace(_OWN_PREFIX, str(values["PREFIX"])))


# Imported macros do not see the prefix, so node names are completed after rendering.
_OWN_PREFIX = "\0"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("firmware_templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    names = "comment counter ctype identifier initialiser literal markdown_code node_note node_range"
    environment.filters |= {name: getattr(c_text, name) for name in names.split()}
    environment.filters["node_id"] = lambda name: f"{_OWN_PREFIX}_NODE_{c_text.identifier(name).upper()}"
    return environment
