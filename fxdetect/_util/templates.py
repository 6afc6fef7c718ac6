"""The templates of generated sources, in C and in Verilog alike."""

import re
from collections.abc import Mapping

import jinja2

from fxdetect._util.resources import shipped


def source_templates(folder: str = "") -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped("firmware_templates") / folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def rendered(templates: jinja2.Environment, name: str, values: Mapping[str, object]) -> str:
    """Parts that a design leaves out would leave runs of blank lines."""
    return re.sub(r"\n\n\n+", "\n\n", templates.get_template(name).render(values))
