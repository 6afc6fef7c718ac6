"""Scores by IoU, class against class, and the threshold with the best F1."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from fxdetect._arrays import FloatArray
from fxdetect.eventnet.model import EventNetModel
from fxdetect.events import Event
from fxdetect.recording import Recording
from fxdetect.scoring.iou import IouScore, score_iou

CANDIDATES = tuple(step / 50 for step in range(1, 50))

Pair = tuple[Sequence[Event], Sequence[Event]]  # one recording's true events, and those found


def score(pairs: Iterable[Pair], iou_threshold: float) -> IouScore:
    """A hit needs the right label too."""
    apart: dict[tuple[int, str], tuple[list[Event], list[Event]]] = defaultdict(lambda: ([], []))
    for i, pair in enumerate(pairs):
        for side, events in enumerate(pair):
            for event in events:
                apart[i, event.label][side].append(event)
    return score_iou(apart.values(), iou_threshold)


def best_threshold(
    model: EventNetModel, recordings: Sequence[Recording], signals: Iterable[Iterable[FloatArray]]
) -> tuple[float, float]:
    """The threshold and its F1, from each recording's signals. A threshold in the settings stands.

    Of equally good thresholds it takes the middle one, which leaves room on both sides.
    """
    settings = model.settings
    candidates = CANDIDATES if settings.threshold is None else (settings.threshold,)
    true = [recording.events for recording in recordings]
    sweeps = [model.reader(one).sweep(own, candidates) for one, own in zip(recordings, signals, strict=True)]
    scores = [
        score(zip(true, found, strict=True), settings.iou_threshold).f1 for found in zip(*sweeps, strict=True)
    ]
    best = np.flatnonzero(np.array(scores) == max(scores))
    return candidates[best[len(best) // 2]], max(scores)
