"""Cutting recordings, taken end to end, into parts that share no sample and cut no event."""

import itertools
from collections.abc import Sequence

from fxdetect.recording import Recording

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
    """For training, and for validation: the last `share` of the events, and at least one if there are two."""
    places = boundaries(recordings)
    events = len(places) - 1
    if not share or events < 2:
        return list(recordings), []
    cut = places[events - min(max(round(share * events), 1), events - 1)]
    return between(recordings, places[0], cut), between(recordings, cut, places[-1])


def fold_edges(recordings: Sequence[Recording], folds: int) -> list[tuple[Place, Place]]:
    """Unbroken stretches with about as many events in each. There are fewer if the events are too few."""
    places = boundaries(recordings)
    events = len(places) - 1
    folds = min(folds, events)
    return list(itertools.pairwise(places[fold * events // folds] for fold in range(folds + 1)))
