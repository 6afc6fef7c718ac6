"""The seizure detector in the word-length search: what can be chosen, and what must hold."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from fxdetect._util.cache import Recent
from fxdetect._util.parallel import map_work
from fxdetect.datapath.format_sources import ChosenFormats, ReprogrammedFormats
from fxdetect.datapath.precision import (
    Assessment,
    Check,
    Choice,
    Goals,
    Knob,
    Ranges,
    SizedFor,
    widest_choice,
)
from fxdetect.detector.base import Design
from fxdetect.detector.observation import observed_peaks
from fxdetect.errors import messages_held
from fxdetect.filters.sizing import filter_knobs, passband_check, stopband_check
from fxdetect.filters.stages import numbered
from fxdetect.fixed.format import Rounding
from fxdetect.seizure.floating.alarms import require_baseline
from fxdetect.seizure.floating.chain import BANDPASS
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.context import CellChannels
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.settings import MUSCLE, TOTAL_POWER
from fxdetect.seizure.sizing.advice import signal_range_advice
from fxdetect.seizure.sizing.decision import DecisionSizing
from fxdetect.seizure.sizing.ranges import hardest_patient, parameter_ranges
from fxdetect.seizure.sizing.ratio import RatioSizing
from fxdetect.seizure.sizing.recording_checks import RecordingChecks
from fxdetect.seizure.sizing.silence import Silence
from fxdetect.seizure.sizing.vote import VoteSizing
from fxdetect.signals.levels import at_level
from fxdetect.signals.recording import Recording

_KEPT_SAMPLES = 1 << 23  # over all recordings; with more, they are read again for each new filter
_NO_WEIGHT = 1e-12  # of the largest: what a solver leaves of zero


_DECISIONS: Mapping[str, Callable[[SeizureModel, CellChannels, Goals, Ranges], DecisionSizing]] = {
    "vote": VoteSizing,
    "ratio": RatioSizing,
}


class SeizureProblem:
    def __init__(self, model: SeizureModel, recordings: Sequence[Recording], goals: Goals) -> None:
        for recording in recordings:
            require_baseline(model, recording)
        self._model, self._recordings, self._goals = model, recordings, goals
        programmable = goals.parameter_ranges is not None
        self._ranges = (
            {} if goals.parameter_ranges is None else parameter_ranges(model, goals.parameter_ranges)
        )
        self._cells = _cells(model, goals.prune and not programmable)
        self._decision = _DECISIONS[model.settings.decision](model, self._cells, goals, self._ranges)
        self._keep_samples = sum(each.n_samples for each in recordings) * len(model.weights) <= _KEPT_SAMPLES
        self._trials = {level: self._trials_at(level) for level in goals.levels}
        self._hardest: tuple[SeizureModel, list[RecordingChecks]] | None = None
        if programmable:
            hardest, level = hardest_patient(model, self._ranges)
            self._hardest = hardest, self._trials_at(level / goals.level_range, hardest)
        self._silence: Silence | None = None
        self._parts: Recent[Any] = Recent(1024)

    @cached_property
    def knobs(self) -> Sequence[Knob]:
        model, timing = self._model, self._model.timing
        used = [feature for feature in model.features if feature.name in self._cells]
        knobs = filter_knobs(model.chain.front)
        knobs += filter_knobs(model.chain.halfbands_for(feature.filter for feature in used))
        # The longest sum of a node's values must fit 64 bits, and so must its product with a short constant.
        longest = max(timing.step, timing.block_steps, timing.window_steps * 2, timing.kept_blocks)
        widest, roundings = 62 - max(longest.bit_length(), 11), (Rounding.NEAREST, Rounding.FLOOR)
        for feature in used:
            if feature.filter != BANDPASS:
                knobs += filter_knobs(numbered(feature.filter, model.filters[feature.filter].sections))
            knobs += [
                Knob(
                    name=feature.name + node, group="feature", narrowest=3, widest=widest, roundings=roundings
                )
                for node in (".term", ".step", "")
            ]
            knobs += self._decision.cell_knobs(feature.name, widest)
        return [*knobs, *self._decision.knobs()]

    def design(self, choice: Choice) -> SeizureDesign:
        return self._design(ChosenFormats(choice, self._peaks, self._parts, self._ranges))

    def assess(self, design: Design, *, complete: bool = False) -> Assessment:
        assert isinstance(design, SeizureDesign)
        checks = []
        for check in self._checks_without_recordings(design.datapath):
            checks.append(check)
            if not (check.passed or complete):
                return Assessment(tuple(checks))
        for trials, path in self._runs(design):
            checks += self._run(trials, path, complete)
            if not complete and not all(check.passed for check in checks):
                break
        # Of two failures, the one on the recordings as they are tells the user more.
        checks.sort(key=lambda check: check.node == "detection")
        return Assessment(tuple(checks), self._error(checks))

    def advice(self, design: Design) -> str | None:
        assert isinstance(design, SeizureDesign)
        return signal_range_advice(design.datapath, self._recordings)

    def error_at(self, design: Design, level: float) -> float:
        assert isinstance(design, SeizureDesign)
        trials = self._trials.get(level) or self._trials_at(level)
        return self._error(self._run(trials, design.datapath, complete=True))

    def _design(self, formats: ChosenFormats) -> SeizureDesign:
        sized_for = SizedFor(tolerance=self._goals.tolerance, level_range=self._goals.level_range)
        return SeizureDesign._chosen(self._model, self._cells, formats, sized_for if self._ranges else None)

    def _runs(self, design: SeizureDesign) -> Iterator[tuple[list[RecordingChecks], DataPath]]:
        if self._hardest:
            model, trials = self._hardest
            yield trials, DataPath(model, design.cells, ReprogrammedFormats(design.formats, design.constants))
        for trials in self._trials.values():
            yield trials, design.datapath

    def _trials_at(self, level: float, other: SeizureModel | None = None) -> list[RecordingChecks]:
        model, tolerance = other or self._model, self._goals.tolerance
        decision = _DECISIONS[model.settings.decision](model, self._cells, self._goals, self._ranges)
        with messages_held():  # the recordings as they are say all that there is to say
            scaled = [at_level(model.acquisition, recording, level) for recording in self._recordings]
        exact = level == 1 and other is None
        return [
            RecordingChecks(model, each, decision, tolerance, self._keep_samples, not exact)
            for each in scaled
        ]

    def _run(self, trials: Sequence[RecordingChecks], path: DataPath, complete: bool) -> list[Check]:
        return [check for found in map_work(partial(_try, path, complete), trials) for check in found]

    def _error(self, checks: Sequence[Check]) -> float:
        loads = (
            check.load for check in checks if check.constraint == "tolerance" and check.node in self._cells
        )
        return max(loads, default=math.nan) * self._goals.tolerance

    @cached_property
    def _peaks(self) -> dict[str, float] | None:
        if self._goals.ranges == "proven":
            return None

        def proven(choice: Choice) -> SeizureDesign:
            return self._design(ChosenFormats(choice, ranges=self._ranges))

        # The loudest level sets most peaks, but clipping can lower some.
        recordings = [trial.recording for trials in self._trials.values() for trial in trials]
        return observed_peaks(proven(widest_choice(self.knobs, proven)), recordings, self._goals.guard_bits)

    def _checks_without_recordings(self, path: DataPath) -> Iterator[Check]:
        """These hold whatever the recordings happen to contain."""
        model, tolerance = self._model, self._goals.tolerance
        for name, built in path.filters.items():
            spec = model.filters[name]
            band = spec.band_in_cycles(model.acquisition.fs)
            yield passband_check(name, spec.sections, built, band, tolerance)
            if not all(section.has_whole_taps for section in spec.sections):
                yield stopband_check(name, spec.sections, built, tolerance)
        yield from self._decision.constant_checks(path)
        # Behind the guard, nothing that the filters do in silence counts.
        for feature in () if path.guard else path.features:
            self._silence = self._silence or Silence(path)
            yield self._silence.check(path, feature, self._decision.least_limit(path, feature))


def _cells(model: SeizureModel, prune: bool) -> CellChannels:
    sizes, names = np.abs(model.weights), model.settings.feature_names
    used = sizes > _NO_WEIGHT * sizes.max() if prune else sizes >= 0
    if model.settings.muscle_veto:
        used[:, [names.index(MUSCLE), names.index(TOTAL_POWER)]] = True
    return {
        name: tuple(np.flatnonzero(rows).tolist())
        for name, rows in zip(names, used.T, strict=True)
        if rows.any()
    }


def _try(path: DataPath, complete: bool, trial: RecordingChecks) -> list[Check]:
    return trial.checks(path, complete)
