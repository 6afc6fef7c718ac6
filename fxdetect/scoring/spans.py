"""Events as tidy stretches of time, so that a score does not depend on how they were listed."""

from collections.abc import Iterable

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.events import Event

# An end is onset + duration, so two events that touch in a file can be a rounding error apart here.
SAME_TIME_S = 1e-9


def tidy(events: Iterable[Event]) -> FloatArray:
    """Onsets and ends, n x 2, in order. Events that touch or overlap are joined, whatever their labels."""
    spans: list[list[float]] = []
    for onset, end in sorted((event.onset, event.end) for event in events):
        if spans and onset <= spans[-1][1] + SAME_TIME_S:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([onset, end])
    return np.array(spans, dtype=np.float64).reshape(-1, 2)


def overlaps(spans: FloatArray, others: FloatArray) -> list[range]:
    """For each of `others`, which of the tidy `spans` share time with it.

    Touching is not sharing, but an instant shares time with whatever holds it or starts at it.
    """
    first = np.searchsorted(_last_moments(spans), others[:, 0])
    stop = np.searchsorted(spans[:, 0], _last_moments(others), side="right")
    return list(map(range, first, stop))


def _last_moments(spans: FloatArray) -> FloatArray:
    return np.maximum(spans[:, 1] - SAME_TIME_S, spans[:, 0])
