from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fxdetect.cli.inputs import Inputs, require_some
from fxdetect.cli.options import (
    READING,
    RUNNING,
    CallsOption,
    CompilerOption,
    Config,
    Force,
    Json,
    KindOption,
    Output,
    Prefix,
    Reading,
    Running,
)
from fxdetect.cli.settings import DETECTOR_FLAGS, SIZING_FLAGS, DetectorFlags, SizingFlags
from fxdetect.cli.terminal import complain, show
from fxdetect.errors import messages_held


def run(
    *recordings: Path,
    output: Output,
    test: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    detector: KindOption = None,
    config: Config = None,
    target: list[str] | None = None,
    cc: CompilerOption = None,
    prefix: Prefix = "fxd",
    calls: CallsOption = None,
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
        output: The folder for model.json, design.json, nodes.csv, firmware/, report.html and evidence.json.
        test: Labelled recordings that serve only to judge the result, read whole and with their own events.
        target: Verify the C only on this: host, cortex-m0plus, cortex-m4 or rv32imc. May be repeated.
            Default: all four. The target verilog also writes verilog/, and verifies it.
    """
    from fxdetect import build
    from fxdetect.cli.config import Settings

    chosen = Settings(config, detector)
    settings, sizing_settings = chosen.for_detector(flags), chosen.for_sizing(sizing)
    reading, test = chosen.for_reading(reading), chosen.flag("test", test)
    inputs = Inputs(require_some(recordings), reading)
    unseen = None if test is None else Inputs(require_some(test), _for_test(reading, [*inputs.paths, *test]))
    with running.started():
        made = inputs.run(
            lambda some: build(
                some,
                output,
                chosen.kind,
                settings,
                test=unseen.recordings if unseen else (),
                sizing=sizing_settings,
                targets=chosen.flag("target", target) or ["all"],
                cc=cc,
                prefix=prefix,
                calls=chosen.flag("calls", calls),
                force=force,
            )
        )
    show(made, json)
    if made.failure:
        return complain(made.failure, 1)
    return max(inputs.status, unseen.status if unseen else 0)


def _for_test(reading: Reading, paths: list[Path]) -> Reading:
    """Without the options that tell of one recording. An events file stays only if it names recordings."""
    from fxdetect.io.pairing import shares_of_list

    whole = replace(reading, span=None, start_time=None, recording_name=None)
    with messages_held():
        return whole if shares_of_list(paths, whole.keywords()) else replace(whole, events=None)
