"""Runs a target's builds beside the golden model, and compares every value that they give."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import Advance, progress
from fxdetect.detector.base import Design
from fxdetect.errors import option
from fxdetect.firmware.run.protocol import FirmwareFault
from fxdetect.firmware.run.runner import HOST_TIMEOUT_S, Executable, Given, Reply, Runner, running
from fxdetect.verification.feeds import Feed, block_frames
from fxdetect.verification.mismatch import describe
from fxdetect.verification.results import Findings, Run


@dataclass(frozen=True, kw_only=True)
class Builds:
    """One target's firmware as it ships, and with traces if there is such a build."""

    plain: Executable
    traced: Executable | None
    same_state: bool = True  # if their states are of one size, both builds must leave the same bytes there
    timeout_s: float = HOST_TIMEOUT_S


def compare(design: Design, builds: Builds, feeds: Sequence[Feed]) -> Findings:
    """Stops with the first block in which anything differs."""
    findings = Findings()
    with ExitStack() as stack:
        advance = stack.enter_context(
            progress(f"verifying on {builds.plain.target}", sum(f.frames for f in feeds))
        )
        runners = [
            stack.enter_context(running(design, build, block_frames(design), builds.timeout_s))
            for build in (builds.traced, builds.plain)
            if build
        ]
        for number, feed in enumerate(feeds):
            if not findings.failure:
                _Pass(design, feed, number, builds.same_state, findings).run(runners, advance)
    return findings


class _Pass:
    """One feed, from reset."""

    def __init__(self, design: Design, feed: Feed, number: int, same_state: bool, findings: Findings) -> None:
        self._design, self._feed, self._number = design, feed, number
        self._same_state, self._findings = same_state, findings
        self._random = np.random.default_rng(number)
        self._done = self._traced = self._alarms = 0

    def run(self, runners: Sequence[Runner], advance: Advance) -> None:
        design, feed, findings = self._design, self._feed, self._findings
        runners = [runner for runner in runners if feed.traced_frames or not runner.build.traced]
        golden = design.simulator(design.nodes if len(runners) > 1 else ())
        try:
            for runner in runners:
                runner.reset()
            for counts in feed.blocks(design) if feed.frames else ():
                runners = runners if self._done < feed.traced_frames else runners[-1:]
                calls = list(self._call_lengths(counts.shape[1]))
                for runner in runners:
                    runner.send(counts, calls, footprint=self._done + counts.shape[1] == feed.frames)
                self._check_block(golden.process(counts), runners, calls)
                advance(counts.shape[1])
                if findings.failure:
                    break
        except FirmwareFault as fault:
            place = (
                "" if "another design" in str(fault) else f" (in {feed.name}, from sample {self._done} on)"
            )
            findings.fail(f"the firmware {fault}{place}")
        fs = design.acquisition.fs
        findings.runs.append(
            Run(
                name=feed.name,
                is_recording=feed.is_recording,
                seconds=feed.length / fs,
                seconds_run=self._done / fs,
                seconds_traced=self._traced / fs,
                alarms=self._alarms if design.event_output else None,
            )
        )

    def _call_lengths(self, frames: int) -> Iterator[int]:
        period = self._design.result_clock.period
        if fixed := self._feed.call_frames:
            # The odd frames go first, so that every other call ends with a result.
            odd = (self._design.result_clock.first + 1 - self._done) % fixed
            lengths = [odd] * bool(odd) + [fixed] * (frames // fixed + 1)
        else:
            choices = (0, 1, 1, 2, 3, 7, period - 1, period, period + 1, 3 * period + 5, 300, 1000)
            lengths = [*self._random.choice(choices, frames // 100 + 8).tolist(), frames]
        for length in lengths:
            if frames:
                yield min(length, frames)
                frames -= min(length, frames)

    def _check_block(
        self, expected: Mapping[str, IntArray], runners: Sequence[Runner], calls: list[int]
    ) -> None:
        findings, frames = self._findings, sum(calls)
        replies: list[Reply] = []
        for runner in runners:
            replies.append(reply := runner.receive())
            for name, given in reply.traces.items():
                self._check_trace(name, expected[name], given, frames)
            for name, given in reply.results.items():
                self._check(name, expected[name], given, expected[name].shape[1])
            if findings.failure:
                alone = len(replies) > 1
                findings.failure += " (only in the build without traces)" * alone
                break
        findings.states = [reply.state for reply in replies]
        comparable = self._same_state and len(replies) > 1 and len({size for size, _ in findings.states}) == 1
        findings.state_compared |= comparable
        if comparable and not findings.failure and len(set(findings.states)) > 1:
            findings.state_differs = f"in {self._feed.name}, by sample {self._done + frames - 1}"
            findings.fail(
                "the build without traces leaves another state than the build with them, which equals the "
                f"model ({findings.state_differs}); {option('results_only', True)} allows that"
            )
        self._measure(replies[-1], calls)
        self._done += frames
        self._traced += frames * any(given.counts.any() for given in replies[0].traces.values())
        if self._design.event_output:
            self._alarms += int(expected[self._design.event_output].sum())

    def _check_trace(self, name: str, expected: IntArray, given: Given, frames: int) -> None:
        """A firmware may leave a node untraced, and may put off its work until a result is due."""
        findings, clock, results = self._findings, self._design.nodes[name].clock, self._design.result_clock
        until = results.frame_of(last - 1) + 1 if (last := results.ticks(self._done + frames)) else 0
        due = max(clock.ticks(until) - clock.ticks(self._done), 0)
        if not given.counts.any() and name not in findings.traced:
            if due:
                findings.silent.add(name)
        elif name in findings.silent:
            findings.fail(
                f"node {name} is traced only part of the time (from sample {self._done} of {self._feed.name})"
            )
        else:
            findings.traced.add(name)
            self._check(name, expected, given, due)

    def _check(self, name: str, expected: IntArray, given: Given, due: int) -> None:
        findings, node = self._findings, self._design.nodes[name]
        first_tick, common = node.clock.ticks(self._done), min(int(given.counts.min()), expected.shape[1])
        differing = expected[:, :common] != given.values[:, :common]
        findings.values_compared += differing.size
        if common:
            findings.seen.add(name)
        if count := int(np.count_nonzero(differing)):
            lane = int(differing[:, differing.any(axis=0).argmax()].argmax())
            mismatch = describe(
                self._feed.name, node, lane, first_tick, expected, given.values[lane, :common]
            )
            findings.mismatch = findings.mismatch if findings.failure else mismatch
            findings.fail(str(mismatch), count)
        wrong = (given.counts < due) | (given.counts > expected.shape[1])
        if wrong.any():
            findings.fail(
                f"node {name} has {given.counts[wrong][0]} values where {expected.shape[1]} are due "
                f"(in {self._feed.name}, from sample {self._done} on)"
            )

    def _measure(self, reply: Reply, calls: list[int]) -> None:
        findings, clock = self._findings, self._design.result_clock
        if self._feed.call_frames:
            ends = self._done + np.cumsum(calls)
            counted = (np.array(calls) == self._feed.call_frames) & (ends > clock.first + 1)
            findings.calls.setdefault(self._number, []).extend(np.array(reply.instructions)[counted].tolist())
        findings.footprint |= reply.footprint
