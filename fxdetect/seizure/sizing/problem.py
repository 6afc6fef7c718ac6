"""The seizure detector in the word-length search: what can be chosen, and what must hold."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from fxdetect._util.cache import Recent
from fxdetect._util.parallel import map_work
from fxdetect.datapath.format_sources import ChosenFormats
from fxdetect.datapath.precision import Assessment, Check, Choice, Goals, Knob, widest_choice
from fxdetect.detector.base import Design
from fxdetect.detector.observation import observed_peaks
from fxdetect.filters.sizing import filter_knobs, passband_check
from fxdetect.fixed.format import Rounding
from fxdetect.seizure.floating.alarms import require_baseline
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.parameters import BANDPASS
from fxdetect.seizure.integer.datapath import DataPath, FeaturePath
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.sizing.recording_checks import RecordingChecks
from fxdetect.seizure.sizing.silence import Silence
from fxdetect.signals.recording import Recording

_KEPT_SAMPLES = 1 << 23  # over all recordings; with more, they are read again for each new filter
_FEATURE_NODES = (".term", ".step", "", ".block", ".baseline", ".limit")
_FACTOR_BITS = 11  # in a feature's smallest factor, at the widest
_FLOOR_TOLERANCE = 0.25  # the floor is a safeguard and no measurement, so it may be coarser
_NO_WEIGHT = 1e-12  # of the largest: what a solver leaves of zero


class SeizureProblem:
    def __init__(self, model: SeizureModel, recordings: Sequence[Recording], goals: Goals) -> None:
        for recording in recordings:
            require_baseline(model, recording)
        self._model, self._recordings, self._goals = model, recordings, goals
        sizes = np.abs(model.weights)
        used = sizes > _NO_WEIGHT * sizes.max() if goals.prune else sizes >= 0
        columns = {feature.name: used[:, i] for i, feature in enumerate(model.features)}
        self._cells = {
            name: tuple(np.flatnonzero(rows).tolist()) for name, rows in columns.items() if rows.any()
        }
        keep = sum(recording.n_samples for recording in recordings) * len(used) <= _KEPT_SAMPLES
        self._trials = [RecordingChecks(model, recording, goals.tolerance, keep) for recording in recordings]
        self._silence: Silence | None = None
        self._parts: Recent[Any] = Recent(1024)

    @cached_property
    def knobs(self) -> Sequence[Knob]:
        model, timing = self._model, self._model.timing
        knobs = filter_knobs(BANDPASS, len(model.filters[BANDPASS].sections))
        roundings = (Rounding.NEAREST, Rounding.FLOOR)
        for column, feature in enumerate(model.features):
            if feature.name not in self._cells:
                continue
            if feature.filter != BANDPASS:
                knobs += filter_knobs(feature.filter, len(model.filters[feature.filter].sections))
            factors = model.factors[self._cells[feature.name], column]
            factor_bits = _FACTOR_BITS + math.ceil(math.log2(factors.max() / factors.min()))
            # The longest sum of a node's values, and the baseline times its factor, must fit 64 bits.
            growth = max(
                timing.step, timing.block_steps, timing.window_steps * 2, timing.kept_blocks
            ).bit_length()
            widest = 62 - max(factor_bits, growth)
            knobs += [
                Knob(
                    name=feature.name + node, group="feature", narrowest=3, widest=widest, roundings=roundings
                )
                for node in _FEATURE_NODES
            ]
            knobs.append(Knob(name=f"{feature.name}.factor", group=None, narrowest=2, widest=factor_bits))
        cells = sum(map(len, self._cells.values()))
        return [*knobs, Knob(name="weight", group=None, narrowest=2, widest=max(16, 9 + cells.bit_length()))]

    def design(self, choice: Choice) -> SeizureDesign:
        return SeizureDesign._chosen(
            self._model, self._cells, ChosenFormats(choice, self._peaks, self._parts)
        )

    def assess(self, design: Design, *, complete: bool = False) -> Assessment:
        assert isinstance(design, SeizureDesign)
        checks = []
        for check in self._checks_without_recordings(design.datapath):
            checks.append(check)
            if not (check.passed or complete):
                return Assessment(tuple(checks))
        for found in map_work(partial(_try, design.datapath, complete), self._trials):
            checks += found
        features = [
            check.load for check in checks if check.constraint == "tolerance" and check.node in self._cells
        ]
        return Assessment(tuple(checks), max(features) * self._goals.tolerance)

    @cached_property
    def _peaks(self) -> dict[str, float] | None:
        if self._goals.ranges == "proven":
            return None

        def proven(choice: Choice) -> SeizureDesign:
            return SeizureDesign._chosen(self._model, self._cells, ChosenFormats(choice))

        return observed_peaks(
            proven(widest_choice(self.knobs, proven)), self._recordings, self._goals.guard_bits
        )

    def _checks_without_recordings(self, path: DataPath) -> Iterator[Check]:
        """These hold whatever the recordings happen to contain."""
        model, tolerance = self._model, self._goals.tolerance
        for name, built in path.filters.items():
            low, high = (edge / model.acquisition.fs for edge in model.filters[name].band_hz)
            yield passband_check(name, model.filters[name].sections, built, (low, high), tolerance)
        for feature in path.features:
            yield from self._constant_checks(path, feature)
        yield from self._decision_checks(path)
        self._silence = self._silence or Silence(path)
        for feature in path.features:
            yield self._silence.check(path, feature)

    def _decision_checks(self, path: DataPath) -> Iterator[Check]:
        """How far each can move the score against the threshold."""
        threshold, lsb = self._model.threshold, path.score.node.format.lsb
        errors = {
            "weight": np.abs(
                np.array(path.weight.values) * path.weight.format.lsb - path.ideal_weights
            ).sum(),
            "score": lsb * (path.score.shift > 0),
            # Any threshold up to the next score has the same effect.
            "threshold": max(path.threshold * lsb - threshold, threshold - (path.threshold + 1) * lsb, 0),
        }
        for name, error in errors.items():
            share = float(error / max(abs(threshold), np.abs(path.ideal_weights).max()))
            finding = f"its errors can add up to {share:.2%} of the threshold or the largest weight"
            yield Check(name, "constants", share / self._goals.tolerance, finding)

    def _constant_checks(self, path: DataPath, feature: FeaturePath) -> Iterator[Check]:
        baseline, count = feature.baseline, path.timing.baseline_blocks * path.timing.block_steps
        factors = np.array(baseline.factor.values) * baseline.factor.format.lsb * count
        floors = np.array(baseline.floors) * baseline.block.node.format.lsb
        for name, built, ideal, allowed in (
            (
                "factor",
                factors,
                self._model.factors[feature.channels, feature.column],
                self._goals.tolerance / 4,
            ),
            ("floor", floors, np.array(baseline.ideal_floors), max(_FLOOR_TOLERANCE, self._goals.tolerance)),
        ):
            wrong = float(np.abs(built / ideal - 1).max())
            yield Check(
                f"{feature.name}.{name}", "constants", wrong / allowed, f"it is off by up to {wrong:.2%}"
            )


def _try(path: DataPath, complete: bool, trial: RecordingChecks) -> list[Check]:
    return trial.checks(path, complete)
