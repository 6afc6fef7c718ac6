from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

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
from fxdetect.errors import InputError

if TYPE_CHECKING:
    from fxdetect.detector.base import Design, Detection, Model
    from fxdetect.signals.recording import Recording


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
    from fxdetect._util.output import stamp
    from fxdetect._util.parallel import map_work
    from fxdetect.io.folders import mark_as_detected
    from fxdetect.io.naming import events_names, is_folder, recording_names
    from fxdetect.io.tables.szcore import write_events, write_events_of

    loaded = load(detector)
    if nodes is not None and not (trace and isinstance(loaded, Design)):
        raise InputError("--nodes adds a design's nodes to the trace; give a design, and --trace")
    traced = (
        list(loaded.require_nodes(loaded.nodes if nodes == "all" else listed(nodes)))
        if isinstance(loaded, Design)
        else []
    )
    request = plotting.request("detect", loaded)
    inputs = Inputs(require_some(recordings), reading, loaded)
    plotted = inputs.only("--plot") if request else None
    several = len(inputs.paths) > 1 or is_folder(recordings[0])
    names = recording_names([Path(str(r)) for r in inputs.recordings], recordings)
    in_folder = output.is_dir() or (several and output.suffix.lower() != ".tsv")
    files = [output / name for name in events_names(names)] if in_folder else [output]
    traces = [trace and (trace.with_suffix("") / f"{name}.npz" if several else trace) for name in names]
    inputs.check_outputs({"events": files, "trace": traces, "page": [plotting.plot]}, detector, force=force)

    with running.started():
        tasks = [(recording, bool(trace)) for recording in inputs.recordings]
        found = {}
        # In batches, so that what is done is on disk before all is, and traces do not pile up.
        for start in range(0, len(tasks), batch := 4 if trace else 256):
            outcomes = map_work(
                partial(_detect, loaded, traced), tasks[start : start + batch], label="detecting"
            )
            for number, outcome in enumerate(outcomes, start):
                if isinstance(outcome, InputError):
                    inputs.leave_out(outcome)
                    continue
                found[names[number]] = recording, _ = inputs.recordings[number], outcome.events
                if in_folder or not several:
                    write_events(
                        files[number],
                        outcome.events,
                        duration_s=recording.end_s,
                        start_time=recording.start_time,
                    )
                    mark_as_detected(files[number])
                if path := traces[number]:
                    outcome.save(path)
                    stamp(path)
        if several and not in_folder:
            write_events_of(
                output, [(name, events, r.end_s, r.start_time) for name, (r, events) in found.items()]
            )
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


def _detect(
    detector: "Model | Design", nodes: list[str], task: "tuple[Recording, bool]"
) -> "Detection | InputError":
    from dataclasses import replace

    from fxdetect import Design, trace_nodes

    recording, trace = task
    try:
        found = detector.detect(recording, trace=trace)
        if nodes and isinstance(detector, Design):
            integers = {
                f"node.{name}": trace.val.T for name, trace in trace_nodes(detector, recording, nodes).items()
            }
            return replace(found, traces={**found.traces, **integers})
    except InputError as error:
        return error
    return found if trace else replace(found, time=found.time[:0].copy(), traces={})
