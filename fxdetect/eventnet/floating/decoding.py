"""Reading events off a stream of the network's signals, heads x classes x steps, by either method."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, true_runs
from fxdetect.eventnet.floating import coding
from fxdetect.eventnet.floating.epochs import tidied
from fxdetect.eventnet.floating.streaming import overlapping
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.events import Event

PIECE_STEPS = 1 << 14

Sweep = dict[float, list[Event]]  # by threshold
Span = tuple[int, int, float]  # the first step, the step after the last, and the highest probability


@dataclass(frozen=True, kw_only=True)
class Reader:
    """For one recording, which runs from `start_s` to `end_s`. The settings have their choices made."""

    settings: EventNetSettings
    step_s: float
    start_s: float
    end_s: float

    def events(self, signals: Iterable[FloatArray], threshold: float) -> list[Event]:
        """What the detector reports: all that is above the threshold, unless the settings give `highest`."""
        if count := self.settings.highest:
            found, _ = self._peaks(signals, 0.0, partial(_surely_beaten, count, self._longest_s))
            return coding.most_confident(self._in_order(found), count)
        return self.sweep(signals, [threshold], 0)[threshold]

    def sweep(self, signals: Iterable[FloatArray], thresholds: Sequence[float], most: int) -> Sweep:
        """From one pass, the events at each threshold: in order of onset, and cut to the recording.

        To bound the memory, any threshold but the first may be left out if it gives over `most` events.
        """
        if self.settings.method == "epoch":
            return {
                level: self._in_order(own) for level, own in self._runs(signals, thresholds, most).items()
            }
        found, floor = self._peaks(signals, min(thresholds), partial(_lowest_affordable, thresholds, most))
        found = self._in_order(found)
        # Only a stronger event can suppress another, so raising the threshold brings none back.
        return {level: above(found, level) for level in thresholds if level >= floor}

    @property
    def _longest_s(self) -> float:
        return self.settings.max_duration_s or 0.0

    def _peaks(
        self, signals: Iterable[FloatArray], floor: float, raised: Callable[[list[Event]], float]
    ) -> tuple[list[Event], float]:
        """The events above a floor, which the peaks so far may raise after each piece; and its last value."""
        labels, found = self.settings.classes or (), []
        reviewed = 0
        for piece in overlapping(signals, PIECE_STEPS, 1):
            for label, centre, duration in zip(labels, *piece.values, strict=True):
                for at in coding.peaks(centre, floor):
                    if piece.own.start <= at < piece.own.stop:
                        middle = self.start_s + (piece.first + at + 0.5) * self.step_s
                        found.append(
                            coding.centred(middle, duration[at] * self._longest_s, label, centre[at])
                        )
            if len(found) > 2 * reviewed:
                floor = max(floor, raised(found))
                found = above(found, floor)
                reviewed = len(found)
        if self.settings.suppress_overlaps:
            by_class = [[event for event in found if event.label == label] for label in labels]
            found = [event for own in by_class for event in coding.without_overlaps(own, self._longest_s)]
        return found, floor

    def _runs(self, signals: Iterable[FloatArray], thresholds: Sequence[float], most: int) -> Sweep:
        labels = self.settings.classes or ()
        length = round(self.settings.smoothing_s / self.step_s) // 2 * 2 + 1
        found: dict[float, list[list[Span]]] = {level: [[] for _ in labels] for level in thresholds}
        for piece in overlapping(signals, max(PIECE_STEPS, 4 * length), 2 * length):
            highest = float(piece.values.max())
            for level in [level for level in found if level < highest]:
                for runs, chance in zip(found[level], piece.values[0], strict=True):
                    decisions = tidied(chance > level, self.settings.postprocessing, length)
                    _extend(runs, decisions[piece.own], chance[piece.own], piece.first + piece.own.start)
                if level != thresholds[0] and sum(map(len, found[level])) > most:
                    del found[level]
        return {
            level: [
                Event(self.start_s + first * self.step_s, (stop - first) * self.step_s, label, peak)
                for label, runs in zip(labels, by_class, strict=True)
                for first, stop, peak in runs
            ]
            for level, by_class in found.items()
        }

    def _in_order(self, events: Iterable[Event]) -> list[Event]:
        return sorted(map(self._within, events), key=lambda event: event.onset)

    def _within(self, event: Event) -> Event:
        if self.start_s <= event.onset and event.end <= self.end_s:
            return event
        onset, end = (min(max(time, self.start_s), self.end_s) for time in (event.onset, event.end))
        return replace(event, onset=onset, duration=end - onset)


def above(events: Iterable[Event], threshold: float) -> list[Event]:
    return [event for event in events if (event.confidence or 0) > threshold]


def _lowest_affordable(thresholds: Sequence[float], most: int, peaks: list[Event]) -> float:
    """The lowest threshold with at most `most` peaks above it, or else the first."""
    heights = np.array([peak.confidence for peak in peaks])
    return min([thresholds[0], *(level for level in thresholds if np.sum(heights > level) <= most)])


def _surely_beaten(count: int, longest_s: float, peaks: list[Event]) -> float:
    """A confidence that `count` events will exceed, whichever are suppressed.

    A peak is kept, or gives way to a stronger one within half the longest duration. So peaks that lie
    further apart than the longest duration, as those of every other such stretch do, stand for one each.
    """
    best: dict[tuple[str, float], float] = {}
    for event in peaks:
        stretch = (event.onset + event.duration / 2) // longest_s
        if stretch % 2 == 0:
            best[event.label, stretch] = max(best.get((event.label, stretch), 0.0), event.confidence or 0)
    return math.nextafter(sorted(best.values())[-count], 0) if len(best) >= count else 0.0


def _extend(runs: list[Span], decisions: BoolArray, chance: FloatArray, offset: int) -> None:
    """Add the runs of a piece that starts at step `offset`, joining one that carries on from the last."""
    for first, stop in true_runs(decisions).tolist():
        began, peak = offset + first, float(chance[first:stop].max())
        if runs and runs[-1][1] == began:
            began, _, earlier_peak = runs.pop()
            peak = max(peak, earlier_peak)
        runs.append((began, offset + stop, peak))
