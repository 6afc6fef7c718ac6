"""Runs simulated Verilog beside the golden model, and compares every value that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import Advance
from fxdetect.hdl.machine import Machine
from fxdetect.hdl.simulation import Instance, Reply
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.verification.feeds import Feed
from fxdetect.verification.findings import Findings, alarms_in

# The user's Verilog may be this much slower than the generated program before it is taken to hang.
_SLOWER, _LEAST_TIMEOUT = 100, 1_000_000


@dataclass
class Clocks:
    """Those in which the detector was not waiting for a sample."""

    worst_frame: int = 0
    by_feed: list[tuple[Feed, int, int]] = field(default_factory=list)  # clocks, and samples


@dataclass(frozen=True)
class Trial:
    """A feed. With `loaded`, that design's parameters are written first, and it is the golden model."""

    feed: Feed
    loaded: SeizureDesign | None = None


class Lockstep:
    """One detector from power-on, with random values in its registers and RAM."""

    def __init__(self, design: SeizureDesign, machine: Machine, library: Any, traced: bool) -> None:
        self._design, self._machine, self._library, self._traced = design, machine, library, traced
        self.findings, self.clocks = Findings(), Clocks()

    def run(self, trials: Sequence[Trial], advance: Advance) -> "Lockstep":
        """Stops with the first block in which anything differs."""
        frame, start_up = self._machine.worst_frame_clocks, self._machine.start_up_clocks
        timeout = max(_SLOWER * (frame + start_up), _LEAST_TIMEOUT)
        random = np.random.default_rng(0)
        with Instance(self._library, self._design, self._traced, timeout, 2 * frame) as instance:
            for number, trial in enumerate(trials):
                # Each later reset cuts into a run at any point, and finds what that left.
                instance.reset(
                    int(random.integers(frame * self._design.result_clock.period)) if number else 0
                )
                if fault := self._load(instance, trial.loaded):
                    self.findings.fail(f"the Verilog {fault}")
                else:
                    self._run_feed(instance, trial.feed, trial.loaded or self._design, advance)
                if self.findings.failure:
                    break
        return self

    def _load(self, instance: Instance, loaded: SeizureDesign | None) -> str | None:
        """Hardware generated for another patient is given this one's parameters. Returns any fault."""
        design, (design_id, hardware_id) = self._design, instance.ids()
        if design.hardware_id not in (None, hardware_id):
            wanted = design.hardware_id
            return f"is of another design: its hardware_id is 0x{hardware_id:08X}, not 0x{wanted:08X}"
        if design_id != design.id:
            if design.hardware_id is None:
                return f"is of another design: its design_id is 0x{design_id:08X}, not 0x{design.id:08X}"
            self.findings.is_for_another_patient = True
            loaded = loaded or design
        return instance.load(_writes(loaded)) if loaded else None

    def _run_feed(self, instance: Instance, feed: Feed, golden: SeizureDesign, advance: Advance) -> None:
        design, findings = self._design, self.findings
        simulator = golden.simulator(design.nodes if self._traced else ())
        done = alarms = busy = 0
        for counts in feed.blocks(design):
            expected = simulator.process(counts)
            reply = instance.run(counts, {name: values.shape[1] for name, values in expected.items()})
            self._check_block(feed, done, expected, reply)
            done += counts.shape[1]
            alarms += alarms_in(design, expected)
            busy += reply.busy_clocks
            self.clocks.worst_frame = max(self.clocks.worst_frame, reply.worst_frame_clocks)
            advance(counts.shape[1])
            if findings.failure:
                break
        self.clocks.by_feed.append((feed, busy, done * len(design.acquisition.channels)))
        findings.add_run(design, feed, done, done * bool(findings.traced), alarms)

    def _check_block(self, feed: Feed, done: int, expected: Mapping[str, IntArray], reply: Reply) -> None:
        """A wrong value tells more than what follows from it, so that is looked for first."""
        findings = self.findings
        everything = [
            (name, given)
            for name, given in reply.traces.items()
            if findings.is_traced(feed, done, name, given, is_due=expected[name].size > 0)
        ]
        everything += reply.results.items()
        for name, given in everything:
            findings.check_values(feed, done, self._design.nodes[name], expected[name], given)
        if reply.fault:
            sample = done + reply.taken // len(self._design.acquisition.channels)
            findings.fail(f"the Verilog {reply.fault} (in {feed.name}, at sample {sample})")
            return
        for name, given in everything:
            due = expected[name].shape[1]
            findings.check_count(feed, done, name, given, due, due)


def _writes(design: SeizureDesign) -> list[tuple[int, int]]:
    """Each parameter, and then the first address beyond them, which must be ignored."""
    return list(enumerate([*(value for each in design.datapath.parameters for value in each.values), -1]))
