"""Candidate designs tried on one input. Each stage is remembered, so a candidate costs what it changes."""

import math
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.cache import Recent
from fxdetect._util.progress import shown_on
from fxdetect.datapath.precision import Check
from fxdetect.errors import messages_held
from fxdetect.filters.simulate import IntegerCascade
from fxdetect.fixed.arithmetic import Probe
from fxdetect.scoring.figures import counted
from fxdetect.seizure.floating.alarms import measure, step_times
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.datapath import DataPath, FeaturePath
from fxdetect.seizure.integer.simulator import BLOCK_VALUES
from fxdetect.seizure.integer.stages import CellStage, Decision, StepSums
from fxdetect.signals.recording import Recording

InnerAndEdge = tuple[IntArray, IntArray]  # inner and edge

_SHARE_WITHIN = 0.99


def fresh_probes(path: DataPath) -> dict[str, Probe]:
    return {name: Probe(node.format) for name, node in path.builder.nodes.items()}


def step_sums(
    path: DataPath, features: Sequence[FeaturePath], passed: Iterable[IntArray], every_row: bool
) -> list[InnerAndEdge]:
    """Those features' sums over the band-passed blocks: on their own channels, or else on `every_row`."""
    probes = fresh_probes(path)
    stages: list[StepSums] = []
    parts = []
    for block in passed:
        signals = [
            block
            if every_row or f.channels == path.channels
            else block[np.searchsorted(path.channels, f.channels)]
            for f in features
        ]
        stages = stages or [
            StepSums(f, path.timing, len(s), probes) for f, s in zip(features, signals, strict=True)
        ]
        parts.append([stage.process(signal)[:2] for stage, signal in zip(stages, signals, strict=True)])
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
    confirmed: BoolArray


