"""The events being labelled: the rules for changing them, apart from any window."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from fxdetect.errors import InputError
from fxdetect.events import Event, is_background

MAX_CLASSES = 40
MAX_NAME_LENGTH = 64

# Times from a file have been rounded, so marks that merely touch may seem to overlap by this much.
_SLACK_SAMPLES = 0.25


class Marks:
    """Events on a recording's grid of samples. A change counts only once `save` has taken it.

    A change that is not allowed, or cannot be saved, raises InputError and leaves all as it was.
    """

    def __init__(
        self,
        events: Iterable[Event],
        classes: Iterable[str],
        *,
        fs: float,
        start_s: float,
        n_samples: int,
        window_s: float | None,
        save: Callable[[Sequence[Event]], None],
    ) -> None:
        self.events = _in_order(event for event in events if not is_background(event.label))
        self._fs, self._start_s, self._n_samples, self._save = fs, start_s, n_samples, save
        if window_s is not None and not 0.5 < window_s * fs <= n_samples:
            raise InputError(
                f"a window of {window_s:g} s does not fit; give {1 / fs:.3g} to {n_samples / fs:g} s"
            )
        self._window = None if window_s is None else round(window_s * fs)
        self.classes: list[str] = []
        for name in classes:
            self.add_class(name)
        self.classes += [name for name in self._labels() if name not in self.classes]
        # Each step is an event, and whether it was added.
        self._done: list[tuple[Event, bool]] = []
        self._undone: list[tuple[Event, bool]] = []

    @property
    def snaps(self) -> bool:
        return self._window is not None

    def counts(self) -> dict[str, int]:
        found = Counter(event.label for event in self.events)
        return {name: found[name] for name in self.classes}

    def add_class(self, name: str) -> str:
        """Add the class unless it is there, in any case, and return it as it is spelled here."""
        name = name.strip()
        known = [*self.classes, *self._labels()]
        if name not in known:
            name = next((other for other in known if other.casefold() == name.casefold()), name)
        if name in self.classes:
            return name
        if not name or len(name) > MAX_NAME_LENGTH or not name.isprintable():
            raise InputError(f"a class needs a name of 1 to {MAX_NAME_LENGTH} printable characters")
        if is_background(name) or name.casefold() == "n/a":
            raise InputError(f"{name!r} means no event in an events file; choose another name")
        if len(self.classes) >= MAX_CLASSES:
            raise InputError(f"there can be at most {MAX_CLASSES} classes")
        self.classes.append(name)
        return name

    def extent(self, from_s: float, to_s: float) -> tuple[float, float]:
        """The onset and duration that a drag between two times gives, inside the recording."""
        first, last = sorted((time - self._start_s) * self._fs for time in (from_s, to_s))
        if self._window is None:
            start, stop = (min(max(round(edge), 0), self._n_samples) for edge in (first, last))
        else:
            start = min(max(round((first + last - self._window) / 2), 0), self._n_samples - self._window)
            stop = start + self._window
        return self._start_s + start / self._fs, (stop - start) / self._fs

    def add(self, from_s: float, to_s: float, label: str) -> Event:
        event = Event(*self.extent(from_s, to_s), label)
        if not event.duration:
            raise InputError("that mark holds no sample; drag further")
        slack = _SLACK_SAMPLES / self._fs
        for other in self.events:
            if other.onset < event.end - slack and event.onset < other.end - slack:
                raise InputError(
                    f"it would overlap {other.label!r} at {other.onset:.3f} s; delete that first"
                )
        self._change(event, added=True)
        return event

    def at(self, time_s: float, reach_s: float = 0) -> Event | None:
        """The mark at a time, or the nearest within reach. Of marks inside one another, the shortest."""

        def distance(event: Event) -> float:
            return max(event.onset - time_s, time_s - event.end, 0)

        near = [event for event in self.events if distance(event) <= reach_s]
        # A mark too thin to click on counts as hit from anywhere within reach.
        return min(near, key=lambda e: (distance(e) if e.duration > reach_s else 0, e.duration), default=None)

    def delete(self, event: Event) -> None:
        self._change(event, added=False)

    def undo(self) -> Event:
        """Take back the last change, and return the event that it concerned."""
        return self._reverse(self._done, self._undone, "undo")

    def redo(self) -> Event:
        return self._reverse(self._undone, self._done, "redo")

    def _change(self, event: Event, *, added: bool) -> None:
        self._apply(event, added=added)
        self._done.append((event, added))
        self._undone.clear()

    def _reverse(self, source: list[tuple[Event, bool]], sink: list[tuple[Event, bool]], verb: str) -> Event:
        if not source:
            raise InputError(f"there is nothing to {verb}")
        event, added = source[-1]
        self._apply(event, added=not added)
        source.pop()
        sink.append((event, not added))
        return event

    def _apply(self, event: Event, *, added: bool) -> None:
        if added:
            changed = _in_order(itertools.chain(self.events, [event]))
        else:
            index = self.events.index(event)
            changed = self.events[:index] + self.events[index + 1 :]
        self._save(changed)
        self.events = changed

    def _labels(self) -> list[str]:
        return list(dict.fromkeys(event.label for event in self.events))


def _in_order(events: Iterable[Event]) -> tuple[Event, ...]:
    return tuple(sorted(events, key=lambda event: (event.onset, event.duration, event.label)))
