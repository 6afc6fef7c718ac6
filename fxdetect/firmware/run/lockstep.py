"""Runs a target's builds beside the golden model, and compares every value that they give."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import Advance, progress
from fxdetect.detector.base import Design, Simulator
from fxdetect.errors import option
from fxdetect.firmware.run.protocol import Executable, FirmwareFault
from fxdetect.firmware.run.runner import HOST_TIMEOUT_S, Reply, Runner, running
from fxdetect.verification.feeds import LEFT_OVER, Feed, pieces_of, to_a_result
from fxdetect.verification.findings import Findings, Given, alarms_in
from fxdetect.verification.loading import Loadable
from fxdetect.verification.read_out import ReadOut
from fxdetect.verification.state_search import StateSearch

_UNDER_THE_SANITISER = ", but only under the sanitiser: it has undefined behaviour, or uses an unset variable"


@dataclass(frozen=True, kw_only=True)
class Builds:
    """One target's firmware as it ships, and with traces and with the sanitiser if there are such builds."""

    plain: Executable
    traced: Executable | None = None
    sanitised: Executable | None = None
    header_fault: str | None = None
    beyond: str | None = None  # what it was built for, if the emulator lacks some of those instructions
    same_state: bool = True  # the builds with and without traces must leave the same bytes in their states
    timeout_s: float = HOST_TIMEOUT_S


@dataclass
class FirmwareFindings(Findings):
    state_compared: bool = False  # that of what ships, with that of the build with traces
    # For each feed with calls of one length, the instructions of each whole call from the first result on.
    calls: dict[int, list[int]] = field(default_factory=dict)
    footprint: dict[str, int] = field(default_factory=dict)


def compare(
    design: Design, builds: Builds, feeds: Sequence[Feed], search: StateSearch | None = None
) -> FirmwareFindings:
    """Stops with the first block in which anything differs. The `search` is given each block's state."""
    findings = FirmwareFindings()
    with ExitStack() as stack:
        advance = stack.enter_context(
            progress(f"verifying on {builds.plain.target}", sum(f.frames for f in feeds))
        )
        watched = (builds.traced, builds.sanitised) if any(feed.traced_frames for feed in feeds) else ()
        most_frames = max(feed.longest_block(design) for feed in feeds)
        runners = [
            stack.enter_context(running(design, build, most_frames, builds.timeout_s))
            for build in (*watched, builds.plain)
            if build
        ]
        for number, feed in enumerate(feeds):
            _Pass(design, builds, feed, number, findings, search).run(runners, advance)
            if findings.failure:
                findings.failure += f"; {feed.suspect}" * bool(feed.suspect)
                break
    return findings


