"""Events matched one to one by their intersection over union (IoU)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.tables import Table
from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.scoring.figures import percent, plain, ratio, shown
from fxdetect.scoring.spans import overlaps, tidy

_RECALLS = (0.5, 0.75, 0.9)  # at which the precision is reported
_SLACK = 1e-9  # an IoU that is the threshold on paper can fall a rounding error short

Pair = tuple[Iterable[Event], Iterable[Event]]  # reference, hypothesis


@dataclass(frozen=True, eq=False)
class PrecisionRecallCurve:
    """What keeping only the events at or above each of the falling `confidence` values would score."""

    confidence: FloatArray
    precision: FloatArray
    recall: FloatArray
    f1: FloatArray

    def precision_at(self, recall: float) -> float:
        """The best precision with at least that recall; NaN if it is never reached."""
        reached = self.precision[self.recall >= recall - _SLACK]
        return float(reached.max()) if len(reached) else math.nan

    def to_dict(self) -> dict[str, Any]:
        return {name: [plain(value) for value in values] for name, values in vars(self).items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class IouScore:
    """The errors are of all matches, hits or not: hypothesis less reference, over the latter's duration."""

    threshold: float
    references: int
    hypotheses: int
    hits: int
    near_misses: int  # matched, with an IoU under the threshold
    centre_errors: FloatArray
    duration_errors: FloatArray
    curve: PrecisionRecallCurve

    @property
    def precision(self) -> float:
        return ratio(self.hits, self.hypotheses)

    @property
    def recall(self) -> float:
        return ratio(self.hits, self.references)

    @property
    def f1(self) -> float:
        return ratio(2 * self.hits, self.references + self.hypotheses)

    @property
    def near_miss_share(self) -> float:
        """Of the hypothesis's events."""
        return ratio(self.near_misses, self.hypotheses)

    def to_dict(self) -> dict[str, Any]:
        return {
            "precision": plain(self.precision),
            "recall": plain(self.recall),
            "f1": plain(self.f1),
            "iou_threshold": self.threshold,
            "references": self.references,
            "hypotheses": self.hypotheses,
            "true_positives": self.hits,
            "false_positives": self.hypotheses - self.hits,
            "false_negatives": self.references - self.hits,
            "near_miss_share": plain(self.near_miss_share),
            "centre_errors": self.centre_errors.tolist(),
            "duration_errors": self.duration_errors.tolist(),
            "precision_at_recall": {f"{at:g}": plain(self.curve.precision_at(at)) for at in _RECALLS},
            "curve": self.curve.to_dict(),
        }

    def tables(self) -> Sequence[Table]:
        rows = [
            ("precision", shown(self.precision, ".3f")),
            ("recall", shown(self.recall, ".3f")),
            ("F1", shown(self.f1, ".3f")),
            ("hits", str(self.hits)),
            ("false positives", str(self.hypotheses - self.hits)),
            ("false negatives", str(self.references - self.hits)),
            ("overlapping but short of the IoU", percent(self.near_miss_share)),
            ("median centre error, of the true duration", percent(_median_size(self.centre_errors))),
            ("median duration error, of the true duration", percent(_median_size(self.duration_errors))),
        ]
        if len(self.curve.confidence) > 1:
            rows += [
                (f"precision at recall {at:g}", shown(self.curve.precision_at(at), ".3f")) for at in _RECALLS
            ]
        return [Table(f"Events matched at {self._criterion}", ("measure", "value"), tuple(rows))]

    def summary(self) -> str:
        precision, recall, f1 = (shown(figure, ".3f") for figure in (self.precision, self.recall, self.f1))
        return f"F1 {f1} at {self._criterion}: precision {precision}, recall {recall}"

    @property
    def _criterion(self) -> str:
        return f"IoU {self.threshold:g}" if self.threshold else "any overlap"


