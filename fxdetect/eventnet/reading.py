"""Reading events off a stream of the network's signals, heads x classes x steps, by either method."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from fxdetect._arrays import BoolArray, FloatArray
from fxdetect.eventnet import coding
from fxdetect.eventnet.epochs import tidied
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.eventnet.streaming import overlapping
from fxdetect.events import Event

PIECE_STEPS = 1 << 14

Run = tuple[int, int, float]  # the first step, the step after the last, and the highest probability


@dataclass(frozen=True, kw_only=True)
class Reader:
    """For one recording, which runs from `start_s` to `end_s`. The settings have their choices made."""

    settings: EventNetSettings
    step_s: float
    start_s: float
    end_s: float

    def events(self, signals: Iterable[FloatArray], threshold: float) -> list[Event]:
        """What the detector reports: all that is above the threshold, unless the settings give `highest`."""
        if self.settings.highest:
            found = self._in_order(self._peaks(signals, 0.0, self.settings.highest))
            return coding.most_confident(found, self.settings.highest)
        return self.sweep(signals, [threshold])[0]

    def sweep(self, signals: Iterable[FloatArray], thresholds: Sequence[float]) -> list[list[Event]]:
        """From one pass, the events at each threshold: in order of onset, and cut to the recording."""
        if self.settings.method == "epoch":
            return [self._in_order(events) for events in self._runs(signals, thresholds)]
        # Only a stronger event can suppress another, so raising the threshold brings none back.
        found = self._in_order(self._peaks(signals, min(thresholds)))
        return [[event for event in found if (event.confidence or 0) > level] for level in thresholds]

    def _peaks(self, signals: Iterable[FloatArray], threshold: float, enough: int = 0) -> list[Event]:
        """Given `enough`, it forgets peaks as soon as they cannot be among that many of the highest."""
        longest = self.settings.max_duration_s or 0.0
        found: dict[str, list[Event]] = {label: [] for label in self.settings.classes or ()}
        for piece in overlapping(signals, PIECE_STEPS, 1):
            for label, centre, duration in zip(found, *piece.values, strict=True):
                for at in coding.peaks(centre, threshold):
                    if piece.own.start <= at < piece.own.stop:
                        middle = self.start_s + (piece.first + at + 0.5) * self.step_s
                        found[label].append(coding.centred(middle, duration[at] * longest, label, centre[at]))
            if enough and sum(map(len, found.values())) > 4 * enough:
                threshold = max(threshold, _surely_beaten(found.values(), enough, longest))
                for events in found.values():
                    events[:] = [event for event in events if (event.confidence or 0) > threshold]
        if self.settings.suppress_overlaps:
            found = {label: coding.without_overlaps(events, longest) for label, events in found.items()}
        return [event for events in found.values() for event in events]

    def _runs(self, signals: Iterable[FloatArray], thresholds: Sequence[float]) -> list[list[Event]]:
        length = round(self.settings.smoothing_s / self.step_s) // 2 * 2 + 1
        found: list[dict[str, list[Run]]] = [
            {label: [] for label in self.settings.classes or ()} for _ in thresholds
        ]
        for piece in overlapping(signals, max(PIECE_STEPS, 4 * length), 2 * length):
            for label, chance in zip(found[0], piece.values[0], strict=True):
                for i in np.flatnonzero(np.less(thresholds, chance.max())):
                    decisions = tidied(chance > thresholds[i], self.settings.postprocessing, length)
                    first = piece.first + piece.own.start
                    _extend(found[i][label], decisions[piece.own], chance[piece.own], first)
        return [
            [
                Event(self.start_s + first * self.step_s, (stop - first) * self.step_s, label, peak)
                for label, runs in by_label.items()
                for first, stop, peak in runs
            ]
            for by_label in found
        ]

    def _in_order(self, events: Iterable[Event]) -> list[Event]:
        return sorted(map(self._within, events), key=lambda event: event.onset)

    def _within(self, event: Event) -> Event:
        if self.start_s <= event.onset and event.end <= self.end_s:
            return event
        onset, end = (min(max(time, self.start_s), self.end_s) for time in (event.onset, event.end))
        return replace(event, onset=onset, duration=end - onset)


def _surely_beaten(by_class: Iterable[list[Event]], count: int, longest_s: float) -> float:
    """A confidence that `count` events will exceed, whichever are suppressed.

    A peak is kept, or gives way to a stronger one within half the longest duration. So peaks that lie
    further apart than the longest duration, as those of every other such stretch do, stand for one each.
    """
    best: dict[tuple[str, float], float] = {}
    for event in chain.from_iterable(by_class):
        stretch = (event.onset + event.duration / 2) // longest_s
        if stretch % 2 == 0:
            best[event.label, stretch] = max(best.get((event.label, stretch), 0.0), event.confidence or 0)
    return math.nextafter(sorted(best.values())[-count], 0) if len(best) >= count else 0.0


def _extend(runs: list[Run], decisions: BoolArray, chance: FloatArray, offset: int) -> None:
    """Add the runs of a piece that starts at step `offset`, joining one that carries on from the last."""
    edges = np.flatnonzero(np.diff(decisions, prepend=False, append=False)).tolist()
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        began, peak = offset + first, float(chance[first:stop].max())
        if runs and runs[-1][1] == began:
            began, _, earlier_peak = runs.pop()
            peak = max(peak, earlier_peak)
        runs.append((began, offset + stop, peak))