class _Pass:
    """One feed, from reset. The last runner has the build that ships."""

    def __init__(
        self,
        design: Design,
        builds: Builds,
        feed: Feed,
        number: int,
        findings: FirmwareFindings,
        search: StateSearch | None,
    ) -> None:
        self._design, self._builds, self._feed, self._number = design, builds, feed, number
        self._findings, self._search = findings, None if feed.long_calls else search
        self._random = np.random.default_rng(number)
        self._at = builds.plain  # the build whose answer is awaited
        self._read_out: ReadOut | None = None
        self._done = self._traced = self._alarms = 0

    def run(self, runners: Sequence[Runner], advance: Advance) -> None:
        design, feed, findings = self._design, self._feed, self._findings
        runners = runners if feed.traced_frames else runners[-1:]
        sees_nodes = runners[0].build.traced or self._search
        golden = design.simulator(design.nodes if sees_nodes else ())
        self._read_out = ReadOut(design) if sees_nodes and design.readings() else None
        if self._search:
            self._search.reset()
        try:
            for runner in runners:
                self._at = runner.build
                runner.reset(feed.fill)
                findings.is_for_another_patient |= runner.is_for_another_patient
            for number, counts in enumerate(feed.blocks(design) if feed.frames else ()):
                if feed.beside and number < 2:
                    runners[-1].start_second()  # before the first detector has had a frame, and as it runs
                runners = runners if self._done < feed.traced_frames else runners[-1:]
                calls = list(self._call_lengths(counts.shape[1]))
                is_last = self._done + counts.shape[1] == feed.frames
                for runner in runners:
                    runner.send(
                        counts, calls, beside=feed.beside and runner is runners[-1], footprint=is_last
                    )
                expected = _golden_values(golden, counts)
                self._check_block(expected, runners, calls)
                if not findings.failure:
                    self._load_parameters(golden, runners)
                advance(counts.shape[1])
                if findings.failure:
                    break
        except FirmwareFault as fault:
            place = "" if "another design" in str(fault) else f" {feed.place(self._done)}"
            is_new = self._at is self._builds.sanitised and "undefined behaviour" not in str(fault)
            findings.fail(f"the firmware {fault}{place}{_UNDER_THE_SANITISER * is_new}")
        findings.add_run(design, feed, self._done, self._traced, self._alarms)

    def _load_parameters(self, golden: Simulator, runners: Sequence[Runner]) -> None:
        if self._feed.reloads:
            for runner in runners:
                runner.load_again()
        if other := self._feed.loads.get(self._done):
            cast(Loadable, golden).load(other.datapath)
            for runner in runners:
                runner.load_other(other)

    def _call_lengths(self, frames: int) -> Iterator[int]:
        period = self._design.result_clock.period
        if self._feed.long_calls:
            lengths = [frames]
        elif fixed := self._feed.call_frames:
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
        # What ships is heard before the sanitised build, so that a plain fault is called what it is.
        for runner in sorted(runners, key=lambda runner: runner.build is self._builds.sanitised):
            self._at = runner.build
            reply = runner.receive()
            for name, given in reply.traces.items():
                self._check_trace(name, expected[name], given, frames)
            for name, given in reply.results.items():
                self._check(name, expected[name], given, expected[name].shape[1])
            if runner.build is not self._builds.sanitised:
                replies.append(reply)
            if findings.failure:
                if reply is not replies[0]:
                    is_plain = reply is replies[-1]
                    findings.failure += (
                        " (only in the build without traces)" if is_plain else _UNDER_THE_SANITISER
                    )
                break
        place = f"in {self._feed.name}, by sample {self._done + frames - 1}"
        # The two builds do not run the same inputs, so they are left with different things.
        if self._builds.same_state and replies[1:] and self._feed.fill != LEFT_OVER and not findings.failure:
            findings.state_compared = True
            size = min(len(reply.state) for reply in replies)
            if replies[0].state[:size] != replies[1].state[:size]:
                findings.fail(
                    "the build without traces leaves another state than the build with them, which "
                    f"equals the model ({place}); {option('results_only', True)} allows that"
                )
        if self._design.result_clock.ticks(self._done + frames) and not findings.failure:
            if self._search and to_a_result(self._design, self._done + frames) == self._done + frames:
                self._search.add(expected, replies[-1].state, place)
            self._check_read_out(expected, runners, place)
        self._measure(replies[-1], calls)
        self._done += frames
        self._traced += frames * any(given.counts.any() for given in replies[0].traces.values())
        self._alarms += alarms_in(self._design, expected)

    def _check_read_out(
        self, expected: Mapping[str, IntArray], runners: Sequence[Runner], place: str
    ) -> None:
        if self._read_out:
            self._read_out.follow(expected)
            for runner in (runner for runner in runners if "read_cell" in runner.functions):
                self._at = runner.build
                if fault := self._read_out.fault(runner.read_cells(self._read_out.asked)):
                    self._findings.fail(f"{runner.build.prefix}_read_cell {fault} ({place})")

    def _check_trace(self, name: str, expected: IntArray, given: Given, frames: int) -> None:
        """A firmware may put off its work until a result is due."""
        clock, results = self._design.nodes[name].clock, self._design.result_clock
        until = results.frame_of(last - 1) + 1 if (last := results.ticks(self._done + frames)) else 0
        due = max(clock.ticks(until) - clock.ticks(self._done), 0)
        if self._findings.is_traced(self._feed, self._done, name, given, is_due=due > 0):
            self._check(name, expected, given, due)

    def _check(self, name: str, expected: IntArray, given: Given, due: int) -> None:
        self._findings.check_values(self._feed, self._done, self._design.nodes[name], expected, given)
        self._findings.check_count(self._feed, self._done, name, given, due, expected.shape[1])

    def _measure(self, reply: Reply, calls: list[int]) -> None:
        findings, clock = self._findings, self._design.result_clock
        if self._feed.call_frames:
            ends = self._done + np.cumsum(calls)
            counted = (np.array(calls) == self._feed.call_frames) & (ends > clock.first + 1)
            findings.calls.setdefault(self._number, []).extend(np.array(reply.instructions)[counted].tolist())
        findings.footprint |= reply.footprint


def _golden_values(golden: Simulator, counts: IntArray) -> dict[str, IntArray]:
    first, *others = (golden.process(piece) for piece in pieces_of(counts))
    if not others:
        return first
    return {name: np.concatenate([part[name] for part in (first, *others)], axis=1) for name in first}
