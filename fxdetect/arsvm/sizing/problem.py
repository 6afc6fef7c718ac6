"""The AR-SVM classifier in the word-length search: what can be chosen, and what must hold."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from operator import methodcaller

import numpy as np

from fxdetect._util.parallel import map_work
from fxdetect.arsvm.floating.model import ArSvmModel, CustomFeatureModel
from fxdetect.arsvm.integer.burg_path import largest_coefficient, rounding_reach
from fxdetect.arsvm.integer.datapath import FRONT, DataPath
from fxdetect.arsvm.integer.design import ArSvmDesign
from fxdetect.arsvm.sizing.recording_checks import RecordingChecks
from fxdetect.datapath.format_sources import ChosenFormats
from fxdetect.datapath.precision import Assessment, Check, Choice, Goals, Group, Knob, widest_choice
from fxdetect.detector.base import Design
from fxdetect.detector.observation import observed_peaks
from fxdetect.errors import InputError, option
from fxdetect.filters.sections import Section
from fxdetect.filters.sizing import filter_knobs, passband_check
from fxdetect.filters.stages import numbered
from fxdetect.fixed.format import Rounding
from fxdetect.signals.levels import at_level
from fxdetect.signals.recording import Recording

SAME_LABELS = 0.998
WITHIN_TOLERANCE = 0.99  # of the features, and of the certainties

_LONGEST_COEFFICIENT_FRACTION = 28
_KEPT_SAMPLES = 1 << 23  # over all recordings; with more, they are read again for each new set of features
# The others fill their range on any signal, or the proof of later ranges rests on it.
_SIZED_BY_OBSERVATION = (FRONT, "features", "scaled", "decision")


class ArSvmProblem:
    def __init__(self, model: ArSvmModel, recordings: Sequence[Recording], goals: Goals) -> None:
        if isinstance(model, CustomFeatureModel):
            raise InputError("a model with its own feature function has no firmware; use AR features")
        if goals.parameter_ranges is not None:
            raise InputError(f"{option('programmable')} is for the seizure detector; an AR-SVM design is not")
        self._model, self._recordings, self._goals = model, recordings, goals
        self._keep = sum(r.n_samples for r in recordings) * len(model.acquisition.channels) <= _KEPT_SAMPLES
        self._trials = {level: self._trials_at(level) for level in goals.levels}

    @cached_property
    def knobs(self) -> Sequence[Knob]:
        """At its widest each leaves room in 64 bits for the sums and products that it enters."""
        model, order, length = self._model, self._model.settings.order, self._model.framing.window
        svm = model.svm
        whole = largest_coefficient(order).bit_length() + 1
        fraction = min(24, (62 - whole) // 2)
        vector_bits, feature_bits = (count.bit_length() for count in svm.support_vectors.shape)
        signals = {
            "window": (4, min(24, (60 - length.bit_length()) // 2)),
            "reflection": (4, fraction + 2),
            "residual": ((2 * rounding_reach(length)).bit_length() + 1, 28),
            "features": (whole + 2, whole + fraction),
            "scaled": (4, min(26, (60 - feature_bits) // 2)),
            "distance": (6, 31),
            "kernel": (3, 23),
            "decision": (4, 36),
            "logit": (6, 22),
            "pair": (3, 16),
        }
        # Beside tiny coefficients, it is the intercept that fills a decision's sum.
        largest_dual = max(np.abs(svm.dual_coefficients).max(), 1e-30)
        _, intercept_bits = math.frexp(np.abs(svm.intercepts).max() / largest_dual)
        constants = {
            "scale": (2, min(20, 62 - whole - fraction)),
            "dual_coefficients": (2, max(min(28, 38 - max(vector_bits, intercept_bits)), 2)),
            "slopes": (2, 20),
        }
        if order == 1:
            del signals["residual"]
        knobs = _front_knobs(model.framing.sections) if model.framing.sections else []
        for name, (narrowest, widest) in (signals | constants).items():
            group: Group = "feature" if name in signals else "coefficient"
            # Only here is a rounding done often enough for a cruder one to save anything.
            roundings = (Rounding.NEAREST, Rounding.FLOOR)[: 1 + (name in ("window", "residual"))]
            knobs.append(
                Knob(name=name, group=group, narrowest=narrowest, widest=widest, roundings=roundings)
            )
        return knobs

    def design(self, choice: Choice) -> ArSvmDesign:
        return self._design(ChosenFormats(choice, self._peaks))

    def assess(self, design: Design, *, complete: bool = False) -> Assessment:
        assert isinstance(design, ArSvmDesign)
        framing, tolerance, checks = self._model.framing, self._goals.tolerance, []
        if framing.sections:
            low, high = (edge / framing.acquisition.fs for edge in framing.passband_hz)
            checks.append(
                passband_check(FRONT, framing.sections, design.datapath.front, (low, high), tolerance)
            )
            if not (checks[0].passed or complete):
                return Assessment(tuple(checks))
        errors: list[float] = []
        for level in self._trials:
            found = self._assess_at(design, level)
            checks, errors = [*checks, *found.checks], [*errors, found.error]
            if found.failures and not complete:
                break
        return Assessment(tuple(checks), max(errors))

    def advice(self, design: Design) -> None:
        return None

    def error_at(self, design: Design, level: float) -> float:
        assert isinstance(design, ArSvmDesign)
        return self._assess_at(design, level).error

    def _trials_at(self, level: float) -> list[RecordingChecks]:
        scaled = (at_level(self._model.acquisition, recording, level) for recording in self._recordings)
        return [RecordingChecks(self._model, recording, self._keep) for recording in scaled]

    def _assess_at(self, design: ArSvmDesign, level: float) -> Assessment:
        outcomes = map_work(methodcaller("run", design), self._trials.get(level) or self._trials_at(level))
        windows, changed = sum(len(o.certainty) for o in outcomes), sum(o.changed_labels for o in outcomes)
        where = f", at {level:g} times the level" * (level != 1)
        finding = f"{1 - changed / windows:.2%} of {windows} windows get the model's label{where}"
        checks = [Check("label", "same labels", round(changed / windows / (1 - SAME_LABELS), 9), finding)]
        for name in ("features", "certainty"):
            error = float(np.quantile(np.concatenate([getattr(o, name) for o in outcomes]), WITHIN_TOLERANCE))
            finding = f"{WITHIN_TOLERANCE:.0%} of the windows are within {error:.2g} of the model's{where}"
            checks.append(Check(name, "tolerance", error / self._goals.tolerance, finding))
        return Assessment(tuple(checks), changed / windows)

    @cached_property
    def _peaks(self) -> dict[str, float] | None:
        if self._goals.ranges == "proven":
            return None

        def proven(choice: Choice) -> ArSvmDesign:
            return self._design(ChosenFormats(choice))

        widest = proven(widest_choice(self.knobs, proven))
        peaks = observed_peaks(
            widest,
            [at_level(self._model.acquisition, r, level) for level in self._trials for r in self._recordings],
            self._goals.guard_bits,
        )
        return {name: peak for name, peak in peaks.items() if name.startswith(_SIZED_BY_OBSERVATION)}

    def _design(self, formats: ChosenFormats) -> ArSvmDesign:
        DataPath(self._model, formats)
        return ArSvmDesign(formats=formats.formats, constants=formats.constants, model=self._model)


def _front_knobs(sections: Sequence[Section]) -> list[Knob]:
    """A small coefficient has a long fraction, and that times the widest state must fit 64 bits."""
    sizes = {f"{FRONT}.s{len(sections)}.gain": abs(sections[-1].gain)}
    for number, section in enumerate(sections, 1):
        sizes[f"{FRONT}.s{number}.a"] = max(abs(a - round(a)) for a in (section.a1, section.a2))
    most = {name: _LONGEST_COEFFICIENT_FRACTION + math.frexp(size)[1] for name, size in sizes.items()}
    knobs = filter_knobs(numbered(FRONT, sections))
    return [replace(k, widest=max(min(k.widest, most.get(k.name, k.widest)), k.narrowest)) for k in knobs]
