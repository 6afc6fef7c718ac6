"""The SzCORE framework's scores, by the `timescoring` package with its defaults."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from fxdetect._util.arrays import FloatArray
from fxdetect._util.tables import Table
from fxdetect._util.wording import counted
from fxdetect.errors import InputError, note, option, warn
from fxdetect.scoring.figures import plain, ratio, shown

_DAY_S = 86_400
_MAX_DAYS = 100  # of one recording: timescoring holds masks of all of it
_SUBJECT = re.compile(r"(?:^|[/\\])(sub-[^/\\_.]+)")
_AVERAGED = {
    "precision": "precision",
    "recall": "recall",
    "f1": "F1",
    "false_positives_per_day": "false positives a day",
}


@dataclass(frozen=True)
class SzcoreCounts:
    """Counted in events, or in one-second samples. `days` is NaN if a duration is not known."""

    references: int
    true_positives: int
    false_positives: int
    days: float

    @property
    def precision(self) -> float:
        return ratio(self.true_positives, self.true_positives + self.false_positives)

    @property
    def recall(self) -> float:
        return ratio(self.true_positives, self.references)

    @property
    def f1(self) -> float:
        return ratio(2 * self.true_positives, self.true_positives + self.false_positives + self.references)

    @property
    def false_positives_per_day(self) -> float:
        return ratio(self.false_positives, self.days)

    def to_dict(self) -> dict[str, Any]:
        return {
            "precision": plain(self.precision),
            "recall": plain(self.recall),
            "f1": plain(self.f1),
            "true_positives": self.true_positives,
            "false_positives": self.false_positives,
            "false_negatives": self.references - self.true_positives,
            "false_positives_per_day": plain(self.false_positives_per_day),
        }

    def figures(self) -> dict[str, str]:
        return {
            "precision": shown(self.precision, ".3f"),
            "recall": shown(self.recall, ".3f"),
            "F1": shown(self.f1, ".3f"),
            "true positives": str(self.true_positives),
            "false positives": str(self.false_positives),
            "false negatives": str(self.references - self.true_positives),
            "false positives a day": shown(self.false_positives_per_day),
        }


@dataclass(frozen=True)
class SzcoreScore:
    """Pooled over all recordings. `subjects` has the same for each subject, if the recordings name any."""

    events: SzcoreCounts
    samples: SzcoreCounts
    subjects: Mapping[str, "SzcoreScore"] = field(default_factory=dict)

    def over_subjects(self, unit: str, measure: str) -> tuple[float, float]:
        """The mean and standard deviation, by `events` or `samples`, among the subjects that define it."""
        values = np.array([getattr(getattr(each, unit), measure) for each in self.subjects.values()])
        defined = values[np.isfinite(values)]
        return (float(defined.mean()), float(defined.std())) if len(defined) else (math.nan, math.nan)

    def to_dict(self) -> dict[str, Any]:
        """The headline figures are those by event."""
        pooled = self.events.to_dict() | {"samples": self.samples.to_dict()}
        if not self.subjects:
            return pooled
        return pooled | {
            "mean_of_subjects": self._means("events") | {"samples": self._means("samples")},
            "subjects": {name: each.to_dict() for name, each in self.subjects.items()},
        }

    def _means(self, unit: str) -> dict[str, Any]:
        return {
            measure + ending: plain(value)
            for measure in _AVERAGED
            for ending, value in zip(("", "_std"), self.over_subjects(unit, measure), strict=True)
        }

    def tables(self) -> Sequence[Table]:
        by_sample, header = self.samples.figures(), ("measure", "by event", "by second")
        rows = tuple((name, value, by_sample[name]) for name, value in self.events.figures().items())
        if not self.subjects:
            return [Table("SzCORE", header, rows)]
        means = tuple(
            (name, *(self._spread(unit, measure) for unit in ("events", "samples")))
            for measure, name in _AVERAGED.items()
        )
        each = tuple((name, *one.events.figures().values()) for name, one in self.subjects.items())
        return [
            Table(f"SzCORE, mean of {counted(len(each), 'subject')} (standard deviation)", header, means),
            Table("SzCORE, all recordings pooled", header, rows),
            Table("Each subject, by event", ("subject", *by_sample), each),
        ]

    def _spread(self, unit: str, measure: str) -> str:
        return "{} ({})".format(*(shown(value, ".3f") for value in self.over_subjects(unit, measure)))

    def summary(self) -> str:
        layout = "F1 {F1}, precision {precision}, recall {recall}"
        pooled = layout.format(**self.events.figures())
        if not self.subjects:
            return f"SzCORE by event: {pooled}"
        means = {name: shown(self.over_subjects("events", key)[0], ".3f") for key, name in _AVERAGED.items()}
        return f"SzCORE by event, mean of subjects: {layout.format(**means)}; pooled: {pooled}"


def score_szcore(
    recordings: Iterable[tuple[FloatArray, FloatArray, float | None]], names: Sequence[str]
) -> SzcoreScore:
    """Score each recording's tidy reference and hypothesis, which lie within its duration in seconds."""
    scores, by_subject, vanished = [], dict[str, list[SzcoreScore]](), 0
    for (reference, hypothesis, duration_s), name in zip(recordings, names, strict=True):
        scores.append(_scored(reference, hypothesis, duration_s))
        vanished += sum(int(onset) == int(end) for onset, end in (*reference, *hypothesis))
        if subject := _SUBJECT.findall(name):
            by_subject.setdefault(subject[-1], []).append(scores[-1])
    if vanished:
        note(f"SzCORE cuts times to whole seconds, which leaves nothing of {counted(vanished, 'event')}")
    if by_subject and (stray := len(scores) - sum(map(len, by_subject.values()))):
        warn(f"the mean of subjects leaves out {counted(stray, 'recording')} with no sub-* in the path")
    return replace(_pooled(scores), subjects={name: _pooled(by_subject[name]) for name in sorted(by_subject)})


def _scored(reference: FloatArray, hypothesis: FloatArray, duration_s: float | None) -> SzcoreScore:
    # The duration changes no count, as long as it holds every event.
    length_s = duration_s or max(reference.max(initial=0.0), hypothesis.max(initial=0.0)) + 1
    if not 1 <= length_s <= _MAX_DAYS * _DAY_S:
        raise InputError(
            f"szcore takes recordings from 1 s to {_MAX_DAYS} days long, not {length_s:g} s; "
            f"check {option('duration', otherwise='the durations')}, and that times are in seconds"
        )
    # The framework's own scorer starts from masks of whole seconds, with every time rounded down.
    masks = np.zeros((2, int(length_s)), dtype=bool)
    for mask, spans in zip(masks, (reference, hypothesis), strict=True):
        for onset, end in spans:
            mask[int(onset) : int(end)] = True
    annotations = [Annotation(mask, 1) for mask in masks]
    days = int(length_s) / _DAY_S if duration_s else math.nan
    events, samples = (
        SzcoreCounts(int(scoring.refTrue), int(scoring.tp), int(scoring.fp), days)
        for scoring in (EventScoring(*annotations), SampleScoring(*annotations))
    )
    return SzcoreScore(events, samples)


def _pooled(scores: Sequence[SzcoreScore]) -> SzcoreScore:
    events, samples = (
        SzcoreCounts(*map(sum, zip(*map(astuple, counts), strict=True)))
        for counts in ([score.events for score in scores], [score.samples for score in scores])
    )
    return SzcoreScore(events, samples)
