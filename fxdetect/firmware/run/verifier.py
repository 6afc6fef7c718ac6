"""Shows that firmware equals the golden model, bit for bit, on the host and on emulated chips."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fxdetect._util.output import StrPath
from fxdetect._util.parallel import map_threads, map_work
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, option, warn
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX, Calls
from fxdetect.firmware.run.builds import generated_sources, users_binary, users_sources
from fxdetect.firmware.run.compiler import Compiler, users_compiler, zig
from fxdetect.firmware.run.lockstep import Builds, compare
from fxdetect.firmware.run.state_check import compare_state
from fxdetect.firmware.run.targets import HOST, TARGETS, Target, target_named
from fxdetect.signals.recording import Recording, as_recordings
from fxdetect.verification.dump import verify_dump
from fxdetect.verification.feeds import Feed, chip_feeds
from fxdetect.verification.results import ChipCost, Findings, TargetResult, Verification

__all__ = ["Verification", "choose_compilers", "verify", "verify_dump"]

_SINGLE_FRAME_RESULTS = 8  # results over which the cost of one-frame calls is measured


def verify(
    design: Design,
    recordings: Recording | Sequence[Recording] = (),
    *,
    targets: Sequence[str] = (),
    firmware: StrPath | None = None,
    elf: StrPath | None = None,
    cc: str | None = None,
    prefix: str | None = None,
    calls: Calls = "step",
    whole: bool = False,
    results_only: bool = False,
) -> Verification:
    """Compare firmware with the golden model, on stimuli made for the design and on the recordings.

    Args:
        design: From `size` or `load`.
        recordings: One `Recording` or several, to run besides the stimuli.
        targets: Where to run: names such as `host` and `cortex-m4`, or `all`. By default the host, or the
            chips that `cc` or `elf` are for.
        firmware: A folder of sources to verify. By default the firmware is generated afresh.
        elf: A finished binary to verify. It goes with neither `firmware` nor `cc`.
        cc: The command of your own C compiler, which builds for the targets that it can.
        prefix: What the firmware's C names start with.
        calls: How firmware that is generated afresh is made, as for `generate`.
        whole: Chips run all of every input, however long that takes.
        results_only: Leave the state of builds without traces unexamined.

    Returns a `firmware.Verification`. A mismatch does not raise: look at `passed`. Raises InputError if a
    target, the compiler, the firmware or a recording cannot be used.
    """
    recordings = as_recordings(recordings, optional=True)
    for recording in recordings:
        design.acquisition.match(recording)
    design.stimuli()  # searched for once, before the threads ask
    if elf is not None and (firmware is not None or cc is not None):
        raise InputError(
            f"{option('elf')} is a finished binary, and goes with neither {option('firmware')} nor "
            f"{option('cc')}"
        )
    with ExitStack() as stack:
        if elf is not None:
            binary = users_binary(Path(elf), prefix)
            builders = {
                t: ("the user", partial(binary.build, t)) for t in _targets(targets) or [binary.target]
            }
        else:
            compilers = choose_compilers(targets, cc)
            if firmware is None:
                sources = stack.enter_context(generated_sources(design, prefix or DEFAULT_PREFIX, calls))
            else:
                sources = users_sources(design, Path(firmware), prefix)
            builders = {t: (own.name, partial(sources.build, t, own)) for t, own in compilers.items()}

        def build_and_verify(target: Target) -> TargetResult:
            built_by, build = builders[target]
            builds = replace(build(), same_state=not results_only)
            result = _verify_on(design, recordings, whole, target, built_by, builds)
            if not (result.passed and result.unseen_nodes):
                return result
            if elf is None and firmware is None:
                return replace(
                    result, failure=f"node {result.unseen_nodes[0]} was never traced", mismatches=1
                )
            if results_only or (state := compare_state(design, builds)) is None:
                return replace(result, state_compared=False)
            return replace(result, state_compared=True, failure=state.failure, mismatches=state.mismatches)

        results = map_threads(build_and_verify, list(builders))
    subject = (
        str(elf) if elf else "the generated firmware" if firmware is None else f"the firmware in {firmware}"
    )
    verification = Verification(design_id=design.id, subject=subject, targets={r.name: r for r in results})
    _warn_of_few_alarms(verification)
    return verification


def _targets(names: Sequence[str]) -> list[Target]:
    listed = [
        name.strip() for some in ([names] if isinstance(names, str) else names) for name in some.split(",")
    ]
    return list(dict.fromkeys(map(target_named, TARGETS if "all" in listed else listed)))


def choose_compilers(names: Sequence[str], cc: str | None) -> dict[Target, Compiler]:
    """The user's compiler builds for the targets that it can, and zig for the others."""
    targets = _targets(names)
    if cc is None:
        return dict.fromkeys(targets or [HOST], zig())
    own = users_compiler(cc)
    served = [target for target in targets or TARGETS.values() if own.serves(target)]
    if not served:
        wanted = ", ".join(target.name for target in targets or TARGETS.values())
        raise InputError(
            f"{option('cc')} {cc!r} builds for {own.chip or own.machine}, which is none of {wanted}"
        )
    return {target: own if target in served else zig() for target in targets or served}


