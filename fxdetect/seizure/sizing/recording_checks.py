"""Candidate designs tried on one input. Each stage is remembered, so a candidate costs what it changes."""

import math
import uuid
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.cache import Recent
from fxdetect._util.progress import shown_on
from fxdetect._util.wording import counted
from fxdetect.datapath.builder import INPUT
from fxdetect.datapath.precision import Check
from fxdetect.errors import messages_held
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.floating.alarms import measure, step_times
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.blocks import Schedule, Scheduler
from fxdetect.seizure.integer.datapath import MUTED, DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.guard import InputStage
from fxdetect.seizure.integer.simulator import BLOCK_VALUES
from fxdetect.seizure.integer.stages import Results, Windows, decision_stage
from fxdetect.seizure.integer.sums import FrontStage, InnerAndEdge, Passed, StepSums
from fxdetect.seizure.sizing.decision import DecisionSizing, Ideal
from fxdetect.signals.recording import Recording

_SHARE_WITHIN = 0.99
_HAIR = 0.1  # of the tolerance: a score this near its threshold is too close to call at any width


class FreshProbes(dict[str, Probe]):
    """Each is made when it is first asked for, since a candidate runs only the stages that it changes."""

    def __init__(self, path: DataPath) -> None:
        self._nodes = path.builder.nodes

    def __missing__(self, name: str) -> Probe:
        return self.setdefault(name, Probe(self._nodes[name].format))


def sums_key(path: DataPath, feature: FeaturePath) -> Hashable:
    """All that a feature's step sums depend on, besides the input."""
    return path.feeding(feature.sums.depth), feature.sums


