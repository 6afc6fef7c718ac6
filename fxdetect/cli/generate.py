from pathlib import Path
from typing import Literal

from fxdetect.cli.options import CallsOption, Force, Json, Output, Prefix
from fxdetect.cli.terminal import print_json, say


def run(
    design: Path,
    /,
    *,
    output: Output,
    language: Literal["c", "verilog"] = "c",
    prefix: Prefix = "fxd",
    calls: CallsOption = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write a design as C or as Verilog.

    Args:
        design: The design file.
        output: The folder for the sources, their README and self-test.
        language: Verilog is for seizure designs.
    """
    from fxdetect import generate
    from fxdetect.registry import load_design

    loaded = load_design(design)
    generate(loaded, output, language=language, prefix=prefix, calls=calls or "step", force=force)
    if json:
        print_json({"folder": str(output), "design": f"0x{loaded.id:08X}", "proven": loaded.proven})
    elif language == "verilog":
        say(f"{output / prefix}_detector.v and its modules are written; {output / 'README.md'} has the ports")
    else:
        say(f"{output / prefix}.c and .h are written; {output / 'README.md'} says how to call them")
