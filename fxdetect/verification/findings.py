"""The tally of a comparison with the golden model, which C, Verilog, a board and a dump all keep."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.nodes import Node
from fxdetect.detector.base import Design
from fxdetect.verification.feeds import Feed
from fxdetect.verification.mismatch import Mismatch, describe
from fxdetect.verification.results import Run, TargetResult

# Checks that a target may be unable to make, as the verdict lists them.
THE_HEADER, UNDEFINED_BEHAVIOUR, RUNS_OF_HOURS = "the header", "undefined behaviour", "runs of hours"
_FIRST_PARAMETERS = "the parameters that it starts with, which are another patient's"


@dataclass(frozen=True, eq=False)
class Given:
    """What was given for one node: lanes x ticks. A lane has as many values as `counts` says, if they fit."""

    values: IntArray
    counts: IntArray


@dataclass
class Findings:
    """What some feeds showed. Only the first failure is kept."""

    values_compared: int = 0
    mismatches: int = 0
    failure: str | None = None
    mismatch: Mismatch | None = None
    seen: set[str] = field(default_factory=set)  # nodes and results of which a value was compared
    traced: set[str] = field(default_factory=set)
    silent: set[str] = field(default_factory=set)  # nodes that were due, and not traced
    runs: list[Run] = field(default_factory=list)
    is_for_another_patient: bool = False  # so it ran only once this design's parameters were loaded

    def fail(self, failure: str, values: int = 1) -> None:
        self.mismatches += values
        self.failure = self.failure or failure

    def is_traced(self, feed: Feed, done: int, name: str, given: Given, *, is_due: bool) -> bool:
        """A node may be left untraced, but not for only a part of the time."""
        if given.counts.any():
            self.traced.add(name)
            if name in self.silent:
                self.fail(f"node {name} is traced only part of the time {feed.place(done)}")
        elif is_due and name not in self.traced:
            self.silent.add(name)
        return name in self.traced

    def check_values(self, feed: Feed, done: int, node: Node, expected: IntArray, given: Given) -> None:
        """Of the block that follows `done` frames, as far as both sides have values."""
        common = min(int(given.counts.min()), expected.shape[1])
        differing = expected[:, :common] != given.values[:, :common]
        self.values_compared += differing.size
        if common:
            self.seen.add(node.name)
        if count := int(np.count_nonzero(differing)):
            lane = int(differing[:, differing.any(axis=0).argmax()].argmax())
            got = given.values[lane, :common]
            mismatch = describe(feed.name, node, lane, node.clock.ticks(done), expected, got)
            self.mismatch = self.mismatch if self.failure else mismatch
            self.fail(str(mismatch), count)

    def check_count(self, feed: Feed, done: int, name: str, given: Given, least: int, most: int) -> None:
        wrong = given.counts[(given.counts < least) | (given.counts > most)]
        if len(wrong):
            self.fail(f"node {name} has {wrong[0]} values where {most} are due {feed.place(done)}")

    def add_run(self, design: Design, feed: Feed, frames: int, traced_frames: int, alarms: int) -> None:
        fs = design.acquisition.fs
        self.runs.append(
            Run(
                name=feed.name,
                is_recording=feed.is_recording,
                seconds=feed.length / fs,
                seconds_run=frames / fs,
                seconds_traced=traced_frames / fs,
                alarms=alarms if design.event_output else None,
            )
        )


def alarms_in(design: Design, values: Mapping[str, IntArray]) -> int:
    return int(values[design.event_output].sum()) if design.event_output else 0


def target_result(
    design: Design, name: str, built_by: str, found: Sequence[Findings], not_shown: Iterable[str]
) -> TargetResult:
    """All that one target showed. The first findings start with the design's own parameters."""
    failed = next((findings for findings in found if findings.failure), found[0])
    seen = {node for findings in found for node in findings.seen}
    return TargetResult(
        name=name,
        built_by=built_by,
        values_compared=sum(findings.values_compared for findings in found),
        mismatches=sum(findings.mismatches for findings in found),
        failure=failed.failure,
        mismatch=failed.mismatch,
        unseen_nodes=tuple(node for node in design.nodes if node not in seen),
        runs=tuple(run for findings in found for run in findings.runs),
        results_alone=seen <= {INPUT, *design.outputs},
        not_shown=(*[_FIRST_PARAMETERS] * found[0].is_for_another_patient, *not_shown),
    )