def step_sums(
    path: DataPath, features: Sequence[FeaturePath], passed: Iterable[list[Passed]], rows: Sequence[int] = ()
) -> list[InnerAndEdge]:
    """Those features' sums over the band-passed blocks: on those `rows`, or else on their own channels."""
    stage = StepSums([(feature, rows or feature.rows) for feature in features], FreshProbes(path))
    parts = [stage.process(block)[0] for block in passed]
    return [
        (
            np.concatenate([inner for inner, _ in own], axis=1),
            np.concatenate([edge for _, edge in own], axis=1),
        )
        for own in zip(*parts, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class _Outcome:
    checks: tuple[Check, Check]
    nodes: dict[str, NDArray[Any]]


class RecordingChecks:
    """One recording. Its samples are read again for each new filter, unless it may `keep_samples`."""

    def __init__(
        self,
        model: SeizureModel,
        recording: Recording,
        decision: DecisionSizing,
        tolerance: float,
        keep_samples: bool,
        scaled: bool,
        token: str = "",
    ) -> None:
        """On a recording that is `scaled`, only the detections that are not marginal must be kept.

        A `token` makes it a copy of another, on a cluster's worker.
        """
        self._token = token or uuid.uuid4().hex
        self._arguments = model, recording, decision, tolerance, keep_samples, scaled
        self._model, self.recording, self._decision = model, recording, decision
        self._tolerance, self._keep_samples, self._scaled = tolerance, keep_samples, scaled
        self._ideal, self._clear = cache(self._run_model), cache(self._clear_detections)
        self._samples: list[IntArray] = []
        self._schedule: Schedule | None = None
        self._passed: Recent[list[list[Passed]]] = Recent(2)
        self._sums: dict[str, Recent[InnerAndEdge]] = {feature.name: Recent(3) for feature in model.features}
        self._outcomes: dict[str, Recent[_Outcome]] = {feature.name: Recent(3) for feature in model.features}

    def __reduce__(self) -> tuple[Any, ...]:
        return _revived, (*self._arguments, self._token)

    def checks(self, path: DataPath, complete: bool) -> list[Check]:
        """Unless `complete`, it stops at the first feature that fails."""
        found: list[Check] = []
        nodes: dict[str, NDArray[Any]] = {}
        if not self._keep_samples:
            self._sum_in_one_pass(path)
        for feature in path.features:
            key = (sums_key(path, feature), feature.window, self._decision.cell_key(path, feature))
            outcome = self._outcomes[feature.name].get(key, partial(self._outcome, path, feature))
            found += outcome.checks
            nodes |= outcome.nodes
            if not complete and not all(check.passed for check in outcome.checks):
                return found
        assert self._schedule
        probes = FreshProbes(path)
        decided = decision_stage(path, probes).decide(nodes, self._schedule)
        errors = self._decision.score_errors(path.score.node.real(decided["score"]), self._ideal())
        if errors is not None:
            found.append(self._within_tolerance("score", (), errors))
        if self._scaled:
            return [*found, self._clear_detection_check(decided["detection"][0] > 0)]
        alarm = Results(path, probes).process(decided["detection"], self._schedule)["alarm"]
        return [*found, self._detection_check(decided["detection"][0] > 0, alarm[0] > 0, errors is not None)]

    def _run_model(self) -> Ideal:
        """The model's values in counts, with steps last."""
        with messages_held() if self._scaled else nullcontext():
            blocks = list(self._model.decisions(self.recording, True))
        return {name: np.concatenate([block[name] for block in blocks], axis=-1) for name in blocks[0]}

    def _clear_detections(self, margin: float) -> tuple[BoolArray, BoolArray]:
        return self._decision.clear_detections(self._ideal(), margin)

    def _read(self, path: DataPath) -> Iterator[IntArray]:
        """What the filters see. Neither this nor the schedule depends on the candidate."""
        blocks = self._model.acquisition.whole_blocks(self.recording, BLOCK_VALUES, blanks=bool(path.guard))
        stage, muted = InputStage(path, len(path.channels), FreshProbes(path)), []
        while True:
            # The model's pass tells the user all that there is to tell.
            with messages_held(), shown_on(None):
                block = next(blocks, None)
            if block is None:
                break
            new = stage.process(block[list(path.channels)])
            muted += [new[MUTED] > 0] if path.guard else []
            yield new[INPUT]
        shape = len(path.channels), len(step_times(self._model, self.recording))
        self._schedule = Scheduler(path.timing, shape[0]).plan(
            np.hstack(muted) if muted else np.zeros(shape, np.bool_)
        )

    def _band_passed(self, path: DataPath) -> Iterable[list[Passed]]:
        front = FrontStage(path, len(path.channels), FreshProbes(path))
        if self._keep_samples and not self._samples:
            self._samples = list(self._read(path))
        blocks = (front.process(block)[0] for block in self._samples or self._read(path))
        return (
            self._passed.get((path.front, path.halfbands), lambda: list(blocks))
            if self._keep_samples
            else blocks
        )

    def _sum_in_one_pass(self, path: DataPath) -> None:
        if new := [f for f in path.features if sums_key(path, f) not in self._sums[f.name]]:
            for feature, sums in zip(new, step_sums(path, new, self._band_passed(path)), strict=True):
                self._sums[feature.name].put(sums_key(path, feature), sums)

    def _outcome(self, path: DataPath, feature: FeaturePath) -> _Outcome:
        name, model, cells = feature.name, self._model, feature.cells
        sums = self._sums[name].get(
            sums_key(path, feature),
            lambda: step_sums(path, [feature], self._band_passed(path))[0],
        )
        assert self._schedule
        probes, ideal = FreshProbes(path), self._ideal()
        new = {name: Windows(feature, path.timing, probes).process(*sums)[name]}
        new |= decision_stage(path, probes).cells(feature, new[name], self._schedule)
        values = ideal["features"][cells]
        # Until there is a baseline, its floor stands in for it.
        baseline = np.fmax(ideal["baseline"][cells], model.floors_in_counts[cells][:, None])
        wrong = np.abs(new[name] * feature.lsb - values)
        errors = wrong / np.maximum(np.abs(values), baseline) * ~ideal["muted"][cells[0]]
        node, own_errors = self._decision.cell_errors(path, feature, new, self._schedule, ideal)
        lanes = feature.value.lanes
        checks = (
            self._within_tolerance(name, lanes, errors),
            self._within_tolerance(node, lanes, np.nan_to_num(own_errors)),
        )
        return _Outcome(checks, self._decision.kept(feature, new))

    def _within_tolerance(self, node: str, lanes: Sequence[str], errors: FloatArray) -> Check:
        rank = math.ceil(_SHARE_WITHIN * errors.shape[1]) - 1
        each = np.partition(errors, rank, axis=1)[:, rank]
        where = (f"{lanes[int(each.argmax())]!r} of " if lanes else "") + self.recording.name
        finding = f"99% of its values are within {each.max():.2%} of the model's, on {where}"
        return Check(node, "tolerance", float(each.max()) / self._tolerance, finding)

    def _clear_detection_check(self, detection: BoolArray, share: float = 1) -> Check:
        sure, possible = self._clear(share * self._tolerance)
        wrong = int(np.count_nonzero(sure & ~detection | detection & ~possible))
        finding = f"on {self.recording.name} it turns {counted(wrong, 'step')} that the model decides clearly"
        return Check("detection", "detections", math.inf if wrong else 0.0, finding)

    def _detection_check(self, detection: BoolArray, alarm: BoolArray, smooth: bool) -> Check:
        """A `smooth` score can graze its threshold."""
        ideal, time = self._ideal(), step_times(self._model, self.recording)
        ours, theirs = (
            measure(self._model, self.recording, time, d) for d in (detection, ideal["detection"])
        )
        alarms, wanted = np.flatnonzero(alarm), np.flatnonzero(ideal["alarm"])
        kept = sum(bool(np.any(np.abs(alarms - step) <= 1)) for step in wanted)
        false, allowed = len(ours.false_alarm_times), len(theirs.false_alarm_times)
        passed = (
            not (theirs.caught & ~ours.caught).any()
            and false <= allowed
            and kept == len(wanted) == len(alarms)
        ) or (smooth and self._clear_detection_check(detection, _HAIR).passed)
        finding = (
            f"on {self.recording.name} it catches {counted(ours.caught.sum(), 'seizure')} with "
            f"{counted(false, 'false alarm')}, and the model {theirs.caught.sum()} with {allowed}; it raises "
            f"{counted(len(alarms), 'alarm')}, and keeps {kept} of the model's {len(wanted)} within a step"
        )
        return Check("alarm", "detections", 0.0 if passed else math.inf, finding)


# A cluster's worker gets each candidate in a new message, and must find what it remembered from the last.
_on_this_worker: Recent[RecordingChecks] = Recent(64)


def _revived(*arguments: Any) -> RecordingChecks:
    return _on_this_worker.get(arguments[-1], partial(RecordingChecks, *arguments))
