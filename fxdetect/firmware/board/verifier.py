"""What a board runs in the time that it has, and what that shows."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fxdetect._util.progress import progress
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, note, option, warn
from fxdetect.firmware.board.agent import Agent
from fxdetect.firmware.board.comparison import Comparison
from fxdetect.firmware.board.link import Link
from fxdetect.firmware.board.port import opened
from fxdetect.verification.feeds import Feed, Source, chip_feeds
from fxdetect.verification.findings import (
    RUNS_OF_HOURS,
    THE_HEADER,
    UNDEFINED_BEHAVIOUR,
    Findings,
    target_result,
)
from fxdetect.verification.results import BOARD, Verification, duration

_USUAL_BAUD = 115_200


def verify_board(
    design: Design,
    inputs: Sequence[Source],
    device: str,
    baud: int | None,
    time_limit_s: float | None,
    whole: bool,
) -> Verification:
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(f"{option('time_limit_s')} must be more than 0 s, not {time_limit_s:g}")
    feeds = [_to_its_last_result(design, feed) for feed in chip_feeds(design, inputs, whole)]
    # A board runs the first stimulus only once. This byte is large in a word of either signedness.
    feeds[0] = replace(feeds[0], fill=0x5A)
    with opened(device, _USUAL_BAUD if baud is None else baud) as port:
        agent = Agent(design, Link(port))
        comparison = Comparison(design, agent)
        findings, is_cut_short = comparison.findings, False
        if agent.wrong_design:
            findings.fail(agent.wrong_design)
        else:
            _announce(sum(map(comparison.seconds_for, feeds)), port.baud, time_limit_s)
            _run(comparison, feeds, time_limit_s or math.inf)
            fs = design.acquisition.fs
            is_cut_short = any(
                r.seconds_run < f.frames / fs for r, f in zip(findings.runs, feeds, strict=False)
            )
    cost = None if findings.failure else comparison.cost
    if agent.counts_cycles and not (cost or findings.failure or is_cut_short):
        warn(f"{device}: the board's cycle counter stands still; start it before the agent")
    not_shown = _not_shown(findings, agent.is_traced, is_cut_short)
    result = replace(target_result(design, BOARD, "the user", [findings], not_shown), board_cost=cost)
    return Verification(design_id=design.id, subject=f"the firmware at {device}", targets={BOARD: result})


def _to_its_last_result(design: Design, feed: Feed) -> Feed:
    """After it, a firmware that puts off its work would owe values to the checksums."""
    results = design.result_clock.ticks(feed.frames)
    frames = design.result_clock.frame_of(results - 1) + 1 if results else 0
    return replace(feed, frames=frames, traced_frames=frames)


def _announce(seconds: float, baud: int, limit_s: float | None) -> None:
    bound = f"{option('time_limit_s')} bounds it" if limit_s is None else f"it stops after {limit_s:g} s"
    note(f"at {baud} baud the run takes {duration(seconds)} on the wire, plus the chip's own time; {bound}")


def _run(comparison: Comparison, feeds: Sequence[Feed], limit_s: float) -> None:
    """The first stimulus reaches every node, and may take half of the time. The others share what is left."""
    end = time.monotonic() + limit_s
    with progress("verifying on the board", sum(feed.frames for feed in feeds)) as advance:
        for number, feed in enumerate(feeds):
            now = time.monotonic()
            if comparison.findings.failure:
                return
            if not feed.frames or (number and now >= end):
                comparison.skip(feed)
                continue
            share = feed.frames / sum(later.frames for later in feeds[number:])
            comparison.run(feed, now + (end - now) * (share if number else max(share, 0.5)), advance)


def _not_shown(findings: Findings, is_traced: bool, is_cut_short: bool) -> Iterator[str]:
    if is_traced:
        yield "the build without traces"
    if is_cut_short:
        yield "the input that the time limit left out"
    if all(run.alarms == 0 for run in findings.runs):
        yield "an alarm"
    yield from (THE_HEADER, UNDEFINED_BEHAVIOUR, "two detectors side by side", RUNS_OF_HOURS)
