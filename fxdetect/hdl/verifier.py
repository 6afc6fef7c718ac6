"""Shows that Verilog equals the golden model, bit for bit, and measures its clocks and its area."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.output import StrPath
from fxdetect._util.parallel import map_threads
from fxdetect._util.progress import progress
from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design
from fxdetect.hdl.area import area_of
from fxdetect.hdl.generation import as_seizure_design, detector_sources, machine_for
from fxdetect.hdl.lockstep import Lockstep, Trial
from fxdetect.hdl.simulation import Model, compiled, models_of
from fxdetect.hdl.yosys import Sources, require_yosys, version
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.verification.feeds import Feed, Source, stimulus_feeds
from fxdetect.verification.findings import RUNS_OF_HOURS, target_result
from fxdetect.verification.loading import other_patients
from fxdetect.verification.results import HardwareCost, TargetResult, Verification

VERILOG = "verilog"

_STAGGERED_SAMPLES = 500_000


def verify_verilog(
    design: Design, recordings: Sequence[Source], rtl: StrPath | None, prefix: str | None, whole: bool
) -> Verification:
    """Of the Verilog in `rtl`, or else of freshly generated Verilog. `whole` adds the runs of many hours."""
    design = as_seizure_design(design)
    require_yosys()
    if rtl is None:
        sources = Sources.generated(detector_sources(design, prefix or "fxd"), prefix or "fxd")
    else:
        sources = Sources.in_folder(Path(rtl), prefix)
    models = models_of(design, sources)
    result, clocks = co_simulate(design, sources, models, planned_trials(design, recordings, whole))
    if not whole:
        result = replace(result, not_shown=(*result.not_shown, RUNS_OF_HOURS))
    if result.passed and result.unseen_nodes and rtl is None:
        result = replace(result, failure=f"node {result.unseen_nodes[0]} was never traced", mismatches=1)
    if result.passed:
        result = replace(result, hardware=HardwareCost(**clocks, **area_of(sources)))
    return Verification(design_id=design.id, subject=sources.what, targets={VERILOG: result})


def planned_trials(design: SeizureDesign, recordings: Sequence[Source], whole: bool) -> list[list[Trial]]:
    """Each list runs on a detector of its own. The longest stimulus has one, to run beside the others."""
    stimuli = [Trial(feed) for feed in stimulus_feeds(design)]
    longest = max(stimuli[1:], key=lambda trial: trial.feed.frames)
    if design.datapath.programmable:
        first = design.stimuli()[0]
        feed = Feed.whole(replace(first, name=f"{first.name}, with other parameters written"))
        stimuli[1:1] = [Trial(feed, as_seizure_design(other)) for other in other_patients(design)]
    if (channels := len(design.acquisition.channels)) > 1:
        stimuli.append(Trial(_staggered(longest.feed, channels)))
    alone = [*recordings, *(design.long_runs() if whole else ())]
    return [
        [trial for trial in stimuli if trial is not longest],
        [longest],
        *([Trial(Feed.whole(source))] for source in alone),
    ]


def _staggered(feed: Feed, channels: int) -> Feed:
    """Channels share all logic, and a step that reaches another's word shows only if the two differ."""
    assert isinstance(feed.source, Stimulus)
    counts = feed.source.cut(0, min(feed.frames, _STAGGERED_SAMPLES // channels))
    rolled = [np.roll(row, number * len(row) // channels) for number, row in enumerate(counts)]
    return Feed.whole(Stimulus(f"{feed.name}, with the channels out of step", np.array(rolled)))


def co_simulate(
    design: SeizureDesign, sources: Sources, models: Sequence[Model], trials: Sequence[Sequence[Trial]]
) -> tuple[TargetResult, dict[str, Any]]:
    """Also returns the clocks of the build that ships, as `HardwareCost` names them."""
    done = _run(design, sources, models[0], trials)
    if models[1:] and not any(each.findings.failure for each in done):
        plain = _run(design, sources, models[1], trials)
        for each in plain:
            each.findings.failure = each.findings.failure and f"{each.findings.failure} (only with TRACE = 0)"
            each.findings.runs.clear()
        found, done = [each.findings for each in (*done, *plain)], plain
    else:
        found = [each.findings for each in done]
    result = target_result(design, VERILOG, f"Yosys {version()}", found, ())
    result = replace(result, state_compared=len(models) == 1 and not result.unseen_nodes)
    return result, _clocks(design, done)


def _run(
    design: SeizureDesign, sources: Sources, model: Model, trials: Sequence[Sequence[Trial]]
) -> list[Lockstep]:
    machine, frames = machine_for(design), sum(trial.feed.frames for some in trials for trial in some)
    with (
        compiled(design, model, sources.what) as library,
        progress("verifying the Verilog", frames) as advance,
    ):

        def run(some: Sequence[Trial]) -> Lockstep:
            return Lockstep(design, machine, library, model.traced).run(some, advance)

        # Most faults show in the first list, within seconds.
        first = run(trials[0])
        return [first] if first.findings.failure else [first, *map_threads(run, trials[1:])]


def _clocks(design: SeizureDesign, done: Sequence[Lockstep]) -> dict[str, Any]:
    """The mean is over the recordings, or failing those the first stimulus. The worst frame is over all."""
    feeds = [counted for each in done for counted in each.clocks.by_feed]
    typical = [counted for counted in feeds if counted[0].is_recording] or feeds[:1]
    worst = max(each.clocks.worst_frame for each in done)
    return {
        "clocks_per_sample": sum(clocks for _, clocks, _ in typical) / max(sum(n for _, _, n in typical), 1),
        "worst_clocks_per_sample": worst / len(design.acquisition.channels),
        "clock_hz": worst * design.acquisition.fs,
    }
