"""The confidence threshold with the best F1."""

from collections.abc import Sequence

import numpy as np

from fxdetect._arrays import FloatArray
from fxdetect.eventnet.model import EventNetModel
from fxdetect.eventnet.evaluation import f1_of
from fxdetect.recording import Recording

CANDIDATES = tuple(step / 50 for step in range(1, 50))


def best_threshold(
    model: EventNetModel, recordings: Sequence[Recording], signals: Sequence[Sequence[FloatArray]]
) -> tuple[float, float]:
    """The threshold and its F1, from each recording's `model.signals`. A threshold in the settings stands.

    Of equally good thresholds it takes the middle one, which leaves room on both sides.
    """
    settings = model.settings
    candidates = CANDIDATES if settings.threshold is None else (settings.threshold,)
    readers = [model.reader(recording) for recording in recordings]
    scores = []
    for threshold in candidates:
        found = [reader.events(own, threshold) for reader, own in zip(readers, signals, strict=True)]
        scores.append(f1_of(recordings, found, settings.iou_threshold))
    best = np.flatnonzero(np.array(scores) == max(scores))
    return candidates[best[len(best) // 2]], max(scores)
