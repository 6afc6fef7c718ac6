from pathlib import Path

from fxdetect.cli.inputs import Inputs, exported_stimuli
from fxdetect.cli.options import READING, RUNNING, CallsOption, CompilerOption, Config, Json, Reading, Running
from fxdetect.cli.terminal import complain, show
from fxdetect.errors import InputError


def run(
    design: Path,
    /,
    *recordings: Path,
    target: list[str] | None = None,
    firmware: list[Path] | None = None,
    elf: Path | None = None,
    rtl: Path | None = None,
    port: str | None = None,
    baud: int | None = None,
    time_limit: float | None = None,
    dump: list[Path] | None = None,
    node: str | None = None,
    cc: CompilerOption = None,
    prefix: str | None = None,
    calls: CallsOption = None,
    whole: bool = False,
    results_only: bool = False,
    config: Config = None,
    json: Json = False,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Compare firmware, Verilog, or a log of either, with the golden model.

    Args:
        design: The design file.
        recordings: Recordings to run besides the built-in stimuli. For a dump: the one that was run.
        target: Where to run: host, cortex-m0plus, cortex-m4, rv32imc, or all four as all; also cortex-m3,
            -m7, -m23 and -m33, and verilog. May be repeated. Default: host.
        firmware: Check your own C or C++ sources: a folder or a file. May be repeated.
        elf: Check this linked binary.
        rtl: Check the Verilog in this folder, which has the generated ports.
        port: Check a board that runs the generated agent, on this serial device.
        baud: The port's rate. Default: 115200.
        time_limit: The longest that the run on the board may take, in seconds. The call that is under
            way is finished first.
        dump: Check this CSV or hex log, or a folder of them laid out as vectors does. May be repeated.
        node: The node that a bare hex dump holds.
        prefix: What the firmware's names start with, if it holds more than one detector.
        whole: On chips, in Verilog and on a board too, run all of every input, however long that takes.
        results_only: Judge the firmware by its results and traces alone, whatever its state holds.
    """
    from fxdetect import verify, verify_dump
    from fxdetect.cli.config import Settings
    from fxdetect.registry import load_design

    if dump and (firmware or elf or rtl or port or target or cc):
        raise InputError(
            "--dump checks a log, and goes with none of --firmware, --elf, --rtl, --port, --target and --cc"
        )
    if node and not dump:
        raise InputError("--node names what a dump holds; give --dump too")
    loaded = load_design(design)
    chosen = Settings(config, loaded.kind)
    exported = exported_stimuli(loaded, recordings, reading)
    inputs = Inputs(
        [path for path in recordings if path not in exported], chosen.for_reading(reading), loaded
    )
    if dump and exported and len(recordings) > 1:
        raise InputError(f"--dump takes one recording, and {len(recordings)} were given")
    with running.started():
        if dump:
            source = next(iter(exported.values()), None) or inputs.only("--dump")
            found = verify_dump(loaded, dump, source, node=node)
        else:
            found = inputs.run(
                lambda some: verify(
                    loaded,
                    [*some, *exported.values()],
                    targets=chosen.flag("target", target),
                    firmware=firmware,
                    elf=elf,
                    rtl=chosen.flag("rtl", rtl),
                    port=chosen.flag("port", port),
                    baud=baud,
                    time_limit_s=time_limit,
                    cc=cc,
                    prefix=prefix,
                    calls=chosen.flag("calls", calls),
                    whole=whole,
                    results_only=results_only,
                )
            )
    show(found, json, summary=found.passed)
    return inputs.status if found.passed else complain(found.summary(), 1)
