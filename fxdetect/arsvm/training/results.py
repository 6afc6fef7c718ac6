"""How a classifier did: on windows of known class, and along whole recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.tables import Table
from fxdetect.arsvm.floating.model import Training
from fxdetect.scoring.agreement import Agreement
from fxdetect.scoring.figures import percent, plain, ratio


@dataclass(frozen=True, eq=False)
class Confusion:
    """`counts[i, j]` windows of `classes[i]` were given `labels[j]`. The labels start with the classes."""

    classes: tuple[str, ...]
    labels: tuple[str, ...]
    counts: IntArray

    @classmethod
    def of(
        cls, classes: Sequence[str], labels: Sequence[str], known: IntArray, given: IntArray
    ) -> "Confusion":
        counts = np.zeros((len(classes), len(labels)), dtype=np.int64)
        np.add.at(counts, (known, given), 1)
        return cls(tuple(classes), tuple(labels), counts)

    @property
    def recall(self) -> dict[str, float]:
        """NaN for a class with no windows."""
        return {name: ratio(self.counts[i, i], self.counts[i].sum()) for i, name in enumerate(self.classes)}

    @property
    def mean_recall(self) -> float:
        known = [recall for recall in self.recall.values() if np.isfinite(recall)]
        return ratio(sum(known), len(known))

    @property
    def accuracy(self) -> float:
        return ratio(self.counts.trace(), self.counts.sum())

    def to_dict(self) -> dict[str, Any]:
        return {
            "accuracy": plain(self.accuracy),
            "mean_recall": plain(self.mean_recall),
            "recall": {name: plain(recall) for name, recall in self.recall.items()},
            "labels": list(self.labels),
            "confusion": dict(zip(self.classes, self.counts.tolist(), strict=True)),
        }

    def table(self, title: str) -> Table:
        rows = zip(self.recall.items(), self.counts.tolist(), strict=True)
        return Table(
            title,
            ("class", "windows", "recall", *(f"as {label}" for label in self.labels)),
            tuple((name, str(sum(row)), percent(recall), *map(str, row)) for (name, recall), row in rows),
        )


@dataclass(frozen=True, kw_only=True)
class EventCount:
    """One class's events. A labelled one is found, and a detected one true, if the two overlap."""

    labelled: int
    found: int
    detected: int
    false: int


@dataclass(frozen=True, kw_only=True, eq=False)
class ArSvmEvaluation:
    """A model or a design against labelled recordings."""

    confusion: Confusion  # on windows centred on events, and in the middle of the gaps between them
    events: dict[str, EventCount]
    agreement: Agreement
    windows: int  # sliding
    same_as_model: float | None  # for a design: the share of those with the model's label
    training: Training | None

    def to_dict(self) -> dict[str, Any]:
        figures = self.confusion.to_dict() | {
            "windows": self.windows,
            "events": {name: vars(count) for name, count in self.events.items()},
            **self.agreement.to_dict(),
        }
        if self.same_as_model is not None:
            figures["same_as_model"] = self.same_as_model
        if self.training:
            figures["cross_validated_accuracy"] = self.training.accuracy
        return figures

    def tables(self) -> list[Table]:
        headline = [
            ("mean recall on centred windows", percent(self.confusion.mean_recall)),
            ("events found", self._found),
            ("total agreement", percent(self.agreement.total)),
            ("total agreement of an empty labelling", percent(self.agreement.total_if_empty)),
        ]
        if self.same_as_model is not None:
            headline.append((f"the model's label, in {self.windows} windows", percent(self.same_as_model, 2)))
        if self.training:
            headline.append(
                (f"{self.training.folds}-fold accuracy in training", percent(self.training.accuracy))
            )
        events = tuple((name, *map(str, vars(count).values())) for name, count in self.events.items())
        return [
            Table("Classification", ("measure", "value"), tuple(headline)),
            self.confusion.table("Windows centred on events, and between them"),
            Table("Events", ("class", "labelled", "found", "detected", "false"), events),
            *self.agreement.tables(),
        ]

    def summary(self) -> str:
        recall = percent(self.confusion.mean_recall)
        return f"{recall} mean recall, {self._found} events found, {self.agreement.summary()}"

    @property
    def _found(self) -> str:
        counts = self.events.values()
        return f"{sum(count.found for count in counts)} of {sum(count.labelled for count in counts)}"


@dataclass(frozen=True, kw_only=True, eq=False)
class ArSvmCrossValidation:
    """Each example labelled by a model whose whole training, the search included, did not see it."""

    folds: tuple[Confusion, ...]
    in_time_order: bool

    @property
    def confusion(self) -> Confusion:
        first = self.folds[0]
        return Confusion(first.classes, first.labels, np.sum([fold.counts for fold in self.folds], axis=0))

    def to_dict(self) -> dict[str, Any]:
        return self.confusion.to_dict() | {
            "folds": [fold.to_dict() for fold in self.folds],
            "in_time_order": self.in_time_order,
        }

    def tables(self) -> list[Table]:
        rows = tuple(
            (str(number), str(fold.counts.sum()), percent(fold.accuracy), percent(fold.mean_recall))
            for number, fold in enumerate(self.folds, 1)
        )
        return [
            self.confusion.table("Held-out examples"),
            Table("Folds", ("fold", "windows", "accuracy", "mean recall"), rows),
        ]

    def summary(self) -> str:
        whole, how = self.confusion, "in time order" if self.in_time_order else "shuffled"
        return (
            f"{percent(whole.accuracy)} accuracy and {percent(whole.mean_recall)} mean recall "
            f"on {whole.counts.sum()} examples in {len(self.folds)} folds, {how}"
        )


@dataclass(frozen=True, eq=False)
class CertaintyCurve:
    """Total agreement at each certainty threshold."""

    certainty: FloatArray
    agreement: FloatArray
    agreement_if_empty: float

    @property
    def best(self) -> float:
        """The lowest threshold with the most agreement."""
        return float(self.certainty[self.agreement.argmax()])
