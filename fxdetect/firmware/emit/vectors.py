"""A stimulus and the golden model's values, for a test bench or a board."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.output import StrPath, write_folder
from fxdetect.datapath.nodes import Clock, Node
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, option
from fxdetect.firmware.emit import c_text
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX, check_prefix, render
from fxdetect.fixed.format import Format
from fxdetect.signals.recording import Recording
from fxdetect.verification.feeds import STIMULUS, Feed, column_name, feed_for

MAX_VALUES = 40_000_000

_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_VALUES_A_LINE = 12
_ROWS_AT_A_TIME = 1 << 14


def export_vectors(
    design: Design,
    recording: Recording | None,
    folder: StrPath,
    *,
    nodes: Collection[str] | None = None,
    prefix: str = DEFAULT_PREFIX,
    force: bool = False,
) -> Path:
    """Write an input and the golden model's values for a test bench: `$readmemh` hex, CSV and a C header.

    Args:
        design: From `size` or `load`.
        recording: The input. With None, it is the design's own first stimulus.
        folder: Where to write.
        nodes: Names from `design.nodes`, by default all. The outputs are always written.
        prefix: What every C name starts with.
        force: Replace files that were edited, or that fxdetect did not write.

    Returns the folder's path. Raises InputError for an unknown node, a bad prefix, a recording that is too
    long or does not suit the design, or edits that would be lost.
    """
    check_prefix(prefix)
    wanted = {*design.require_nodes(design.nodes if nodes is None else nodes), *design.outputs}
    chosen = [node for name, node in design.nodes.items() if name in wanted]
    feed = feed_for(design, recording)
    channels = len(design.acquisition.channels)
    total = feed.frames * channels + sum(node.clock.ticks(feed.frames) * len(node.lanes) for node in chosen)
    if total > MAX_VALUES:
        raise InputError(
            f"{feed.name}: that is {total:,} values, over {MAX_VALUES:,}; "
            f"give {option('span', of='read_recording')} or {option('nodes')}"
        )
    stimulus = np.concatenate(list(feed.blocks(design)), axis=1)
    values = design.simulator(wanted).process(stimulus)
    # The shortest input may end before a slow node has a value.
    chosen = [node for node in chosen if values[node.name].size]

    files = {f"{STIMULUS}.hex": _hex(design, STIMULUS, design.sample_format, stimulus)}
    files[f"{STIMULUS}.csv"] = _csv(np.arange(feed.frames), {STIMULUS: stimulus})
    tables = _tables(chosen)
    for node in chosen:
        files[f"{node.name}.hex"] = _hex(design, node.name, node.format, values[node.name])
    for clock, table in tables.items():
        frames = clock.frame_of(np.arange(clock.ticks(feed.frames)))
        files[table] = _csv(frames, {node.name: values[node.name] for node in chosen if node.clock == clock})
    arrays = [
        (STIMULUS, design.sample_format, stimulus),
        *((n.name, n.format, values[n.name]) for n in chosen),
    ]
    files[f"{prefix}_vectors.h"] = render(
        "vectors.h.j2",
        design,
        prefix,
        arrays=[{"name": n, "format": f, "shape": v.T.shape, "lines": _c_lines(v)} for n, f, v in arrays],
    )
    files["manifest.json"] = json.dumps(_manifest(design, feed, chosen, tables), indent=2) + "\n"
    write_folder(folder, files, force=force)
    return Path(folder)


def _tables(nodes: Sequence[Node]) -> dict[Clock, str]:
    """A CSV file for each clock."""
    tables: dict[Clock, str] = {}
    for clock in dict.fromkeys(node.clock for node in nodes):
        namesakes = sum(other.name == clock.name for other in tables)
        tables[clock] = f"each_{clock.name}{namesakes + 1 if namesakes else ''}.csv"
    return tables


def _hex(design: Design, name: str, format: Format, values: IntArray) -> str:
    words = values.T.ravel().view(np.uint64) & np.uint64((1 << format.bits) - 1)
    digits = -(-format.bits // 4)
    lines = np.full((len(words), digits + 1), ord("\n"), np.uint8)
    for place in range(digits):
        lines[:, place] = _HEX_DIGITS[words >> np.uint64(4 * (digits - 1 - place)) & np.uint64(15)]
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


def _manifest(
    design: Design, feed: Feed, nodes: Sequence[Node], tables: Mapping[Clock, str]
) -> dict[str, Any]:
    def entry(name: str, format: Format, lanes: Sequence[str], clock: Clock, table: str) -> dict[str, Any]:
        return {
            "hex": f"{name}.hex",
            "csv": table,
            "bits": format.bits,
            "fraction": format.fraction,
            "signed": format.signed,
            "lanes": list(lanes),
            "ticks": clock.ticks(feed.frames),
            "first_frame": clock.first,
            "frames_per_tick": clock.period,
        }

    channels = design.acquisition.channel_names
    return {
        "design": f"0x{design.id:08X}",
        "input": feed.name,
        "fs": design.acquisition.fs,
        "frames": feed.frames,
        STIMULUS: entry(STIMULUS, design.sample_format, channels, Clock("sample"), f"{STIMULUS}.csv"),
        "nodes": {n.name: entry(n.name, n.format, n.lanes, n.clock, tables[n.clock]) for n in nodes},
    }
