from pathlib import Path

from fxdetect.cli.inputs import Inputs, require_some
from fxdetect.cli.options import (
    READING,
    RUNNING,
    CallsOption,
    CompilerOption,
    Force,
    Json,
    Output,
    Prefix,
    Reading,
    Running,
)
from fxdetect.cli.settings import (
    DETECTOR_FLAGS,
    SIZING_FLAGS,
    Config,
    DetectorFlags,
    KindOption,
    Settings,
    SizingFlags,
)
from fxdetect.cli.terminal import complain, show


def run(
    *recordings: Path,
    output: Output,
    detector: KindOption = None,
    config: Config = None,
    target: list[str] | None = None,
    cc: CompilerOption = None,
    prefix: Prefix = "fxd",
    calls: CallsOption = "step",
    force: Force = False,
    json: Json = False,
    flags: DetectorFlags = DETECTOR_FLAGS,
    sizing: SizingFlags = SIZING_FLAGS,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Train, size, generate, verify and report.

    Args:
        recordings: Labelled recordings, or folders of them.
        output: The folder for model.json, design.json, nodes.csv, firmware/ and report.html.
        target: Verify only on these: host, cortex-m0plus, cortex-m4, rv32imc. Default: all.
    """
    from fxdetect import build

    chosen = Settings(config, detector)
    settings, sizing_settings = chosen.for_detector(flags), chosen.for_sizing(sizing)
    inputs = Inputs(require_some(recordings), reading)
    with running.started():
        made = inputs.run(
            lambda some: build(
                some,
                output,
                chosen.kind,
                settings,
                sizing=sizing_settings,
                targets=target or ["all"],
                cc=cc,
                prefix=prefix,
                calls=calls,
                force=force,
            )
        )
    show(made, json)
    return inputs.status if made.passed or not made.verification else complain(made.verification.summary(), 1)
