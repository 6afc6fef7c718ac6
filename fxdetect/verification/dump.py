"""Compares a log from a board or an HDL simulator with the golden model."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.output import StrPath
from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.nodes import Node
from fxdetect.detector.base import Design
from fxdetect.errors import CheckError, InputError
from fxdetect.signals.recording import Recording
from fxdetect.verification.dump_files import read_dump
from fxdetect.verification.feeds import Feed, column_name, feed_for
from fxdetect.verification.mismatch import describe
from fxdetect.verification.results import Findings, Run, TargetResult, Verification

Logged = dict[tuple[str, int], IntArray]


def verify_dump(
    design: Design,
    dumps: StrPath | Sequence[StrPath],
    recording: Recording | None = None,
    *,
    node: str | None = None,
) -> Verification:
    """Compare values logged from your own hardware or simulator with the golden model's.

    Args:
        design: From `size` or `load`.
        dumps: One file or several. They may hold any of the nodes, and each must run from reset to the end of
            the input.
        recording: The input, as it was given to `export_vectors`.
        node: The name of the node that a bare hex file holds.

    Returns a `firmware.Verification`. A mismatch does not raise: look at `passed`. Raises InputError if a
    file cannot be read, or two hold the same node.
    """
    paths = [Path(path) for path in ([dumps] if isinstance(dumps, str | os.PathLike) else dumps)]
    feed, findings, alarms = feed_for(design, recording), Findings(), None
    logged: Logged = {}
    try:
        for path in paths:
            for key, values in read_dump(path, design, node).items():
                if key in logged:
                    raise InputError(
                        f"{path}: holds {key[0]}, and so does an earlier dump; give each node once"
                    )
                logged[key] = np.array(values, dtype=np.int64)
        alarms = _compare(design, feed, logged, findings)
    except CheckError as error:
        findings.fail(str(error))
    if not findings.seen - {INPUT}:
        findings.failure = findings.failure or "the dump holds no value that the detector computes"
        findings.mismatches = findings.mismatches or 1
    seconds = feed.frames / design.acquisition.fs
    ran = 0.0 if findings.failure else seconds
    result = TargetResult(
        name="dump",
        built_by="the user",
        values_compared=findings.values_compared,
        mismatches=findings.mismatches,
        failure=findings.failure,
        mismatch=findings.mismatch,
        unseen_nodes=tuple(name for each in design.nodes.values() for name in _unseen(each, logged)),
        runs=(
            Run(
                name=feed.name,
                is_recording=feed.is_recording,
                seconds=seconds,
                seconds_run=ran,
                seconds_traced=ran,
                alarms=alarms,
            ),
        ),
    )
    return Verification(
        design_id=design.id, subject=", ".join(path.name for path in paths), targets={"dump": result}
    )


def _compare(design: Design, feed: Feed, logged: Logged, findings: Findings) -> int | None:
    """Returns the number of alarms in the input."""
    names = {name for name, _ in logged}
    simulator = design.simulator(names)
    blocks = [simulator.process(counts) for counts in feed.blocks(design)]
    expected = {name: np.concatenate([block[name] for block in blocks], axis=1) for name in blocks[0]}
    wrong_lengths = []
    for node in (node for name, node in design.nodes.items() if name in names):
        due, found = expected[node.name].shape[1], []
        for lane in (lane for lane in range(len(node.lanes)) if (node.name, lane) in logged):
            got = logged[node.name, lane]
            differing = int(np.count_nonzero(expected[node.name][lane, : len(got)] != got[:due]))
            findings.values_compared += min(len(got), due)
            findings.mismatches += differing + abs(len(got) - due)
            if min(len(got), due):
                findings.seen.add(node.name)
            if differing:
                found.append(describe(feed.name, node, lane, 0, expected[node.name], got[:due]))
            if len(got) != due:
                wrong_lengths.append(
                    f"the dump is too {'short' if len(got) < due else 'long'}: it has {len(got):,} values of "
                    f"{column_name(node.name, lane, len(node.lanes))}, and {feed.name} gives {due:,}"
                )
        if found and not findings.mismatch:
            findings.mismatch = min(found, key=lambda mismatch: mismatch.tick)
    causes = [*map(str, filter(None, [findings.mismatch])), *wrong_lengths[:1]]
    if wrong_lengths and not feed.is_recording:
        causes.append("no recording was given, so the built-in stimulus was assumed")
    findings.failure = "; also, ".join(causes) or None
    return int(expected[design.event_output].sum()) if design.event_output else None


def _unseen(node: Node, logged: Logged) -> list[str]:
    absent = [lane for lane in range(len(node.lanes)) if not len(logged.get((node.name, lane), ()))]
    return [node.name] if len(absent) == len(node.lanes) else [f"{node.name}[{lane}]" for lane in absent]
