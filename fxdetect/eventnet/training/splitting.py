"""Cutting recordings, taken end to end, into parts that share no sample and cut no event."""

import itertools
from collections.abc import Sequence

from fxdetect.signals.recording import Recording

Place = tuple[int, float]  # a recording's position in the list, and a time in it


def boundaries(recordings: Sequence[Recording]) -> list[Place]:
    """The start, a place between each event and the next, and the end. Events that overlap count as one."""
    places: list[Place] = []
    last = None  # the last recording that had an event
    for i, recording in enumerate(recordings):
        reach = None
        for event in recording.events:
            if reach is None and last is not None:
                places.append(((last + i + 1) // 2, -float("inf")))
            elif reach is not None and event.onset >= reach:
                places.append((i, (reach + event.onset) / 2))
            reach, last = event.end if reach is None else max(reach, event.end), i
    return [(0, -float("inf")), *places, (len(recordings) - 1, float("inf"))]


def between(recordings: Sequence[Recording], start: Place, end: Place) -> list[Recording]:
    """What lies from one place to another."""
    parts = []
    for i in range(start[0], end[0] + 1):
        recording = recordings[i]
        lo = max(start[1], recording.start_s) if i == start[0] else recording.start_s
        hi = min(end[1], recording.end_s) if i == end[0] else recording.end_s
        if (lo, hi) == (recording.start_s, recording.end_s):
            parts.append(recording)
        elif (hi - lo) * recording.fs > 1:
            inside = [event for event in recording.events if lo <= event.onset + event.duration / 2 < hi]
            parts.append(recording.with_events(()).cut(lo, hi).with_events(inside))
    return parts


def held_out(recordings: Sequence[Recording], share: float) -> tuple[list[Recording], list[Recording]]:
    """For training, and for validation: the last `share` of the events, and at least one if there are two.

    A long stretch after the last event goes back to training.
    """
    places = boundaries(recordings)
    events = len(places) - 1
    if not share or events < 2:
        return list(recordings), []
    cut = places[events - min(max(round(share * events), 1), events - 1)]
    last = max((i, event.end) for i, recording in enumerate(recordings) for event in recording.events)
    fair_s = share * sum(recording.duration for recording in recordings)
    end = (
        _later(recordings, last, fair_s) if _later(recordings, last, 2 * fair_s) < places[-1] else places[-1]
    )
    training = between(recordings, places[0], cut) + between(recordings, end, places[-1])
    if not training:  # all before the cut lies within one sample
        return list(recordings), []
    return training, between(recordings, cut, end)


def fold_edges(recordings: Sequence[Recording], folds: int) -> list[tuple[Place, Place]]:
    """Unbroken stretches with about as many events in each. There are fewer if the events are too few."""
    places = boundaries(recordings)
    events = len(places) - 1
    folds = min(folds, events)
    return list(itertools.pairwise(places[fold * events // folds] for fold in range(folds + 1)))


def _later(recordings: Sequence[Recording], place: Place, seconds: float) -> Place:
    """That long after a place, or else the end."""
    seconds += place[1] - recordings[place[0]].start_s
    for i in range(place[0], len(recordings)):
        if seconds < recordings[i].duration:
            return i, recordings[i].start_s + seconds
        seconds -= recordings[i].duration
    return len(recordings) - 1, float("inf")
