"""Reading events off a stream of the network's signals, heads x classes x steps, by either method."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from fxdetect._arrays import FloatArray
from fxdetect.eventnet import coding
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.eventnet.streaming import overlapping
from fxdetect.events import Event

_PIECE_STEPS = 1 << 14


@dataclass(frozen=True, kw_only=True)
class Reader:
    """For one recording, which runs from `start_s` to `end_s`. The settings have their choices made."""

    settings: EventNetSettings
    step_s: float
    start_s: float
    end_s: float

    def events(self, signals: Iterable[FloatArray], threshold: float) -> list[Event]:
        """In order of onset, and cut to the recording."""
        read = self._peaks if self.settings.method == "event" else self._runs
        return sorted(map(self._within, read(signals, threshold)), key=lambda event: event.onset)

    def _peaks(self, signals: Iterable[FloatArray], threshold: float) -> list[Event]:
        longest = self.settings.max_duration_s or 0.0
        found: dict[str, list[Event]] = {label: [] for label in self.settings.classes or ()}
        for piece in overlapping(signals, _PIECE_STEPS, 1):
            for label, centre, duration in zip(found, *piece.values, strict=True):
                for at in coding.peaks(centre, threshold):
                    if piece.own.start <= at < piece.own.stop:
                        middle = self.start_s + (piece.first + at + 0.5) * self.step_s
                        found[label].append(coding.centred(middle, duration[at] * longest, label, centre[at]))
        if self.settings.suppress_overlaps:
            found = {label: coding.without_overlaps(events, longest) for label, events in found.items()}
        return [event for events in found.values() for event in events]

    def _runs(self, signals: Iterable[FloatArray], threshold: float) -> list[Event]:
        from fxdetect.eventnet import epochs

        length = round(self.settings.smoothing_s / self.step_s) // 2 * 2 + 1
        found: dict[str, list[tuple[int, int, float]]] = {label: [] for label in self.settings.classes or ()}
        for piece in overlapping(signals, max(_PIECE_STEPS, 4 * length), 2 * length):
            offset = piece.first + piece.own.start
            for runs, chance in zip(found.values(), piece.values[0], strict=True):
                decisions = epochs.tidied(chance > threshold, self.settings.postprocessing, length)
                for first, stop in epochs.runs(decisions[piece.own]):
                    began, peak = offset + first, float(chance[piece.own][first:stop].max())
                    if runs and runs[-1][1] == began:
                        began, _, earlier_peak = runs.pop()
                        peak = max(peak, earlier_peak)
                    runs.append((began, offset + stop, peak))
        return [
            Event(self.start_s + first * self.step_s, (stop - first) * self.step_s, label, peak)
            for label, runs in found.items()
            for first, stop, peak in runs
        ]

    def _within(self, event: Event) -> Event:
        if self.start_s <= event.onset and event.end <= self.end_s:
            return event
        onset, end = (min(max(time, self.start_s), self.end_s) for time in (event.onset, event.end))
        return replace(event, onset=onset, duration=end - onset)
