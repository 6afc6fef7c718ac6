"""Shows that Verilog equals the golden model, bit for bit, and measures its clocks and its area."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.output import StrPath
from fxdetect._util.parallel import map_threads
from fxdetect._util.progress import progress
from fxdetect.detector.base import Design
from fxdetect.errors import InputError
from fxdetect.hdl.area import area_of
from fxdetect.hdl.generation import as_seizure_design, detector_sources, machine_for
from fxdetect.hdl.lockstep import Lockstep, Trial
from fxdetect.hdl.simulation import Model, compiled, models_of
from fxdetect.hdl.yosys import Sources, require_yosys, version
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.verification.feeds import Feed, Source, stimulus_feeds
from fxdetect.verification.results import HardwareCost, TargetResult, Verification

VERILOG = "verilog"

_TIMES = ("confirm", "hold")  # parameters that the model must agree with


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
        stimuli[1:1] = other_patients(design)
    alone = [*recordings, *(design.long_runs() if whole else ())]
    return [
        [trial for trial in stimuli if trial is not longest],
        [longest],
        *([Trial(Feed.whole(source))] for source in alone),
    ]


def other_patients(design: SeizureDesign) -> list[Trial]:
    """Parameters near the design's, which keep it busy, and then at each end of their limits."""
    model, random, trials = design.model, np.random.default_rng(0), []
    step_s, first = model.timing.step / model.acquisition.fs, design.stimuli()[0]
    for what, end in (
        ("other parameters", None),
        ("the least parameters", 0),
        ("the greatest parameters", 1),
    ):
        constants = dict(design.constants)
        for name, constant in design.constants.items():
            if limits := constant.limits:
                near = (value + round(value * random.uniform(-0.3, 0.3)) + 1 for value in constant.values)
                # A time at its limit would outlast the stimulus.
                moved = near if end is None or name in _TIMES else (limits[end] for _ in constant.values)
                values = tuple(min(max(value, limits[0]), limits[1]) for value in moved)
                constants[name] = replace(constant, values=values)
        confirm_s, hold_s = (constants[n].values[0] * step_s if n in constants else 0.0 for n in _TIMES)
        try:
            other = replace(model, confirm_s=confirm_s, settings=replace(model.settings, hold_s=hold_s))
        except InputError:  # a time is at the most that a model can have
            other, constants = model, constants | {n: design.constants[n] for n in _TIMES if n in constants}
        feed = Feed.whole(replace(first, name=f"{first.name}, with {what} written"))
        trials.append(Trial(feed, replace(design, model=other, constants=constants)))
    return trials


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
    failed = next((findings for findings in found if findings.failure), found[0])
    seen = set().union(*(findings.seen for findings in found))
    result = TargetResult(
        name=VERILOG,
        built_by=f"Yosys {version()}",
        values_compared=sum(findings.values_compared for findings in found),
        mismatches=sum(findings.mismatches for findings in found),
        failure=failed.failure,
        mismatch=failed.mismatch,
        unseen_nodes=tuple(name for name in design.nodes if name not in seen),
        runs=tuple(run for findings in found for run in findings.runs),
        results_alone=seen <= {*design.outputs},
        state_compared=len(models) == 1 and seen == design.nodes.keys(),
    )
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