def _verify_on(
    design: Design,
    recordings: Sequence[Recording],
    whole: bool,
    target: Target,
    built_by: str,
    builds: Builds,
) -> TargetResult:
    cost = None
    if target is HOST:
        found = [compare(design, builds, [Feed.whole(stimulus) for stimulus in design.stimuli()])]
        if not found[0].failure:
            found += map_work(partial(_compare_whole, design, builds), recordings, label="verifying")
    else:
        feeds = chip_feeds(design, recordings, whole)
        frames = min(design.result_clock.frame_of(_SINGLE_FRAME_RESULTS) + 1, feeds[0].length)
        found = [compare(design, builds, [*feeds, Feed(feeds[0].source, frames, 0, call_frames=1)])]
        if not found[0].failure:
            found[0].runs.pop()
            cost = _cost(design, found[0], feeds)
    failed = next((findings for findings in found if findings.failure), found[0])
    seen = set().union(*(findings.seen for findings in found))
    return TargetResult(
        name=target.name,
        built_by=built_by,
        values_compared=sum(findings.values_compared for findings in found),
        mismatches=sum(findings.mismatches for findings in found),
        failure=failed.failure,
        mismatch=failed.mismatch,
        unseen_nodes=tuple(name for name in design.nodes if name not in seen),
        runs=tuple(run for findings in found for run in findings.runs),
        cost=cost,
        state_compared=found[0].state_compared,
    )


def _compare_whole(design: Design, builds: Builds, recording: Recording) -> Findings:
    return compare(design, builds, [Feed.whole(recording)])


def _cost(design: Design, findings: Findings, feeds: Sequence[Feed]) -> ChipCost:
    """The mean is over the recordings, or failing those the first stimulus. The worst call is over both."""
    period, fs = design.result_clock.period, design.acquisition.fs
    single_frames = findings.calls.pop(len(feeds))
    recorded = [
        count for number, calls in findings.calls.items() if feeds[number].is_recording for count in calls
    ]
    mean, worst = (
        float(np.mean(recorded or findings.calls[0])),
        max(max(calls, default=0) for calls in findings.calls.values()),
    )
    units = period * len(design.acquisition.channels) if design.work_unit == "sample" else 1
    return ChipCost(
        unit=design.work_unit,
        instructions=mean / units,
        single_frame_instructions=float(np.mean(single_frames)) * period / units,
        call_frames=period,
        worst_call=worst,
        mean_clock_hz=mean * fs / period,
        clock_hz=worst * fs / period,
        **findings.footprint,
    )


def _warn_of_few_alarms(verification: Verification) -> None:
    alarms = [run.alarms for target in verification.targets.values() for run in target.runs[:1]]
    if verification.passed and alarms[0] is not None and alarms[0] < 2:
        warn(f"the stimuli raised {alarms[0]} alarms and not two, so they leave the hold time untested")