def score_iou(pairs: Iterable[Pair], threshold: float = 0.5) -> IouScore:
    """Pool the reference and the hypothesis of each recording. Labels are not compared.

    Events of one list that touch are one event, as confident as the most confident of them. An event with
    no confidence counts as certain.
    """
    if not 0 <= threshold <= 1:
        raise InputError(f"the IoU threshold must be from 0 to 1, not {threshold:g}")
    references = hypotheses = near_misses = 0
    found, changes = [np.empty((0, 2, 2))], [np.empty((0, 3))]
    for reference, hypothesis in pairs:
        events = list(hypothesis)
        true, guessed = tidy(reference), tidy(events)
        matched, ious = _match(true, guessed)
        hit = _reach(ious, threshold)
        found.append(np.stack([true[matched[:, 0]], guessed[matched[:, 1]]], axis=1))
        changes.append(_changes(true, guessed, events, threshold))
        references, hypotheses = references + len(true), hypotheses + len(guessed)
        near_misses += int(np.sum(~hit))
    matches = np.concatenate(found)
    lasting = matches[matches[:, 0, 1] > matches[:, 0, 0]]
    durations, centres = np.diff(lasting)[..., 0], lasting.mean(axis=-1)
    return IouScore(
        threshold=threshold,
        references=references,
        hypotheses=hypotheses,
        hits=len(matches) - near_misses,
        near_misses=near_misses,
        centre_errors=(centres[:, 1] - centres[:, 0]) / durations[:, 0],
        duration_errors=(durations[:, 1] - durations[:, 0]) / durations[:, 0],
        curve=_curve(np.concatenate(changes), references),
    )


def _match(true: FloatArray, guessed: FloatArray) -> tuple[IntArray, FloatArray]:
    """Pairs of positions, n x 2, and their IoUs. The greatest IoU is taken first, then the earliest."""
    candidates = [(i, j) for j, found in enumerate(overlaps(true, guessed)) for i in found]
    ious = [_iou(true[i], guessed[j]) for i, j in candidates]
    taken_true, taken_guessed, kept = set(), set(), []
    for k in sorted(range(len(candidates)), key=lambda k: -round(ious[k], 9)):
        i, j = candidates[k]
        if i not in taken_true and j not in taken_guessed:
            taken_true.add(i)
            taken_guessed.add(j)
            kept.append(k)
    kept.sort()
    return np.array(candidates, dtype=np.int64).reshape(-1, 2)[kept], np.array(ious)[kept]


def _iou(one: FloatArray, other: FloatArray) -> float:
    union = max(one[1], other[1]) - min(one[0], other[0])
    return float((min(one[1], other[1]) - max(one[0], other[0])) / union) if union else 1.0


def _reach(ious: FloatArray, threshold: float) -> BoolArray:
    return ious >= threshold - _SLACK


def _changes(true: FloatArray, guessed: FloatArray, events: Sequence[Event], threshold: float) -> FloatArray:
    """Rows of a confidence, and the events and hits gained by keeping what is that confident.

    Matching is done afresh for each, within each group of events that are linked by overlaps.
    """
    confidence = np.full(len(guessed), -np.inf)
    for event in events:
        place = np.searchsorted(guessed[:, 0], event.onset, side="right") - 1
        confidence[place] = max(confidence[place], _confidence(event))
    found = overlaps(true, guessed)
    starts = [j for j in range(len(found)) if j == 0 or found[j].start >= found[j - 1].stop]
    rows = []
    for first, stop in pairwise([*starts, len(found)]):
        nearby, own, hits = true[found[first].start : found[stop - 1].stop], confidence[first:stop], 0
        best = np.array(
            [max((_iou(true[i], guessed[j]) for i in found[j]), default=-1) for j in range(first, stop)]
        )
        able = _reach(best, threshold)
        for level in np.unique(own)[::-1]:
            gained = 0
            if able[own == level].any():
                kept = guessed[first:stop][able & (own >= level)]
                gained = int(_reach(_match(nearby, kept)[1], threshold).sum()) - hits
            rows.append((level, np.sum(own == level), gained))
            hits += gained
    return np.array(rows, dtype=np.float64).reshape(-1, 3)


def _confidence(event: Event) -> float:
    return 1.0 if event.confidence is None or math.isnan(event.confidence) else event.confidence


def _curve(changes: FloatArray, references: int) -> PrecisionRecallCurve:
    changes = changes[np.argsort(-changes[:, 0])]
    last_of_level = np.diff(changes[:, 0], append=-np.inf) < 0
    kept, hits = changes[:, 1:].cumsum(axis=0)[last_of_level].T
    return PrecisionRecallCurve(
        confidence=changes[last_of_level, 0],
        precision=hits / kept,
        recall=hits / (references or math.nan),
        f1=2 * hits / (kept + references),
    )


def _median_size(errors: FloatArray) -> float:
    return float(np.median(np.abs(errors))) if len(errors) else math.nan
