"""What evaluation and cross-validation return, as figures and as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from fxdetect._util.tables import Table
from fxdetect._util.wording import counted
from fxdetect.scoring.figures import plain, shown
from fxdetect.scoring.iou import IouScore, PrecisionRecallCurve

Named = tuple[tuple[str, IouScore], ...]

_COLUMNS = ("events", "found", "hits", "precision", "recall", "F1")


@dataclass(frozen=True, kw_only=True, eq=False)
class EventNetEvaluation:
    """`score` pools every class and recording, at the settings' IoU. `curve` runs over thresholds."""

    score: IouScore
    curve: PrecisionRecallCurve
    by_iou: tuple[IouScore, ...]
    by_class: Named
    by_part: Named  # recordings, or the folds of a cross-validation
    folds: int = 0
    in_time_order: bool = False

    def to_dict(self) -> dict[str, Any]:
        figures = self._headline.to_dict() | {
            "f1_at_iou": {f"{score.threshold:g}": plain(score.f1) for score in self.by_iou},
            "classes": [{"label": label} | _figures(score) for label, score in self.by_class],
            f"{self._part}s": [{self._part: name} | _figures(score) for name, score in self.by_part],
        }
        return figures | ({"in_time_order": self.in_time_order} if self.folds else {})

    def tables(self) -> Sequence[Table]:
        by_iou = tuple((f"{score.threshold:g}", score) for score in self.by_iou)
        return [
            *self._headline.tables(),
            _table("By IoU", "IoU", by_iou),
            *([_table("By class", "class", self.by_class)] if len(self.by_class) > 1 else []),
            _table(f"By {self._part}", self._part, self.by_part),
        ]

    def summary(self) -> str:
        order = " in time order" if self.in_time_order else ""
        opening = f"validation over {counted(self.folds, 'fold')}{order}: " if self.folds else ""
        return f"{opening}{self.score.summary()}, on {counted(self.score.references, 'event')}"

    @property
    def _headline(self) -> IouScore:
        return replace(self.score, curve=self.curve)

    @property
    def _part(self) -> str:
        return "fold" if self.folds else "recording"


def _figures(score: IouScore) -> dict[str, Any]:
    counts = {"references": score.references, "hypotheses": score.hypotheses, "true_positives": score.hits}
    return counts | {name: plain(getattr(score, name)) for name in ("precision", "recall", "f1")}


def _table(title: str, column: str, scores: Named) -> Table:
    rows = tuple(
        (
            name,
            *map(str, (score.references, score.hypotheses, score.hits)),
            *(shown(figure, ".3f") for figure in (score.precision, score.recall, score.f1)),
        )
        for name, score in scores
    )
    return Table(title, (column, *_COLUMNS), rows)
