"""What evaluation and cross-validation return, as figures and as tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fxdetect._util.tables import Table
from fxdetect._util.wording import counted, listed
from fxdetect.scoring.alarms import AlarmScore
from fxdetect.scoring.curves import OperatingCurve
from fxdetect.scoring.figures import percent, plain, shown
from fxdetect.seizure.floating.model import SeizureModel

_MOST_RANKED = 20  # rows of that table; `to_dict` has every cell
_MOST_TIMES = 8
_NOTABLY_MUTED = 0.001  # less shows in the tables only
_BRIEF = ("seizures caught", "false alarms", "hours", "false alarms an hour")


@dataclass(frozen=True, kw_only=True, eq=False)
class CellScore:
    """One cell's confirmed flag, judged as if it were the detector. Its curve runs over factors.

    The ratio decision has no flags, so its cells have only a weight and that curve.
    """

    channel: str
    feature: str
    weight: float
    factor: float = math.nan
    sensitivity: float = math.nan
    specificity: float = math.nan
    false_alarms: int | None = None
    false_alarms_per_hour: float = math.nan
    curve: OperatingCurve
    curve_area: float

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if name != "curve"}
        return {name: plain(value) if isinstance(value, float) else value for name, value in figures.items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class SeizureEvaluation:
    """`alarms` pools the `recordings`, and `curve` runs over thresholds of the score."""

    alarms: AlarmScore
    recordings: tuple[tuple[str, AlarmScore], ...]
    curve: OperatingCurve
    curve_bound_per_hour: float
    cells: tuple[CellScore, ...]  # channel by channel; of a design, those that it computes
    muted: Mapping[str, float] = field(default_factory=dict)  # each channel's share of the steps
    model_alarms: AlarmScore | None = None  # of a design's model, in floating point
    model_curve: OperatingCurve | None = None

    @property
    def curve_area(self) -> float:
        return self.curve.area(self.curve_bound_per_hour)

    def ranked_cells(self) -> list[CellScore]:
        """The heaviest first."""
        return sorted(self.cells, key=lambda cell: -abs(cell.weight))

    def to_dict(self) -> dict[str, Any]:
        figures = self.alarms.to_dict() | {
            "curve_area": plain(self.curve_area),
            "curve_bound_per_hour": self.curve_bound_per_hour,
            "curve": self.curve.to_dict(),
            "recordings": [{"recording": name} | alarms.to_dict() for name, alarms in self.recordings],
            "cells": [cell.to_dict() for cell in self.ranked_cells()],
            "muted": dict(self.muted),
        }
        return figures | ({"model": self.model_alarms.to_dict()} if self.model_alarms else {})

    def tables(self) -> Sequence[Table]:
        area = f"Curve area to {self.curve_bound_per_hour:g} an hour"
        tables = [self._headline(area.lower()), self._by_recording(), self._ranking()]
        if muted := tuple((name, percent(share, 2)) for name, share in self.muted.items() if share):
            tables.append(Table("Muted by the guard", ("channel", "share of the time"), muted))
        if self._has_flags:
            tables += [
                self._by_cell("Sensitivity", lambda cell: percent(cell.sensitivity, 0)),
                self._by_cell("Specificity", lambda cell: percent(cell.specificity, 2)),
                self._by_cell("False alarms", lambda cell: str(cell.false_alarms)),
            ]
        return [*tables, self._by_cell(area, lambda cell: shown(cell.curve_area))]

    def summary(self) -> str:
        share = sum(self.muted.values()) / max(1, len(self.muted))
        muted = f"; the guard muted {percent(share)} of the signal" if share >= _NOTABLY_MUTED else ""
        return self.alarms.summary() + muted

    @property
    def _has_flags(self) -> bool:
        return any(cell.false_alarms is not None for cell in self.cells)

    def _headline(self, area: str) -> Table:
        figures = self.alarms.figures() | {area: shown(self.curve_area)}
        if self.model_alarms is None or self.model_curve is None:
            return Table("Seizure detection", ("measure", "model"), tuple(figures.items()))
        in_float = self.model_alarms.figures() | {
            area: shown(self.model_curve.area(self.curve_bound_per_hour))
        }
        rows = tuple((name, in_float.get(name, "n/a"), value) for name, value in figures.items())
        return Table("Seizure detection", ("measure", "model", "design"), rows)

    def _by_recording(self) -> Table:
        rows = tuple(
            (
                name,
                *_brief(alarms)[:3],
                _times(alarms.missed[:, 0].tolist()),
                _times(alarms.false_alarm_times.tolist()),
            )
            for name, alarms in self.recordings
        )
        return Table("By recording", ("recording", *_BRIEF[:3], "missed at (s)", "false alarms at (s)"), rows)

    def _ranking(self) -> Table:
        ranked = self.ranked_cells()
        rows = tuple(
            (c.channel, c.feature, f"{c.weight:.4g}", f"{c.factor:g}") for c in ranked[:_MOST_RANKED]
        )
        title = "Cells by weight" + (f" ({len(rows)} of {len(ranked)})" if len(rows) < len(ranked) else "")
        header = ("channel", "feature", "weight", "factor")[: 4 if self._has_flags else 3]
        return Table(title, header, tuple(row[: len(header)] for row in rows))

    def _by_cell(self, title: str, figure: Callable[[CellScore], str]) -> Table:
        figures = {(cell.channel, cell.feature): figure(cell) for cell in self.cells}
        channels, features = (dict.fromkeys(names) for names in zip(*figures, strict=True))
        rows = tuple((channel, *(figures.get((channel, f), "") for f in features)) for channel in channels)
        return Table(f"{title}, by cell", ("channel", *features), rows)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fold:
    """A model trained without some chunks, judged on those that it saw and on those that it did not."""

    model: SeizureModel
    held_out: tuple[tuple[int, float, float], ...]  # a recording's number, and a start and an end in seconds
    training: AlarmScore
    validation: AlarmScore
    training_curve: OperatingCurve
    validation_curve: OperatingCurve

    def sides(self) -> list[tuple[str, AlarmScore, OperatingCurve, float]]:
        """The name, measures, curve and curve area of training, and of validation."""
        bound = self.model.settings.curve_bound_per_hour
        return [
            ("training", self.training, self.training_curve, self.training_curve.area(bound)),
            ("validation", self.validation, self.validation_curve, self.validation_curve.area(bound)),
        ]

    def to_dict(self) -> dict[str, Any]:
        sides = {
            name: alarms.to_dict() | {"curve_area": plain(area), "curve": curve.to_dict()}
            for name, alarms, curve, area in self.sides()
        }
        trained = {"confirm_s": self.model.confirm_s, "threshold": self.model.threshold}
        return trained | sides | {"held_out": [list(chunk) for chunk in self.held_out]}


@dataclass(frozen=True, eq=False)
class CrossValidation:
    folds: tuple[Fold, ...]
    in_time_order: bool

    @property
    def training(self) -> AlarmScore:
        """Over all folds, so a seizure counts once for each that trained on it."""
        return AlarmScore.pooled([fold.training for fold in self.folds])

    @property
    def validation(self) -> AlarmScore:
        return AlarmScore.pooled([fold.validation for fold in self.folds])

    def to_dict(self) -> dict[str, Any]:
        """The headline figures are those of validation."""
        return self.validation.to_dict() | {
            "in_time_order": self.in_time_order,
            "training": self.training.to_dict(),
            "folds": [fold.to_dict() for fold in self.folds],
        }

    def tables(self) -> Sequence[Table]:
        training, validation = self.training.figures(), self.validation.figures()
        pooled = tuple((name, value, validation.get(name, "n/a")) for name, value in training.items())
        votes = self.folds[0].model.settings.decision == "vote"
        trained, heading = ("confirm_s", "confirmation (s)") if votes else ("threshold", "threshold")
        by_fold = tuple(
            (str(number), name, *_brief(alarms), shown(area), f"{getattr(fold.model, trained):.4g}")
            for number, fold in enumerate(self.folds, 1)
            for name, alarms, _, area in fold.sides()
        )
        return [
            Table(f"Cross-validation over {self._split}", ("measure", "training", "validation"), pooled),
            Table("By fold", ("fold", "part", *_BRIEF, "curve area", heading), by_fold),
        ]

    def summary(self) -> str:
        return f"validation over {self._split}: {self.validation.summary()}"

    @property
    def _split(self) -> str:
        return counted(len(self.folds), "fold") + (
            " in time order" if self.in_time_order else " of shuffled chunks"
        )


def _brief(alarms: AlarmScore) -> list[str]:
    figures = alarms.figures()
    return [figures[name] for name in _BRIEF]


def _times(times: Sequence[float]) -> str:
    return listed((f"{time:.1f}" for time in times), _MOST_TIMES)
