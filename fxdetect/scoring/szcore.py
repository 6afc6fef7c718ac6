"""The SzCORE framework's scores, by the `timescoring` package with its defaults."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from fxdetect._util.arrays import FloatArray
from fxdetect._util.tables import Table
from fxdetect.errors import InputError, option
from fxdetect.scoring.figures import plain, ratio, shown

_DAY_S = 86_400
_MAX_DAYS = 100  # of one recording: timescoring holds masks of all of it
_MASK_HZ = 10  # its own resolution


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
    events: SzcoreCounts
    samples: SzcoreCounts

    def to_dict(self) -> dict[str, Any]:
        """The headline figures are those by event."""
        return self.events.to_dict() | {"samples": self.samples.to_dict()}

    def tables(self) -> Sequence[Table]:
        by_sample = self.samples.figures()
        rows = tuple((name, value, by_sample[name]) for name, value in self.events.figures().items())
        return [Table("SzCORE", ("measure", "by event", "by second"), rows)]

    def summary(self) -> str:
        return "SzCORE by event: F1 {F1}, precision {precision}, recall {recall}".format(
            **self.events.figures()
        )


def score_szcore(recordings: Iterable[tuple[FloatArray, FloatArray, float | None]]) -> SzcoreScore:
    """Pool each recording's tidy reference and hypothesis, which lie within its duration in seconds."""
    by_event, by_sample, days = [], [], 0.0
    for reference, hypothesis, duration_s in recordings:
        # The duration changes no count, as long as it holds every event.
        length_s = duration_s or max(reference.max(initial=0.0), hypothesis.max(initial=0.0)) + 1
        if not 1 <= length_s <= _MAX_DAYS * _DAY_S:
            raise InputError(
                f"szcore takes recordings from 1 s to {_MAX_DAYS} days long, not {length_s:g} s; "
                f"check {option('duration', otherwise='the durations')}, and that times are in seconds"
            )
        annotations = [
            Annotation([tuple(span) for span in spans.tolist()], _MASK_HZ, round(length_s * _MASK_HZ))
            for spans in (reference, hypothesis)
        ]
        by_event.append(_counts(EventScoring(*annotations)))
        by_sample.append(_counts(SampleScoring(*annotations)))
        days += (duration_s or float("nan")) / _DAY_S
    return SzcoreScore(_pooled(by_event, days), _pooled(by_sample, days))


def _counts(scoring: Any) -> tuple[int, int, int]:
    return int(scoring.refTrue), int(scoring.tp), int(scoring.fp)


def _pooled(counts: Sequence[tuple[int, int, int]], days: float) -> SzcoreCounts:
    references, true_positives, false_positives = map(sum, zip(*counts, strict=True))
    return SzcoreCounts(references, true_positives, false_positives, days)
