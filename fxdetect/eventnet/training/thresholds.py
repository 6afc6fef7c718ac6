"""Scores by IoU, class against class, and the threshold with the best F1."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from fxdetect._util.arrays import FloatArray
from fxdetect.eventnet.floating.decoding import Sweep
from fxdetect.eventnet.floating.model import EventNetModel
from fxdetect.events import Event
from fxdetect.scoring.iou import IouScore, Pair, score_iou
from fxdetect.signals.recording import Recording

CANDIDATES = tuple(step / 50 for step in range(49, 0, -1))


def score(pairs: Iterable[Pair], iou_threshold: float) -> IouScore:
    """A hit needs the right label too."""
    apart: dict[tuple[int, str], tuple[list[Event], list[Event]]] = defaultdict(lambda: ([], []))
    for i, pair in enumerate(pairs):
        for side, events in enumerate(pair):
            for event in events:
                apart[i, event.label][side].append(event)
    return score_iou(apart.values(), iou_threshold)


def worth_scoring(recording: Recording) -> int:
    """A threshold that finds more events than this in the recording is of no use."""
    return 1000 + 10 * len(recording.events)


def by_threshold(
    true: Sequence[Sequence[Event]], sweeps: Sequence[Sweep], iou_threshold: float
) -> dict[float, IouScore]:
    """The score at each threshold that every recording's sweep has, the lowest first."""
    return {
        level: score(zip(true, (sweep[level] for sweep in sweeps), strict=True), iou_threshold)
        for level in sorted(set(sweeps[0]).intersection(*sweeps))
    }


def best_threshold(
    model: EventNetModel, recordings: Sequence[Recording], signals: Iterable[Iterable[FloatArray]]
) -> tuple[float, float]:
    """The threshold and its F1, from each recording's signals. A threshold in the settings stands.

    Of equally good thresholds it takes the middle one, which leaves room on both sides.
    """
    settings = model.settings
    candidates = CANDIDATES if settings.threshold is None else (settings.threshold,)
    sweeps = [
        model.reader(recording).sweep(own, candidates, worth_scoring(recording))
        for recording, own in zip(recordings, signals, strict=True)
    ]
    scores = by_threshold([recording.events for recording in recordings], sweeps, settings.iou_threshold)
    # With `by_channel` the held-out events may all be on other channels. Finding none then has no F1.
    f1 = max((scored.f1 for scored in scores.values() if not math.isnan(scored.f1)), default=0.0)
    best = [level for level, scored in scores.items() if scored.f1 == f1] or list(scores)
    return best[len(best) // 2], f1