class RecordingChecks:
    """One recording. Its samples are read again for each new filter, unless it may `keep_samples`."""

    def __init__(
        self, model: SeizureModel, recording: Recording, tolerance: float, keep_samples: bool, token: str = ""
    ) -> None:
        self._model, self._recording, self._tolerance = model, recording, tolerance
        self._keep_samples, self._token = keep_samples, token or uuid.uuid4().hex
        self._ideal, self._samples = cache(self._run_model), cache(lambda: list(self._read()))
        self._passed: Recent[list[IntArray]] = Recent(2)
        self._sums: dict[str, Recent[InnerAndEdge]] = {feature.name: Recent(3) for feature in model.features}
        self._outcomes: dict[str, Recent[_Outcome]] = {feature.name: Recent(3) for feature in model.features}

    def __reduce__(self) -> tuple[Any, ...]:
        return _revived, (self._model, self._recording, self._tolerance, self._keep_samples, self._token)

    def checks(self, path: DataPath, complete: bool) -> list[Check]:
        """Unless `complete`, it stops at the first feature that fails."""
        found: list[Check] = []
        confirmed = {}
        if not self._keep_samples:
            self._sum_in_one_pass(path)
        for feature in path.features:
            key = (path.bandpass, feature.sums, feature.window, feature.baseline)
            outcome = self._outcomes[feature.name].get(key, partial(self._outcome, path, feature))
            found += outcome.checks
            confirmed[f"{feature.name}.confirmed"] = outcome.confirmed.astype(np.int64)
            if not complete and not all(check.passed for check in outcome.checks):
                return found
        decided = Decision(path, fresh_probes(path)).process(confirmed)
        return [*found, self._detection_check(decided["detection"][0] > 0, decided["alarm"][0] > 0)]

    def _run_model(self) -> dict[str, Any]:
        """The model's values in counts, with steps last."""
        kept = ("features", "baseline", "detection", "alarm")
        blocks = [[block[name] for name in kept] for block in self._model.decisions(self._recording, True)]
        ideal = {
            name: np.concatenate(parts, axis=-1)
            for name, parts in zip(kept, zip(*blocks, strict=True), strict=True)
        }
        # Until there is a baseline, its floor stands in for it.
        ideal["baseline"] = np.fmax(
            ideal["baseline"], (self._model.floors / self._model.unit_scales)[..., None]
        )
        return ideal

    def _read(self) -> Iterator[IntArray]:
        # The model's pass has told the user all that there is to tell.
        blocks = self._model.acquisition.whole_blocks(self._recording, BLOCK_VALUES)
        while True:
            with messages_held(), shown_on(None):
                block = next(blocks, None)
            if block is None:
                return
            yield block

    def _band_passed(self, path: DataPath) -> Iterable[IntArray]:
        cascade = IntegerCascade(path.bandpass, len(path.channels), fresh_probes(path), primed=True)
        counts = self._samples() if self._keep_samples else self._read()
        blocks = (cascade.process(block[list(path.channels)])[0] for block in counts)
        return self._passed.get(path.bandpass, lambda: list(blocks)) if self._keep_samples else blocks

    def _sum_in_one_pass(self, path: DataPath) -> None:
        new = [f for f in path.features if (path.bandpass, f.sums) not in self._sums[f.name]]
        for feature, sums in zip(
            new, step_sums(path, new, self._band_passed(path), False) if new else (), strict=True
        ):
            self._sums[feature.name].put((path.bandpass, feature.sums), sums)

    def _outcome(self, path: DataPath, feature: FeaturePath) -> _Outcome:
        name, model, cells = feature.name, self._model, (list(feature.channels), feature.column)
        sums = self._sums[name].get(
            (path.bandpass, feature.sums),
            lambda: step_sums(path, [feature], self._band_passed(path), False)[0],
        )
        new = CellStage(feature, path.timing, slice(None), fresh_probes(path)).process(*sums)
        values, baseline = self._ideal()["features"][cells], self._ideal()["baseline"][cells]
        terms = model.terms_averaged(feature.feature)
        wrong = np.abs(new[name] * (feature.window.value.node.format.lsb / terms) - values)
        # A limit is set as a block ends, and is the model's from the next step on.
        limits = (
            baseline[:, path.timing.block_steps :: path.timing.block_steps] * model.factors[cells][:, None]
        )
        built = new[f"{name}.limit"][:, : limits.shape[1]] * (feature.baseline.limit.node.format.lsb / terms)
        checks = (
            self._within_tolerance(name, feature, wrong / np.maximum(np.abs(values), baseline)),
            self._within_tolerance(f"{name}.limit", feature, np.abs(built / limits - 1)),
        )
        return _Outcome(checks, new[f"{name}.confirmed"].astype(np.bool_))

    def _within_tolerance(self, node: str, feature: FeaturePath, errors: FloatArray) -> Check:
        rank = math.ceil(_SHARE_WITHIN * errors.shape[1]) - 1
        each = np.partition(errors, rank, axis=1)[:, rank]
        channel = feature.sums.term.node.lanes[int(each.argmax())]
        where = f"{channel!r} of {self._recording.name}"
        finding = f"99% of its values are within {each.max():.2%} of the model's, on {where}"
        return Check(node, "tolerance", float(each.max()) / self._tolerance, finding)

    def _detection_check(self, detection: BoolArray, alarm: BoolArray) -> Check:
        ideal, time = self._ideal(), step_times(self._model, self._recording)
        ours, theirs = (
            measure(self._model, self._recording, time, d) for d in (detection, ideal["detection"])
        )
        alarms, wanted = np.flatnonzero(alarm), np.flatnonzero(ideal["alarm"])
        kept = sum(bool(np.any(np.abs(alarms - step) <= 1)) for step in wanted)
        false, allowed = len(ours.false_alarm_times), len(theirs.false_alarm_times)
        passed = (
            not (theirs.caught & ~ours.caught).any()
            and false <= allowed
            and kept == len(wanted) == len(alarms)
        )
        finding = (
            f"on {self._recording.name} it catches {counted(ours.caught.sum(), 'seizure')} with "
            f"{counted(false, 'false alarm')}, and the model {theirs.caught.sum()} with {allowed}; it raises "
            f"{counted(len(alarms), 'alarm')}, and keeps {kept} of the model's {len(wanted)} within a step"
        )
        return Check("alarm", "detections", 0.0 if passed else math.inf, finding)


# A cluster's worker gets each candidate in a new message, and must find what it remembered from the last.
_on_this_worker: Recent[RecordingChecks] = Recent(64)


def _revived(
    model: SeizureModel, recording: Recording, tolerance: float, keep_samples: bool, token: str
) -> RecordingChecks:
    return _on_this_worker.get(
        token, lambda: RecordingChecks(model, recording, tolerance, keep_samples, token)
    )
