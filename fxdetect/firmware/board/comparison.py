"""One input on the board, beside the golden model."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import Advance
from fxdetect.detector.base import Design
from fxdetect.firmware.board.agent import Agent
from fxdetect.verification.checksums import checksum
from fxdetect.verification.feeds import Feed, to_a_result
from fxdetect.verification.findings import Findings, Given, alarms_in
from fxdetect.verification.results import BoardCost

_ROUND_S = 0.5  # on the wire, between one look at the checksums and the clock and the next
_CHECKS_SHARE = 0.1  # of a round's time, at most
_WORD = 1 << 32


@dataclass
class _Cycles:
    frames: int = 0
    total: int = 0
    worst_call: int = 0


class Comparison:
    """Gathers the findings of one feed after another."""

    def __init__(self, design: Design, agent: Agent) -> None:
        self.findings = Findings(is_for_another_patient=not agent.is_own_design)
        self._design, self._agent = design, agent
        self._cycles = _Cycles()
        period = design.result_clock.period
        self._call_frames = min(period, agent.most_frames)
        self._request_frames = agent.most_frames - agent.most_frames % self._call_frames
        round_s = max(_ROUND_S, agent.seconds_for(0, 0, 1) / _CHECKS_SHARE)
        self._round_frames = max(int(round_s / agent.seconds_for(period, 0, 0)), 1) * period
        self._odd_calls = cycle((1, period + 1, 2, 7, agent.most_frames, 3, max(period - 1, 1)))

    def seconds_for(self, feed: Feed) -> float:
        rounds = -(-feed.frames // self._round_frames)
        requests = rounds * -(-self._round_frames // self._request_frames)
        return self._agent.seconds_for(feed.frames, requests, rounds)

    @property
    def cost(self) -> BoardCost | None:
        design, cycles = self._design, self._cycles
        if not cycles.total:
            return None
        fs, a_frame = design.acquisition.fs, cycles.total / cycles.frames
        by_sample = design.work_unit == "sample"
        return BoardCost(
            unit=design.work_unit,
            cycles=a_frame / len(design.acquisition.channels)
            if by_sample
            else a_frame * design.result_clock.period,
            call_frames=self._call_frames,
            worst_call_cycles=cycles.worst_call,
            mean_clock_hz=a_frame * fs,
            clock_hz=cycles.worst_call * fs / self._call_frames,
            with_traces=self._agent.is_traced,
        )

    def run(self, feed: Feed, until: float, advance: Advance) -> None:
        """From reset, to the feed's end or the first result after the time `until`."""
        design, agent, findings = self._design, self._agent, self.findings
        golden = design.simulator(design.nodes if agent.is_traced else ())
        sums = dict.fromkeys(design.nodes, 0)
        done = alarms = 0
        # The first run shows the parameters that the firmware starts with, and the others that it loads them.
        load = design.hardware_id is not None and (bool(findings.runs) or not agent.is_own_design)
        if refusal := agent.start(feed.fill if isinstance(feed.fill, int) else 0xA5, load=load):
            findings.fail(
                f"the firmware refuses this design's parameters: its load function returns {refusal}"
            )
        for counts in self._rounds(feed) if not findings.failure else ():
            expected, end = golden.process(counts), done + counts.shape[1]
            results = self._process(feed, counts, done)
            if agent.is_traced:
                self._check_nodes(feed, expected, sums, done, end)
            self._check_results(feed, expected, results, done)
            alarms += alarms_in(design, expected)
            done = end
            advance(counts.shape[1])
            if findings.failure or time.monotonic() >= until:
                break
        findings.add_run(design, feed, done, done * bool(findings.traced), alarms)

    def skip(self, feed: Feed) -> None:
        self.findings.add_run(self._design, feed, 0, 0, 0)

    def _rounds(self, feed: Feed) -> Iterator[IntArray]:
        """Each ends with a result, by when any firmware must have caught up with its input."""
        done = 0
        for block in feed.blocks(self._design):
            while block.shape[1]:
                size = to_a_result(self._design, done + self._round_frames) - done
                counts, block = block[:, :size], block[:, size:]
                done += counts.shape[1]
                yield counts

    def _process(self, feed: Feed, counts: IntArray, done: int) -> dict[str, IntArray]:
        clock, answers = self._design.result_clock, []
        for at in range(0, counts.shape[1], self._request_frames):
            some = counts[:, at : at + self._request_frames]
            due = clock.ticks(done + at + some.shape[1]) - clock.ticks(done + at)
            answers.append(
                answer := self._agent.process(some, feed.call_frames or next(self._odd_calls), due)
            )
            if feed.call_frames == clock.period and done > clock.first:
                self._cycles.frames += some.shape[1]
                self._cycles.total += answer.cycles
                self._cycles.worst_call = max(self._cycles.worst_call, answer.worst_call)
        return {name: np.concatenate([a.results[name] for a in answers]) for name in self._design.outputs}

    def _check_nodes(
        self, feed: Feed, expected: Mapping[str, IntArray], sums: dict[str, int], done: int, end: int
    ) -> None:
        findings, place = self.findings, f"in samples {done} to {end - 1} of {feed.name}"
        strays, given = self._agent.checksums()
        if strays:
            findings.fail(f"the firmware traced a node or a lane that the design does not have, {place}")
        for name, node in self._design.nodes.items():
            values, (count, total) = expected[name], given[name]
            ticks = (node.clock.ticks(done) + np.arange(values.shape[1])) % 256
            sums[name] += checksum(values, (np.arange(len(values))[:, None] << 8) + ticks)
            due = node.clock.ticks(end) * len(values)
            if not count and name not in findings.traced:
                continue  # a firmware may leave a node untraced
            findings.traced.add(name)
            findings.seen.add(name)
            findings.values_compared += values.size
            if count != due % _WORD:
                findings.fail(f"node {name} has had {count} values where {due} are due, {place}")
            elif total != sums[name] % _WORD:
                findings.fail(f"node {name} is the first whose checksum differs, {place}")

    def _check_results(
        self, feed: Feed, expected: Mapping[str, IntArray], results: Mapping[str, IntArray], done: int
    ) -> None:
        for name, got in results.items():
            if len(got) != (due := expected[name].shape[1]):
                self.findings.fail(
                    f"the firmware gave {len(got)} results where {due} are due {feed.place(done)}"
                )
                return
            given = Given(got[None], np.array([len(got)]))
            self.findings.check_values(feed, done, self._design.nodes[name], expected[name], given)
