"""Events to the centre and duration signals, and back. Numpy alone.

Step i covers the time from start_s + i * step_s to the next step, and stands for its middle.
"""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError, option
from fxdetect.events import Event

SIGMAS_PER_EVENT = 12
SUPPRESSED_IOU = 0.5

# Only a centre may be 1, also once the target is in single precision.
_BELOW_ONE = 1 - 2.0**-24


def encode(
    events: Iterable[Event], steps: int, *, step_s: float, max_duration_s: float, start_s: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Turn events into the centre and duration signals that the network learns.

    A centre moves to the middle of its step. Of two events centred in one step, the longer is kept. An event
    centred outside the steps is left out, and one over `max_duration_s` is given that duration.

    Args:
        events: The events, in seconds.
        steps: The length of each signal, in steps.
        step_s: The seconds from one step to the next.
        max_duration_s: The seconds that a duration of 1 stands for.
        start_s: When the first step begins, in seconds.

    Returns the centre and the duration, each in [0, 1]. Raises InputError unless every event's duration, the
    step and the longest duration are above 0.
    """
    _check_scales(step_s, max_duration_s)
    centre, duration = np.zeros(steps), np.zeros(steps)
    for event in events:
        if event.duration == 0:
            raise InputError(f"{event.label!r} at {event.onset:g} s has no duration to encode; give it one")
        at = math.floor((event.onset + event.duration / 2 - start_s) / step_s)
        if 0 <= at < steps:
            length = event.duration / step_s
            # Twelve sigmas out, the bump is below 1e-31.
            near = np.arange(max(at - int(length), 0), min(at + int(length) + 1, steps))
            bump = np.exp(-0.5 * ((near - at) * SIGMAS_PER_EVENT / length) ** 2)
            centre[near] = np.maximum(centre[near], np.minimum(bump, _BELOW_ONE))
            centre[at] = 1
            duration[at] = max(duration[at], min(event.duration / max_duration_s, 1))
    return centre, duration


def decode(
    centre: ArrayLike,
    duration: ArrayLike,
    *,
    step_s: float,
    max_duration_s: float,
    start_s: float = 0.0,
    threshold: float = 0.0,
    highest: int | None = None,
    suppress_overlaps: bool = False,
    label: str = "event",
) -> list[Event]:
    """Turn each peak of the centre signal into an event. A flat peak counts once, at its first step.

    Args:
        centre: A value from 0 to 1 for each step. A peak's height is its event's confidence.
        duration: For each step, a duration as a share of `max_duration_s`.
        step_s: The seconds from one step to the next.
        max_duration_s: The seconds that a duration of 1 stands for.
        start_s: When the first step begins, in seconds.
        threshold: Only peaks above this height count.
        highest: Keep only this many events, the most confident.
        suppress_overlaps: Drop the weaker of two events whose IoU is over 0.5.
        label: The label of every event.

    Returns the events in order of centre. Raises InputError unless the signals are rows of one length in [0,
    1], and the step and the longest duration are above 0.
    """
    _check_scales(step_s, max_duration_s)
    heights, shares = np.asarray(centre, dtype=np.float64), np.asarray(duration, dtype=np.float64)
    if heights.ndim != 1 or heights.shape != shares.shape:
        raise InputError(
            f"centre and duration must be rows of one length, not {heights.shape} and {shares.shape}"
        )
    if not all(((signal >= 0) & (signal <= 1)).all() for signal in (heights, shares)):
        raise InputError("centre and duration must lie in [0, 1]; pass logits through a sigmoid first")
    events = [
        centred(start_s + (at + 0.5) * step_s, shares[at] * max_duration_s, label, heights[at])
        for at in peaks(heights, threshold)
    ]
    if suppress_overlaps:
        events = without_overlaps(events, max_duration_s)
    return events if highest is None else most_confident(events, highest)


def peaks(heights: FloatArray, threshold: float) -> list[int]:
    """The steps above the threshold that are higher than the one before and no lower than the next."""
    padded = np.concatenate([[-1.0], heights, [-1.0]])
    is_peak = (heights > threshold) & (heights > padded[:-2]) & (heights >= padded[2:])
    return [int(at) for at in np.flatnonzero(is_peak)]


def centred(middle_s: float, duration_s: float, label: str, confidence: float) -> Event:
    return Event(float(middle_s - duration_s / 2), float(duration_s), label, float(confidence))


def without_overlaps(events: list[Event], max_duration_s: float) -> list[Event]:
    """Of events in order of centre, those that no stronger one that is kept overlaps by an IoU over 0.5."""
    rivals: list[list[int]] = [[] for _ in events]
    recent: deque[int] = deque()
    for i, event in enumerate(events):
        # At that IoU each event holds the other's centre.
        while recent and _middle(event) - _middle(events[recent[0]]) > max_duration_s / 2:
            recent.popleft()
        for j in recent:
            if _overlap_too_much(event, events[j]):
                rivals[i].append(j)
                rivals[j].append(i)
        recent.append(i)
    kept = [False] * len(events)
    for i in _strongest_first(events):
        kept[i] = not any(kept[j] for j in rivals[i])
    return [event for event, keep in zip(events, kept, strict=True) if keep]


def most_confident(events: list[Event], count: int) -> list[Event]:
    """That many, in the order that they had."""
    if count < 0:
        raise InputError(f"highest must not be negative, as {count} is")
    return [events[i] for i in sorted(_strongest_first(events)[:count])]


def _strongest_first(events: list[Event]) -> list[int]:
    return sorted(range(len(events)), key=lambda i: -(events[i].confidence or 0))


def _middle(event: Event) -> float:
    return event.onset + event.duration / 2


def _overlap_too_much(one: Event, other: Event) -> bool:
    shared = min(one.end, other.end) - max(one.onset, other.onset)
    return shared > SUPPRESSED_IOU * (one.duration + other.duration - shared)


def _check_scales(step_s: float, max_duration_s: float) -> None:
    if not (0 < step_s < math.inf and 0 < max_duration_s < math.inf):
        raise InputError(
            f"{option('step_s')} and {option('max_duration_s')} must be above 0, not {step_s:g} and "
            f"{max_duration_s:g}"
        )
