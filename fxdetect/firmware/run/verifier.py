"""Shows that firmware equals the golden model, bit for bit, on the host and on emulated chips."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from fxdetect._util.output import StrPath
from fxdetect._util.parallel import map_threads
from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design, as_design
from fxdetect.errors import InputError, option, warn
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX, Calls
from fxdetect.firmware.run.builds import users_binary
from fxdetect.firmware.run.compiler import Compiler, users_compiler, zig
from fxdetect.firmware.run.one_target import Plan, verify_target
from fxdetect.firmware.run.sources import generated_sources, users_sources
from fxdetect.firmware.run.targets import ALL, HOST, TARGETS, Target, targets_named
from fxdetect.signals.recording import Recording
from fxdetect.verification.dump import verify_dump
from fxdetect.verification.feeds import inputs_for
from fxdetect.verification.results import TargetResult, Verification

__all__ = ["Verification", "choose_compilers", "verify", "verify_dump"]


def verify(
    design: Design,
    recordings: Recording | Sequence[Recording | Stimulus] = (),
    *,
    targets: Sequence[str] = (),
    firmware: StrPath | Sequence[StrPath] | None = None,
    elf: StrPath | None = None,
    cc: str | None = None,
    prefix: str | None = None,
    whole: bool = False,
    results_only: bool = False,
    calls: Calls = "step",
) -> Verification:
    """Compare firmware with the golden model, on stimuli made for the design and on the recordings.

    Args:
        design: From `size` or `load`.
        recordings: One `Recording` or several, to run besides the stimuli.
        targets: Where to run: names such as `host` and `cortex-m4`, or `all`. By default the host, or the
            chips that `cc` or `elf` are for.
        firmware: A folder of C or C++ sources to verify, or several folders and files. By default the
            firmware is generated afresh.
        elf: A finished binary to verify. It goes with neither `firmware` nor `cc`.
        cc: The command of your own C compiler, which builds for the targets that it can.
        prefix: What the firmware's C names start with.
        whole: Chips run all of every input, however long that takes.
        results_only: Leave the firmware's state unexamined.
        calls: How firmware that is generated afresh is made, as for `generate`.

    Returns a `firmware.Verification`. A mismatch does not raise: look at `passed`. Raises InputError if a
    target, the compiler, the firmware or a recording cannot be used.
    """
    as_design(design)
    inputs = inputs_for(design, recordings)
    design.stimuli()  # searched for once, before the threads ask
    if elf is not None and (firmware is not None or cc is not None):
        raise InputError(
            f"{option('elf')} is a finished binary, and goes with neither {option('firmware')} nor "
            f"{option('cc')}"
        )
    paths = [firmware] if isinstance(firmware, str | os.PathLike) else list(firmware or ())
    if firmware is not None and not paths:
        raise InputError(f"{option('firmware')} names no folder or file")
    is_generated = elf is None and not paths
    with ExitStack() as stack:
        if elf is not None:
            binary = users_binary(Path(elf), prefix)
            compilers: dict[Target, Compiler | None] = dict.fromkeys(
                targets_named(targets) or [binary.target]
            )
        else:
            compilers = {**choose_compilers(targets, cc)}
            if is_generated:
                sources = stack.enter_context(generated_sources(design, prefix or DEFAULT_PREFIX, calls))
            else:
                sources = users_sources(design, [Path(path) for path in paths], prefix)
        # The long checks need one target, and the host is by far the fastest.
        thorough = HOST if HOST in compilers or is_generated else next(iter(compilers))

        def build_and_verify(target: Target) -> TargetResult:
            own = compilers[target]
            builds = sources.build(target, own, sanitise=target is thorough) if own else binary.build(target)
            plan = Plan(
                is_thorough=target is thorough,
                is_generated=is_generated,
                whole=whole,
                examines_state=not results_only,
            )
            return verify_target(design, inputs, builds, own.name if own else "the user", plan)

        results = map_threads(build_and_verify, list(compilers))
    named = ", ".join(map(str, paths))
    subject = str(elf) if elf else "the generated firmware" if is_generated else f"the firmware in {named}"
    verification = Verification(design_id=design.id, subject=subject, targets={r.name: r for r in results})
    _warn_of_few_alarms(verification)
    return verification


def choose_compilers(names: Sequence[str], cc: str | None) -> dict[Target, Compiler]:
    """The user's compiler builds for the targets that it can, and zig for the others."""
    targets = targets_named(names)
    if cc is None:
        return dict.fromkeys(targets or [HOST], zig())
    own = users_compiler(cc)
    served = [
        target for target in targets or ([TARGETS[own.chip]] if own.chip else ALL) if own.serves(target)
    ]
    if not served:
        wanted = ", ".join(target.name for target in targets or ALL)
        raise InputError(
            f"{option('cc')} {cc!r} builds for {own.chip or own.machine}, which is none of {wanted}"
        )
    return {target: own if target in served else zig() for target in targets or served}


def _warn_of_few_alarms(verification: Verification) -> None:
    alarms = [run.alarms for target in verification.targets.values() for run in target.runs[:1]]
    if verification.passed and alarms[0] is not None and alarms[0] < 2:
        warn(f"the stimuli raised {alarms[0]} alarms and not two, so they leave the hold time untested")
