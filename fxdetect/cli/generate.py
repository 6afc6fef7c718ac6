from pathlib import Path
from typing import Literal

from fxdetect.cli.options import CallsOption, Config, Force, Json, Output, Prefix
from fxdetect.cli.terminal import print_json, say


def run(
    design: Path,
    /,
    *,
    output: Output,
    language: Literal["c", "verilog"] | None = None,
    prefix: Prefix = "fxd",
    calls: CallsOption = None,
    config: Config = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write a design as C or as Verilog.

    Args:
        design: The design file.
        output: The folder for the sources, their README and self-test.
        language: Only a seizure design can be written as Verilog. Default: c.
    """
    from fxdetect import generate
    from fxdetect.cli.config import Settings
    from fxdetect.registry import load_design

    loaded = load_design(design)
    chosen = Settings(config, loaded.kind)
    language = chosen.flag("language", language)
    generate(loaded, output, language=language, prefix=prefix, calls=chosen.flag("calls", calls), force=force)
    if json:
        print_json({"folder": str(output), "design": f"0x{loaded.id:08X}", "proven": loaded.proven})
    elif language == "verilog":
        say(f"{output / prefix}_detector.v and its modules are written; {output / 'README.md'} has the ports")
    else:
        say(f"{output / prefix}.c and .h are written; {output / 'README.md'} says how to call them")
