"""Compares logs from a board or an HDL simulator with the golden model."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.output import StrPath, is_as_written
from fxdetect._util.progress import progress
from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.nodes import Node
from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design, as_design
from fxdetect.errors import CheckError, InputError
from fxdetect.signals.recording import Recording
from fxdetect.verification.dump_files import read_dump
from fxdetect.verification.feeds import STIMULUS, Feed, column_name, to_a_result
from fxdetect.verification.findings import Findings, alarms_in, target_result
from fxdetect.verification.mismatch import describe
from fxdetect.verification.results import DUMP, Verification
from fxdetect.verification.used_bits import UsedBits
from fxdetect.verification.vector_sets import vector_sets

Lane = tuple[str, int]  # a node's name, and the lane's number
Logged = dict[Lane, IntArray]

_SUFFIXES = (".hex", ".mem", ".csv", ".tsv", ".txt", ".log")
_NOTHING_COMPUTED = "the dump holds no value that the detector computes"


def verify_dump(
    design: Design,
    dumps: StrPath | Sequence[StrPath],
    recording: Recording | Stimulus | None = None,
    *,
    node: str | None = None,
) -> Verification:
    """Compare values logged from your own hardware or simulator with the golden model's.

    Args:
        design: From `size` or `load`.
        dumps: Files or folders. A file may hold any of the nodes, from reset to the end of its input. If its
            name or its folder's starts with that of an exported folder, it is of that stimulus, and
            otherwise of the first.
        recording: The input, if one was given to `export_vectors`.
        node: The name of the node that a bare hex file holds.

    Returns a `firmware.Verification`. A mismatch does not raise: look at `passed`. Raises InputError if a
    file cannot be read, or two hold different values of one node.
    """
    as_design(design)
    given = [Path(path) for path in ([dumps] if isinstance(dumps, str | os.PathLike) else dumps)]
    sets, findings, used = vector_sets(design, recording), Findings(), UsedBits(design)
    files: dict[str, list[Path]] = {}
    for path in _files(given):
        files.setdefault(_set_of(path, sets), []).append(path)
    lanes: dict[str, set[Lane]] = {}
    for folder, feed in sets.items():
        if folder in files and not findings.failure:
            logged = _check_set(design, feed, files[folder], node, findings, used)
            lanes[folder] = {lane for lane, values in logged.items() if len(values)}
    if not (findings.failure or findings.runs):
        findings.fail(_NOTHING_COMPUTED)
    seen = set[Lane]().union(*lanes.values())
    result = replace(
        target_result(design, DUMP, "the user", [findings], _not_shown(design, sets, lanes, seen)),
        unseen_nodes=tuple(name for each in design.nodes.values() for name in _unseen(each, seen)),
        unused_bits=used.unused(),
    )
    return Verification(design_id=design.id, subject=_subject(given), targets={DUMP: result})


def _not_shown(
    design: Design, sets: Mapping[str, Feed], lanes: Mapping[str, set[Lane]], seen: set[Lane]
) -> Iterator[str]:
    """A node that was logged for one stimulus has not been shown for the others."""
    if len(lanes) < len(sets):
        yield f"{len(sets) - len(lanes)} of the {len(sets)} exported stimuli"
    # The runs of hours are always judged by their results.
    incomplete = sum(
        any(design.nodes[name].clock.ticks(sets[folder].traced_frames) for name, _ in seen - own)
        for folder, own in lanes.items()
    )
    if incomplete:
        yield f"the nodes that are missing from the logs of {incomplete} of the stimuli"


def _subject(given: Sequence[Path]) -> str:
    names = ", ".join(path.name or str(path) for path in given)
    subject = names if len(given) < 5 else f"a set of {len(given)} logs"
    # A test bench that wrote nothing leaves a folder of expected values, which can only pass.
    if any(map(is_as_written, _files(given))):
        subject += " (with files that are the model's own export, and show nothing)"
    return subject


def _files(given: Sequence[Path]) -> Iterator[Path]:
    for path in given:
        within = [path]
        if path.is_dir():
            within = [file for file in sorted(path.rglob("*")) if file.suffix.lower() in _SUFFIXES]
            within = [file for file in within if not file.name.startswith((STIMULUS, "."))]
        if not within:
            raise InputError(f"{path}: holds no log; they end in {', '.join(_SUFFIXES)}")
        yield from within


def _set_of(path: Path, folders: Collection[str]) -> str:
    names = (path.name, path.absolute().parent.name)
    return next((folder for name in names for folder in folders if folder and name.startswith(folder)), "")


def _check_set(
    design: Design, feed: Feed, paths: Sequence[Path], node: str | None, findings: Findings, used: UsedBits
) -> Logged:
    logged: Logged = {}
    alarms = 0
    try:
        for path in paths:
            for key, values in read_dump(path, design, node).items():
                if not np.array_equal(logged.setdefault(key, np.array(values, dtype=np.int64)), values):
                    raise InputError(
                        f"{path}: holds {key[0]}, and so does an earlier dump; give each node once, and the "
                        "logs of each stimulus in a folder named as the exported one"
                    )
        expected = _golden(design, feed, {name for name, _ in logged}, used)
        alarms = alarms_in(design, expected)
        _compare(design, feed, logged, expected, findings)
    except CheckError as error:
        findings.fail(str(error))
    if not findings.failure and not any(len(values) for (name, _), values in logged.items() if name != INPUT):
        findings.fail(_NOTHING_COMPUTED)
    ran = 0 if findings.failure else feed.frames
    has_nodes = any(name not in (INPUT, *design.outputs) for name, _ in logged)
    findings.add_run(design, feed, ran, ran * has_nodes, alarms)
    return logged


def _golden(design: Design, feed: Feed, names: set[str], used: UsedBits) -> dict[str, IntArray]:
    """The values of those nodes and of the outputs. `used` also gets all others, unless the run is long."""
    simulator = design.simulator(design.nodes if feed.traced_frames else names)
    kept: dict[str, list[IntArray]] = {name: [] for name in (*names, *design.outputs)}
    with progress(f"running {feed.name}", feed.frames) as advance:
        for counts in feed.blocks(design):
            new = simulator.process(counts)
            used.add(new | {STIMULUS: counts})
            for name, blocks in kept.items():
                blocks.append(new[name])
            advance(counts.shape[1])
    return {name: np.concatenate(blocks, axis=1) for name, blocks in kept.items()}


def _compare(
    design: Design, feed: Feed, logged: Logged, expected: Mapping[str, IntArray], findings: Findings
) -> None:
    wrong_lengths = []
    for node in (node for name, node in design.nodes.items() if name in expected):
        due, found = expected[node.name].shape[1], []
        # If the input ends within a step, hardware may already have a value that the model gives at its end.
        is_early = node.name not in design.outputs and node.clock.period >= design.result_clock.period
        most = node.clock.ticks(to_a_result(design, feed.frames)) if is_early else due
        for lane in (lane for lane in range(len(node.lanes)) if (node.name, lane) in logged):
            got = logged[node.name, lane]
            got = got[:due] if len(got) <= most else got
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
    if wrong_lengths and feed.name == design.stimuli()[0].name:
        causes.append("no recording was given, so the first built-in stimulus was assumed")
    findings.failure = "; also, ".join(causes) or None


def _unseen(node: Node, seen: Collection[Lane]) -> list[str]:
    absent = [lane for lane in range(len(node.lanes)) if (node.name, lane) not in seen]
    return [node.name] if len(absent) == len(node.lanes) else [f"{node.name}[{lane}]" for lane in absent]
