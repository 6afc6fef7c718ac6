"""What one target runs, in which order, and what that shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fxdetect._util.parallel import map_threads, map_work
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, option
from fxdetect.firmware.run.lockstep import Builds, FirmwareFindings, compare
from fxdetect.firmware.run.targets import HOST
from fxdetect.verification.feeds import (
    Feed,
    Source,
    chip_feeds,
    contract_feeds,
    loading_feed,
    long_feeds,
    other_starts,
    stimulus_feeds,
)
from fxdetect.verification.findings import (
    RUNS_OF_HOURS,
    THE_HEADER,
    UNDEFINED_BEHAVIOUR,
    Findings,
    target_result,
)
from fxdetect.verification.loading import other_patients
from fxdetect.verification.results import ChipCost, TargetResult
from fxdetect.verification.state_search import StateSearch

_SINGLE_FRAME_RESULTS = 8  # results over which the cost of one-frame calls is measured


@dataclass(frozen=True, kw_only=True)
class Plan:
    is_thorough: bool  # it runs every stimulus whole, and the long runs
    is_generated: bool
    whole: bool  # a chip runs and traces all of every input
    examines_state: bool


def verify_target(
    design: Design, recordings: Sequence[Source], builds: Builds, built_by: str, plan: Plan
) -> TargetResult:
    builds, name = replace(builds, same_state=plan.examines_state), builds.plain.target
    feeds = _feeds(design, recordings, name == HOST.name, plan)
    search = StateSearch(design) if plan.examines_state and not plan.is_generated else None
    first, held = FirmwareFindings(), set[str]()
    if builds.header_fault:
        first.fail(builds.header_fault)
    else:
        first = compare(design, builds, feeds, search)
    unseen = tuple(node for node in design.nodes if node not in first.seen)
    if unseen and plan.is_generated and not first.failure:
        first.fail(f"node {unseen[0]} was never traced")
    if search and not first.failure:
        held, departure = search.conclude(unseen)
        if departure:
            first.fail(f"{departure}; {option('results_only', True)} allows a word that means something else")
    cost = None
    if name != HOST.name and not first.failure:
        first.runs.pop()
        cost = _cost(design, first, feeds)
    found: list[Findings] = [first]
    for more in _later_runs(design, recordings, builds, plan) if not first.failure else ():
        found += more
        if any(findings.failure for findings in more):
            break
    result = target_result(design, name, built_by, found, _not_shown(builds, plan))
    _refuse_if_unfit(builds, result.failure)
    return replace(
        result,
        cost=None if result.failure else cost,
        state_compared=bool(held) if unseen else first.state_compared,
        nodes_in_state=tuple(node for node in unseen if node in held),
    )


def _feeds(design: Design, recordings: Sequence[Source], is_host: bool, plan: Plan) -> list[Feed]:
    """The conditions of the contract come early, since a failure there has a cause that can be named."""
    starts = list(other_starts(design)) if plan.is_thorough and not plan.is_generated else []
    if is_host:
        first, *others = stimulus_feeds(design)
        return [first, *contract_feeds(design), *others, *starts]
    first, *others = chip_feeds(design, recordings, plan.whole)
    if plan.is_thorough:
        others = [feed if feed.is_recording else replace(feed, frames=feed.length) for feed in others]
    contract = [] if plan.is_generated and not plan.whole else contract_feeds(design)
    contract = [
        replace(feed, traced_frames=min(feed.traced_frames, first.traced_frames)) for feed in contract
    ]
    frames = min(design.result_clock.frame_of(_SINGLE_FRAME_RESULTS) + 1, first.length)
    return [first, *contract, *others, *starts, Feed(first.source, frames, 0, call_frames=1)]


def _later_runs(
    design: Design, recordings: Sequence[Source], builds: Builds, plan: Plan
) -> Iterator[list[Findings]]:
    """Each input here has processes of its own, so they run side by side."""
    if builds.plain.target == HOST.name:
        yield map_work(partial(_compare_whole, design, builds), recordings, label="verifying")
    if design.hardware_id is not None and plan.is_thorough:
        yield map_threads(partial(_compare_other_patient, design, builds), list(other_patients(design)))
        yield [compare(design, builds, [loading_feed(design)])]
    if plan.is_thorough or plan.whole:
        yield map_threads(lambda feed: compare(design, builds, [feed]), long_feeds(design))


def _compare_whole(design: Design, builds: Builds, recording: Source) -> Findings:
    return compare(design, builds, [Feed.whole(recording)])


def _compare_other_patient(design: Design, builds: Builds, other: Design) -> Findings:
    first = (
        stimulus_feeds(design)[0] if builds.plain.target == HOST.name else chip_feeds(design, (), False)[0]
    )
    return compare(other, builds, [replace(first, suspect="it had loaded another patient's parameters")])


def _refuse_if_unfit(builds: Builds, failure: str | None) -> None:
    """On Arm a newer instruction may be taken for an older one, so any failure may be the emulator's."""
    is_arm = builds.plain.target.startswith("cortex")
    if builds.beyond and failure and (is_arm or "this chip lacks" in failure):
        flags = "-mcpu=cortex-m33" if is_arm else "-march=rv32imc -mabi=ilp32"
        raise InputError(
            f"the firmware cannot be judged: it is built for {builds.beyond}, and the emulator lacks some of "
            f"those instructions; build it with {flags} to verify it, or log it on the board for "
            f"{option('dump', otherwise='verify_dump()')}"
        )


def _not_shown(builds: Builds, plan: Plan) -> Iterator[str]:
    if builds.plain.state_bytes is None:
        yield THE_HEADER
    if not builds.sanitised:
        yield UNDEFINED_BEHAVIOUR
    if not (plan.is_thorough or plan.whole):
        yield RUNS_OF_HOURS


def _cost(design: Design, findings: FirmwareFindings, feeds: Sequence[Feed]) -> ChipCost:
    """The mean is over the recordings, or failing those the first stimulus. The worst call is over both."""
    period, fs = design.result_clock.period, design.acquisition.fs
    single_frames = findings.calls.pop(len(feeds) - 1)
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
