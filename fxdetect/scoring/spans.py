"""Events as tidy stretches of time, so that a score does not depend on how they were listed."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.events import Event

_Time = TypeVar("_Time", float, FloatArray)

# An end is onset + duration, so two events that touch in a file can be a rounding error apart here.
SAME_TIME_S = 1e-9
_SAME_TIME_SHARE = 1e-15  # of the time itself: months into a recording, rounding errors outgrow the above


def as_spans(events: Iterable[Event]) -> FloatArray:
    """Onsets and ends, n x 2, as they are listed."""
    return np.array([(event.onset, event.end) for event in events], dtype=np.float64).reshape(-1, 2)


def tidy(events: Iterable[Event]) -> FloatArray:
    """Onsets and ends, n x 2, in order. Events that touch or overlap are joined, whatever their labels."""
    spans: list[list[float]] = []
    for onset, end in sorted((event.onset, event.end) for event in events):
        if spans and onset <= spans[-1][1] + _slack(onset):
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
    return np.maximum(spans[:, 1] - _slack(spans[:, 1]), spans[:, 0])


def _slack(time: _Time) -> _Time:
    return SAME_TIME_S + _SAME_TIME_SHARE * abs(time)
