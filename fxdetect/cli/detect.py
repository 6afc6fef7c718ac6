from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from fxdetect._util.output import is_own_output, stamp
from fxdetect._util.parallel import map_work
from fxdetect.cli.inputs import Inputs, require_some
from fxdetect.cli.options import (
    PLOTTING,
    READING,
    RUNNING,
    Force,
    Json,
    Output,
    Plotting,
    Reading,
    Running,
    listed,
)
from fxdetect.cli.terminal import print_json, say
from fxdetect.errors import InputError, messages_held

if TYPE_CHECKING:
    from fxdetect.detector.base import Design, Detection, Model
    from fxdetect.events import Event
    from fxdetect.signals.recording import Recording

# By name, a recording and the events that were found in it.
_Found = dict[str, "tuple[Recording, Sequence[Event]]"]


def run(
    detector: Path,
    /,
    *recordings: Path,
    output: Output,
    trace: Path | None = None,
    nodes: str | None = None,
    force: Force = False,
    json: Json = False,
    plotting: Plotting = PLOTTING,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Find events with a model or a design.

    Args:
        detector: A model or a design.
        recordings: Recordings, or folders of them.
        output: A .tsv file for the events, or a folder, which gets a file for each recording.
        trace: An .npz file for the features and decisions. Several recordings get a folder of that name.
        nodes: Nodes of a design whose integers go into that file too, as A,B, or all.
    """
    from fxdetect import Design, load
    from fxdetect.io.folders import mark_as_detected
    from fxdetect.io.naming import events_names, is_folder, recording_names

    loaded, traced = load(detector), list[str]()
    if nodes is not None:
        if not (trace and isinstance(loaded, Design)):
            raise InputError("--nodes adds a design's nodes to the trace; give a design, and --trace")
        traced += loaded.require_nodes(loaded.nodes if nodes == "all" else listed(nodes))
    request = plotting.request("detect", loaded)
    inputs = Inputs(require_some(recordings), reading, loaded)
    plotted = inputs.only("--plot") if request else None
    several = len(inputs.paths) > 1 or is_folder(recordings[0])
    names = recording_names([Path(str(r)) for r in inputs.recordings], recordings)
    named = dict(zip(names, inputs.recordings, strict=True))
    in_folder = output.is_dir() or (several and output.suffix.lower() != ".tsv")
    as_table = several and not in_folder
    paths = [output / file for file in events_names(names)] if in_folder else [output] * len(names)
    files = dict(zip(names, paths, strict=True))
    traces = {name: trace.with_suffix("") / f"{name}.npz" if several else trace for name in names if trace}

    def is_up_to_date(path: Path) -> bool:
        return _holds_detections(path, loaded, {n: r for n, r in named.items() if files[n] == path}, as_table)

    with running.started():
        targets = [output] if as_table else paths
        # A file with no stamp, such as a copy, is left alone if there is nothing to change in it.
        kept = set() if force else set(takewhile(is_up_to_date, filter(_is_unstamped, targets)))
        written = [path for path in targets if path not in kept]
        inputs.check_outputs(
            {"events": written, "trace": traces.values(), "page": [plotting.plot]}, detector, force=force
        )
        found: _Found = {}
        for name, outcome in _outcomes(loaded, named, traced if trace else None):
            if isinstance(outcome, InputError):
                inputs.leave_out(outcome)
                continue
            found[name] = named[name], outcome.events
            if not as_table and files[name] not in kept:
                _write_events(files[name], {name: found[name]}, as_table)
                mark_as_detected(files[name])
            if trace:
                outcome.save(traces[name])
                stamp(traces[name])
        if as_table and not kept:
            _write_events(output, found, as_table)
            mark_as_detected(output)
        if request and plotted:
            from fxdetect.views.commands import for_detect, save

            save(request, for_detect(request, loaded, plotted))
    counts = {name: len(events) for name, (_, events) in found.items()}
    if json:
        print_json({"events": sum(counts.values()), "recordings": counts, "output": str(output)})
    else:
        where = f"{len(counts)} recordings" if len(counts) > 1 else next(iter(counts))
        say(f"events found in {where}: {sum(counts.values())}; written to {output}")
    return inputs.status


def _outcomes(
    detector: "Model | Design", recordings: Mapping[str, "Recording"], nodes: list[str] | None
) -> Iterator[tuple[str, "Detection | InputError"]]:
    """In batches, so that what is done is on disk before all is, and traces do not pile up.

    With `nodes`, even none, each detection keeps its traces.
    """
    names, size = list(recordings), 256 if nodes is None else 4
    for start in range(0, len(names), size):
        batch = names[start : start + size]
        some = [recordings[name] for name in batch]
        yield from zip(
            batch, map_work(partial(_detect, detector, nodes), some, label="detecting"), strict=True
        )


def _detect(
    detector: "Model | Design", nodes: list[str] | None, recording: "Recording"
) -> "Detection | InputError":
    from fxdetect import Design, trace_nodes

    try:
        found = detector.detect(recording, trace=nodes is not None)
        if nodes and isinstance(detector, Design):
            integers = {
                f"node.{name}": trace.val.T for name, trace in trace_nodes(detector, recording, nodes).items()
            }
            return replace(found, traces={**found.traces, **integers})
    except InputError as error:
        return error
    return replace(found, time=found.time[:0].copy(), traces={}) if nodes is None else found


def _write_events(path: Path, found: _Found, as_table: bool) -> None:
    from fxdetect.io.tables.szcore import write_events, write_events_of

    if as_table:
        write_events_of(path, [(name, events, r.end_s, r.start_time) for name, (r, events) in found.items()])
    else:
        ((recording, events),) = found.values()
        write_events(path, events, duration_s=recording.end_s, start_time=recording.start_time)


def _is_unstamped(path: Path) -> bool:
    from fxdetect.io.folders import holds_only_events

    return path.is_file() and holds_only_events(path) and not is_own_output(path)


def _holds_detections(
    path: Path, detector: "Model | Design", recordings: Mapping[str, "Recording"], as_table: bool
) -> bool:
    """Whether the file has, line for line, what would be written to it."""
    with TemporaryDirectory(prefix="fxdetect-") as folder, messages_held():
        found: _Found = {
            name: (recordings[name], outcome.events)
            for name, outcome in _outcomes(detector, recordings, None)
            if not isinstance(outcome, InputError)
        }
        if not found:
            return False
        _write_events(again := Path(folder, "events.tsv"), found, as_table)
        return again.read_bytes().splitlines() == path.read_bytes().splitlines()
