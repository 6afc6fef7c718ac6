"""A stimulus and the golden model's values, for a test bench or a board."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.output import StrPath, write_folder
from fxdetect.datapath.nodes import SAMPLE, Clock, Node
from fxdetect.datapath.stimulus import Loops, Stimulus
from fxdetect.detector.base import Design, as_design
from fxdetect.errors import InputError, option
from fxdetect.firmware.emit import c_text
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX, check_prefix, render
from fxdetect.firmware.emit.manifest import design_facts, node_facts, word
from fxdetect.fixed.format import Format
from fxdetect.signals.recording import Recording
from fxdetect.verification.feeds import STIMULUS, Feed, column_name
from fxdetect.verification.vector_sets import MANIFEST, vector_sets

MAX_VALUES = 40_000_000

_MOST_IN_A_FURTHER_SET = 2_000_000  # values
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_VALUES_A_LINE = 12
_ROWS_AT_A_TIME = 1 << 14


def export_vectors(
    design: Design,
    recording: Recording | Stimulus | None,
    folder: StrPath,
    *,
    nodes: Collection[str] | None = None,
    prefix: str = DEFAULT_PREFIX,
    force: bool = False,
) -> Path:
    """Write an input and the golden model's values for a test bench: `$readmemh` hex, CSV and a C header.

    Args:
        design: From `size` or `load`.
        recording: The input. With None it is every stimulus that `verify` runs: the first in `folder`,
            and each other in a folder below it.
        folder: Where to write.
        nodes: Names from `design.nodes`, by default all. The outputs are always written.
        prefix: What every C name starts with.
        force: Replace files that were edited, or that fxdetect did not write.

    Returns the folder's path. Raises InputError for an unknown node, a bad prefix, a recording that is too
    long or does not suit the design, or edits that would be lost.
    """
    as_design(design)
    check_prefix(prefix)
    wanted = {*design.require_nodes(design.nodes if nodes is None else nodes), *design.outputs}
    chosen = [node for name, node in design.nodes.items() if name in wanted]
    sets, facts = vector_sets(design, recording), node_facts(design)
    files: dict[str, str] = {}
    manifests = {}
    for name, feed in sets.items():
        most = _MOST_IN_A_FURTHER_SET if name else MAX_VALUES
        fitting = chosen if recording is not None else _thinned(design, chosen, feed, most)
        if recording is not None and (total := _count(design, chosen, feed, with_stimulus=True)) > most:
            raise InputError(
                f"{feed.name}: that is {total:,} values, over {MAX_VALUES:,}; "
                f"give {option('span', of='read_recording')} or {option('nodes')}"
            )
        # Tables and C arrays of millions of frames would serve nobody.
        is_brief = not name or _count(design, fitting, feed, with_stimulus=True) <= most
        own, manifests[name] = _one_set(design, feed, fitting, prefix if is_brief else None)
        files |= {str(PurePosixPath(name, file)): text for file, text in own.items()}
    manifests[""]["sets"] = [
        {"folder": name or ".", "input": feed.name, "frames": feed.frames} for name, feed in sets.items()
    ]
    manifests[""] |= design_facts(design)
    for name, manifest in manifests.items():
        manifest["nodes"] = {node: entry | facts[node] for node, entry in manifest["nodes"].items()}
        files[str(PurePosixPath(name, MANIFEST))] = json.dumps(manifest, indent=2) + "\n"
    write_folder(folder, files, force=force)
    return Path(folder)


def _count(design: Design, nodes: Sequence[Node], feed: Feed, *, with_stimulus: bool = False) -> int:
    counts = feed.frames * len(design.acquisition.channels) * with_stimulus
    return counts + sum(node.clock.ticks(feed.frames) * len(node.lanes) for node in nodes)


def _thinned(design: Design, nodes: Sequence[Node], feed: Feed, most: int) -> Sequence[Node]:
    """A long stimulus goes without its fastest nodes. What is wrong in them reaches the slower ones."""
    for period in sorted({node.clock.period for node in nodes}):
        if _count(design, nodes, feed) > most:
            nodes = [node for node in nodes if node.clock.period > period or node.name in design.outputs]
    return nodes


def _one_set(
    design: Design, feed: Feed, nodes: Sequence[Node], prefix: str | None
) -> tuple[dict[str, str], dict[str, Any]]:
    """Its files and its manifest. Without a `prefix` there are only hex files."""
    simulator, sample = design.simulator([node.name for node in nodes]), design.sample_format
    loops = feed.source.counts if isinstance(feed.source, Stimulus) else None
    blocks, counts = [], []
    for block in feed.blocks(design):
        blocks.append(simulator.process(block))
        counts += [] if isinstance(loops, Loops) else [block]
    values = {node.name: np.concatenate([block[node.name] for block in blocks], axis=1) for node in nodes}
    # The shortest input may end before a slow node has a value.
    nodes = [node for node in nodes if values[node.name].size]
    manifest: dict[str, Any] = {
        "design": f"0x{design.id:08X}",
        "input": feed.name,
        "fs": design.acquisition.fs,
        "frames": feed.frames,
        STIMULUS: word(sample, design.acquisition.channel_names, SAMPLE, feed.frames),
        "nodes": {
            n.name: {"hex": f"{n.name}.hex"} | word(n.format, n.lanes, n.clock, feed.frames) for n in nodes
        },
    }
    files = {f"{node.name}.hex": _hex(design, node.name, node.format, values[node.name]) for node in nodes}
    if isinstance(loops, Loops):
        stored, manifest[STIMULUS]["loops"] = _stored_once(loops)
        manifest[STIMULUS]["hex"] = f"{STIMULUS}_loops.hex"
        return files | {f"{STIMULUS}_loops.hex": _hex(design, f"{STIMULUS}_loops", sample, stored)}, manifest
    stimulus = np.concatenate(counts, axis=1)
    files[f"{STIMULUS}.hex"] = _hex(design, STIMULUS, sample, stimulus)
    manifest[STIMULUS]["hex"] = f"{STIMULUS}.hex"
    if prefix is None:
        return files, manifest

    files[f"{STIMULUS}.csv"] = _csv(np.arange(feed.frames), {STIMULUS: stimulus})
    manifest[STIMULUS]["csv"] = f"{STIMULUS}.csv"
    for clock, table in _tables(nodes).items():
        columns = {node.name: values[node.name] for node in nodes if node.clock == clock}
        files[table] = _csv(clock.frame_of(np.arange(clock.ticks(feed.frames))), columns)
        for name in columns:
            manifest["nodes"][name]["csv"] = table
    arrays = [(STIMULUS, sample, stimulus), *((n.name, n.format, values[n.name]) for n in nodes)]
    files[f"{prefix}_vectors.h"] = render(
        "vectors.h.j2",
        design,
        prefix,
        arrays=[{"name": n, "format": f, "shape": v.T.shape, "lines": _c_lines(v)} for n, f, v in arrays],
    )
    return files, manifest


def _stored_once(loops: Loops) -> tuple[IntArray, list[dict[str, int]]]:
    """Each stretch's counts, and for each loop the stored frames that it repeats and the frames it fills."""
    stretches = {id(counts): counts for counts, _ in loops.stretches}
    starts = dict(
        zip(stretches, accumulate((c.shape[1] for c in stretches.values()), initial=0), strict=False)
    )
    plan = [
        {"first": starts[id(counts)], "length": counts.shape[1], "frames": frames}
        for counts, frames in loops.stretches
    ]
    return np.concatenate(list(stretches.values()), axis=1), plan


