"""Generating and verifying, in whichever language: C by `firmware`, and Verilog by `hdl`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from fxdetect._util.output import StrPath, write_folder
from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design, as_design
from fxdetect.errors import InputError, option
from fxdetect.firmware.board.verifier import verify_board
from fxdetect.firmware.emit import generation as c
from fxdetect.firmware.run import verifier as c_verifier
from fxdetect.firmware.run.targets import listed_names
from fxdetect.hdl.generation import require_verilog_for, verilog_files
from fxdetect.hdl.verifier import VERILOG, verify_verilog
from fxdetect.hdl.yosys import require_yosys
from fxdetect.signals.recording import Recording
from fxdetect.verification.feeds import inputs_for
from fxdetect.verification.results import Verification


def generate(
    design: Design,
    folder: StrPath,
    *,
    language: Literal["c", "verilog"] = "c",
    prefix: str = c.DEFAULT_PREFIX,
    calls: c.Calls = "step",
    force: bool = False,
) -> Path:
    """Write a design as integer-only C or as Verilog, with a README and a self-test.

    Args:
        design: From `size` or `load`.
        folder: Where to write.
        language: `c`, or for a seizure design `verilog`.
        prefix: What every C name, or every module's name, starts with.
        calls: What the C is made cheapest for: a `step` of frames in each call, or one `frame`, as from a
            sample interrupt. Either takes any number of frames, and gives the same bits.
        force: Replace files that were edited, or that fxdetect did not write.

    Returns the folder's path. Raises InputError for a bad prefix, a design that the language is not made for,
    a folder that cannot be written, or edits that would be lost.
    """
    if language == "c":
        return c.generate(design, folder, prefix=prefix, calls=calls, force=force)
    if language != VERILOG:
        raise InputError(f"{option('language')} must be c or verilog, not {language!r}")
    write_folder(folder, verilog_files(as_design(design), c.check_prefix(prefix)), force=force)
    return Path(folder)


def verify(
    design: Design,
    recordings: Recording | Sequence[Recording | Stimulus] = (),
    *,
    targets: Sequence[str] = (),
    firmware: StrPath | Sequence[StrPath] | None = None,
    elf: StrPath | None = None,
    rtl: StrPath | None = None,
    port: StrPath | None = None,
    baud: int | None = None,
    time_limit_s: float | None = None,
    cc: str | None = None,
    prefix: str | None = None,
    calls: c.Calls = "step",
    whole: bool = False,
    results_only: bool = False,
) -> Verification:
    """Compare firmware or Verilog with the golden model, on the design's stimuli and on the recordings.

    Args:
        design: From `size` or `load`.
        recordings: One `Recording` or several, to run besides the stimuli.
        targets: Where to run: names such as `host` and `cortex-m4`, or `all` of those, and `verilog`, which
            needs the extra `hdl`. By default the host, or what `cc`, `elf` and `rtl` are for.
        firmware: A folder of C or C++ sources to verify, or several folders and files. By default the
            firmware is generated afresh.
        elf: A finished binary to verify. It goes with neither `firmware` nor `cc`.
        rtl: A folder of Verilog to verify, with the ports that generated Verilog has.
        port: The serial device of a board that runs the generated agent. It needs the extra `board`, and
            goes with no other target.
        baud: The port's rate in bits a second. By default 115,200.
        time_limit_s: The longest that the run on the board may take, in seconds.
        cc: The command of your own C compiler, which builds for the targets that it can.
        prefix: What the firmware's C names, or the modules' names, start with.
        calls: How firmware that is generated afresh is made, as for `generate`.
        whole: Chips, Verilog and a board run all of every input, however long that takes.
        results_only: Leave the firmware's state unexamined.

    Returns a `firmware.Verification`. A mismatch does not raise: look at `passed`. Raises InputError if a
    target, the compiler, the firmware, the Verilog or a recording cannot be used, or a board's link fails.
    """
    as_design(design)
    if port is not None:
        others = {"firmware": firmware, "elf": elf, "rtl": rtl, "cc": cc, "prefix": prefix}
        if targets or any(others.values()):
            other = next((option(name) for name, given in others.items() if given), "other target")
            raise InputError(f"{option('port')} checks what the board runs, and takes no {other}")
        inputs = inputs_for(design, recordings)
        return verify_board(design, inputs, os.fspath(port), baud, time_limit_s, whole)
    if baud is not None or time_limit_s is not None:
        raise InputError(
            f"{option('baud')} and {option('time_limit_s')} are for a board; give {option('port')}"
        )
    for_c, with_verilog = split_targets(design.kind, targets, rtl is not None)
    found = []
    if for_c or not with_verilog or firmware or elf or cc:
        found.append(
            c_verifier.verify(
                design,
                recordings,
                targets=for_c,
                firmware=firmware,
                elf=elf,
                cc=cc,
                prefix=prefix,
                calls=calls,
                whole=whole,
                results_only=results_only,
            )
        )
    if with_verilog:
        several = inputs_for(design, recordings)
        found.append(verify_verilog(design, several, rtl, prefix and c.check_prefix(prefix), whole))
    return replace(
        found[0],
        subject=", like ".join(each.subject for each in found) + "," * (len(found) > 1),
        targets={name: target for each in found for name, target in each.targets.items()},
    )


def split_targets(kind: str, targets: Sequence[str], has_rtl: bool = False) -> tuple[list[str], bool]:
    """The targets for C, and whether Verilog is one. What rules that out is refused here, before any work."""
    names = listed_names(targets)
    if with_verilog := has_rtl or VERILOG in names:
        require_verilog_for(kind)
        require_yosys()
    return [name for name in names if name != VERILOG], with_verilog