def _tables(nodes: Sequence[Node]) -> dict[Clock, str]:
    """A CSV file for each clock."""
    tables: dict[Clock, str] = {}
    for clock in dict.fromkeys(node.clock for node in nodes):
        namesakes = sum(other.name == clock.name for other in tables)
        tables[clock] = f"each_{clock.name}{namesakes + 1 if namesakes else ''}.csv"
    return tables


def _hex(design: Design, name: str, format: Format, values: IntArray) -> str:
    words, digits = values.T.ravel(), -(-format.bits // 4)
    lines = np.full((len(words), digits + 1), ord("\n"), np.uint8)
    for place in range(digits):
        lowest = 4 * (digits - 1 - place)
        lines[:, place] = _HEX_DIGITS[words >> lowest & (1 << min(format.bits - lowest, 4)) - 1]
    return (
        f"// node {name} {format}, {len(values)} lanes, design 0x{design.id:08X}\n" + lines.tobytes().decode()
    )


def _csv(frames: IntArray, values: Mapping[str, IntArray]) -> str:
    header = [
        "frame",
        *(column_name(name, i, len(lanes)) for name, lanes in values.items() for i in range(len(lanes))),
    ]
    rows = np.concatenate([frames[None], *values.values()]).T
    return ",".join(header) + "\n" + "".join(_lines(rows, ",".join(["%d"] * len(header)) + "\n"))


def _lines(rows: IntArray, pattern: str) -> Iterator[str]:
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        some = rows[start : start + _ROWS_AT_A_TIME]
        yield pattern * len(some) % tuple(some.ravel().tolist())


def _c_lines(values: IntArray) -> str:
    flat = values.T.ravel()
    whole = len(flat) - len(flat) % _VALUES_A_LINE
    text = "".join(_lines(flat[:whole].reshape(-1, _VALUES_A_LINE), "   " + " %d," * _VALUES_A_LINE + "\n"))
    text += "    " + " ".join(f"{value}," for value in flat[whole:]) if whole < len(flat) else ""
    return text.rstrip().replace(str(-(1 << 63)), c_text.literal(-(1 << 63)))
