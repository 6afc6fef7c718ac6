"""Labelled windows from recordings: centred on events, or away from all of them for the baseline."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.wording import listed
from fxdetect.arsvm.floating.framing import Framing
from fxdetect.arsvm.settings import (
    DEFAULT_EXAMPLES,
    MAX_CLASSES,
    MAX_EXAMPLES,
    MAX_SECONDS,
    MAX_WINDOW,
    ArSvmSettings,
    shortest_window,
)
from fxdetect.errors import InputError, messages_held, note, option, warn
from fxdetect.events import is_background
from fxdetect.scoring.spans import as_spans
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording, as_recordings

# In windows. An event marked as an instant, such as a beat, still has some width.
_CLEARANCE = 1 / 8
# Baseline examples for each of the largest class, by default, where events are rare.
_MOST_BASELINE = 5
_UNBALANCED = 2
# A window this many times longer or shorter than the events draws a suggestion.
_FAR = 1.25
# An event of this many windows is a state, such as a heart rhythm, and gives examples all along it.
_STATE_WINDOWS = 20
# WFDB's marks for rhythm, signal quality and comments, which are not beats.
_REMARKS = frozenset('+~|"[]')


@dataclass(frozen=True, kw_only=True, eq=False)
class Examples:
    """Windows x channels x samples in the channels' units, behind any front filter, with a label for each."""

    windows: FloatArray = field(repr=False)
    labels: NDArray[np.str_] = field(repr=False)
    time: FloatArray = field(repr=False)  # each window's middle, in its file's seconds
    acquisition: Acquisition


@dataclass(frozen=True, kw_only=True, eq=False)
class Draw:
    """Where the examples lie, in the order of the recordings and of time."""

    classes: tuple[str, ...]
    owners: IntArray  # positions among the recordings
    starts: IntArray
    codes: IntArray  # positions in `classes`

    def windows(self, framing: Framing, recordings: Sequence[Recording]) -> Iterator[FloatArray]:
        """In counts, in batches."""
        for owner in np.unique(self.owners):
            yield from framing.cut(recordings[owner], self.starts[self.owners == owner])


def cut_windows(
    recordings: Recording | Sequence[Recording], settings: ArSvmSettings | None = None
) -> Examples:
    """Cut the training examples that `train` would draw.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        settings: An `ArSvmSettings`, or None for the defaults.

    Returns `.windows` (windows x channels x samples in the channels' units, behind any front filter),
    `.labels`, `.time` (the middles, in seconds) and `.acquisition`. Raises InputError if the recordings do
    not match each other, or have too few examples.
    """
    several = as_recordings(recordings)
    _, framing, drawn = laid_out(several, settings)
    first_s = np.array([recording.start_s for recording in several])[drawn.owners]
    return Examples(
        windows=framing.in_units(np.concatenate(list(drawn.windows(framing, several)))),
        labels=np.array(drawn.classes)[drawn.codes],
        time=first_s + (drawn.starts + framing.window / 2) / framing.acquisition.fs,
        acquisition=framing.acquisition,
    )


def laid_out(
    recordings: Sequence[Recording], settings: ArSvmSettings | None
) -> tuple[ArSvmSettings, Framing, Draw]:
    """The settings with their window in seconds, and the examples of that length."""
    acquisition, settings = Acquisition.of(recordings), settings or ArSvmSettings()
    settings = _with_window(settings, recordings, acquisition.fs)
    framing = Framing.of(acquisition, settings)
    return settings, framing, draw(framing, recordings, settings)


def _with_window(settings: ArSvmSettings, recordings: Sequence[Recording], fs: float) -> ArSvmSettings:
    """Settle a window of `auto`, or suggest it."""
    with messages_held():  # `draw` gives them
        labels = set(_classes(recordings, settings)) - {settings.baseline}
    lengths = [event.duration for r in recordings for event in r.events if event.label in labels]
    samples = round(min(float(np.median(lengths)), MAX_SECONDS) * fs)
    usable, median_s = shortest_window(settings.order) <= samples <= MAX_WINDOW, samples / fs
    if settings.window_s != "auto":
        if usable and not 1 / _FAR <= settings.window_s / median_s <= _FAR:
            note(
                f"the window of {settings.window_s:g} s is far from the events' median length of "
                f"{median_s:g} s; {option('window_s', 'auto')} takes that, and may find more of them"
            )
        return settings
    if not usable:
        raise InputError(
            f"the events' median length is {samples} samples, and a window takes "
            f"{shortest_window(settings.order)} to {MAX_WINDOW}; give {option('window_s')} in seconds"
        )
    shortened = ", and so is the slide" if settings.slide_s > median_s else ""
    note(f"the window is {median_s:g} s, the median length of {len(lengths)} events{shortened}")
    return replace(settings, window_s=median_s, slide_s=min(settings.slide_s, median_s))


def draw(framing: Framing, recordings: Sequence[Recording], settings: ArSvmSettings) -> Draw:
    recordings = [framing.acquisition.match(recording) for recording in recordings]
    classes, baseline = _classes(recordings, settings), settings.baseline
    asked = _asked(classes, settings)
    places = {name: _Places.at([centred(framing, r, name) for r in recordings]) for name in classes}
    state_s = _STATE_WINDOWS * framing.window / framing.acquisition.fs
    if states := _lasting(recordings, state_s) & set(classes):
        note(
            f"events of {state_s:g} s or more give examples all along them, and not only at their middles: "
            + ", ".join(map(repr, sorted(states)))
        )
    if not places[baseline].count:
        places[baseline] = _Places([clear_of_events(framing, recording) for recording in recordings])
    if not places[baseline].count and len(classes) > 2 and baseline not in (settings.classes or ()):
        warn(f"no window lies clear of all events, so there is no class {baseline!r}; shorten the window")
        classes.remove(baseline)
    available = {name: places[name].count for name in classes}
    _require_two_each(recordings, available, baseline)
    counts = _counts(available, asked, baseline, sum(recording.n_samples for recording in recordings))

    random = np.random.default_rng(settings.seed)
    owners, starts = np.concatenate([places[name].pick(random, counts[name]) for name in classes], axis=1)
    codes, order = np.repeat(np.arange(len(classes)), list(counts.values())), np.lexsort((starts, owners))
    return Draw(classes=tuple(classes), owners=owners[order], starts=starts[order], codes=codes[order])


def _counts(available: dict[str, int], asked: dict[str, int], baseline: str, samples: int) -> dict[str, int]:
    """How many examples of each class to draw, from recordings with that many samples in all."""
    counts = {name: min(asked.get(name, DEFAULT_EXAMPLES), count) for name, count in available.items()}
    compared = dict(counts)
    if baseline in counts and baseline not in asked:
        largest = max(count for name, count in counts.items() if name != baseline)
        ratio = 1 if asked else _baseline_ratio(available[baseline], samples)
        counts[baseline] = min(largest * ratio, available[baseline])
        compared[baseline] = min(largest, counts[baseline])
        if counts[baseline] > largest:
            note(
                f"events are rare, so {baseline!r} gets {counts[baseline]} examples; "
                f"{option('examples')} sets that"
            )
    for name, count in counts.items():
        if count < asked.get(name, 0):
            warn(f"class {name!r} has only {count} examples of the {asked[name]} asked for")
    if sum(counts.values()) > MAX_EXAMPLES:
        raise InputError(
            f"{sum(counts.values())} examples are over the limit of {MAX_EXAMPLES}; ask for fewer"
        )
    warn_if_unbalanced(compared)
    return counts


def warn_if_unbalanced(counts: dict[str, int]) -> None:
    if max(counts.values()) > _UNBALANCED * min(counts.values()):
        each = ", ".join(f"{count} of {name!r}" for name, count in counts.items())
        warn(
            f"the classes are unbalanced ({each}), which favours the larger; "
            f"{option('examples')} sets the counts"
        )


def centred(framing: Framing, recording: Recording, label: str) -> IntArray:
    """The starts of the whole windows centred on that label's events, in a recording at the framing's rate.

    A state has windows side by side from its onset to its end.
    """
    spans = _in_samples(recording, as_spans(event for event in recording.events if event.label == label))
    is_state = spans[:, 1] - spans[:, 0] >= _STATE_WINDOWS * framing.window
    inside = spans[is_state].clip(0, recording.n_samples)
    along = [np.arange(np.ceil(onset), end - framing.window + 1e-6, framing.window) for onset, end in inside]
    middles = np.rint(spans[~is_state].mean(axis=1) - framing.window / 2)
    starts = np.unique(np.concatenate([middles, *along])).astype(np.int64)
    starts = starts[(starts >= 0) & (starts + framing.window <= recording.n_samples)]
    gaps = _in_samples(recording, recording.missing)
    # As many gaps have ended by the window's start as have begun by its end.
    ended = np.searchsorted(gaps[:, 1], starts + 0.5)
    begun = np.searchsorted(gaps[:, 0], starts + framing.window - 0.5)
    return np.asarray(starts[ended == begun])


def clear_of_events(framing: Framing, recording: Recording) -> IntArray:
    """First and last start, n x 2, of each run of windows that keep clear of events and missing samples."""
    times = as_spans(event for event in recording.events if not is_background(event.label))
    spans = _in_samples(recording, np.concatenate([times, recording.missing]))
    spans = spans[np.argsort(spans[:, 0])] + np.array([-1, 1]) * _CLEARANCE * framing.window
    firsts = np.ceil(np.maximum.accumulate(np.append(0, spans[:, 1])) - 1e-6)
    lasts = np.floor(np.append(spans[:, 0], np.inf).clip(max=recording.n_samples) + 1e-6) - framing.window
    return np.asarray(np.stack([firsts, lasts], axis=1)[firsts <= lasts], dtype=np.int64)


class _Places:
    """The starts that a class can use: for each recording, runs of them as first and last."""

    def __init__(self, runs: Sequence[IntArray]) -> None:
        self._owners = np.repeat(np.arange(len(runs)), [len(some) for some in runs])
        firsts, self._lasts = np.concatenate(runs).T
        self._ends = np.cumsum(self._lasts - firsts + 1)
        self.count = int(self._ends[-1]) if len(self._ends) else 0

    @classmethod
    def at(cls, starts: Sequence[IntArray]) -> "_Places":
        return cls([np.stack([some, some], axis=1) for some in starts])

    def pick(self, random: np.random.Generator, count: int) -> IntArray:
        """Owners and starts, 2 x count, with none twice."""
        picked = random.choice(self.count, count, replace=False)
        run = np.searchsorted(self._ends, picked, "right")
        return np.stack([self._owners[run], self._lasts[run] - (self._ends[run] - 1 - picked)])


def _in_samples(recording: Recording, times: FloatArray) -> FloatArray:
    limit = 2.0**52
    return np.asarray(np.clip((times - recording.start_s) * recording.fs, -limit, limit))


def _lasting(recordings: Sequence[Recording], seconds: float) -> set[str]:
    """The labels of the events that last at least that long."""
    return {e.label for r in recordings for e in r.events if e.duration >= seconds}


def _classes(recordings: Sequence[Recording], settings: ArSvmSettings) -> list[str]:
    present = Counter(e.label for r in recordings for e in r.events if not is_background(e.label))
    if not present:
        raise InputError(
            f"{listed(recordings, 1)}: no labelled events to learn from; "
            f"give {option('events', of='read_recording')}"
        )
    labels = listed((f"{name!r} ({count})" for name, count in present.most_common()), 40)
    classes = list(settings.classes or ())
    if settings.classes is None:
        state_s = np.inf if settings.window_s == "auto" else _STATE_WINDOWS * settings.window_s
        states = _lasting(recordings, state_s) & {*present, settings.baseline}
        repeated = {name for name, count in present.items() if count > 1} - _REMARKS
        # Beside short events, a single long one is a remark, such as `eyes closed`.
        classes = sorted((repeated | states if repeated <= states else repeated) - _REMARKS)
        if left_out := sorted(present.keys() - classes):
            note(f"left out, as single events or remarks: {listed(map(repr, left_out), 40)}")
    for name in classes:
        if name not in present and name != settings.baseline:
            raise InputError(
                f"{listed(recordings, 1)}: no event is labelled {name!r}; the labels are {labels}"
            )
    if settings.baseline not in classes:
        classes.append(settings.baseline)
    if not 2 <= len(classes) <= MAX_CLASSES:
        found = f"only one class, {classes[0]!r}" if len(classes) == 1 else f"{len(classes)} classes"
        raise InputError(
            f"{listed(recordings, 1)}: {found}, where a classifier needs 2 to {MAX_CLASSES} with two "
            f"examples each; the labels are {labels}"
        )
    return classes


def _asked(classes: Sequence[str], settings: ArSvmSettings) -> dict[str, int]:
    counts = settings.example_counts
    if len(counts) == 1:
        counts *= len(classes)
    elif len(counts) == len(classes) - 1:
        classes = [name for name in classes if name != settings.baseline]
    if counts and len(counts) != len(classes):
        raise InputError(
            f"{option('examples')} has {len(counts)} counts; "
            f"give one, or one for each of {', '.join(classes)}"
        )
    return dict(zip(classes, counts, strict=False))


def _require_two_each(recordings: Sequence[Recording], counts: dict[str, int], baseline: str) -> None:
    for name, count in counts.items():
        if count < 2 and name == baseline:
            raise InputError(
                f"{listed(recordings, 1)}: only one class can be learnt, as {baseline!r} has {count} windows "
                "and needs 2; shorten the window to fit between events, or label more of it"
            )
        if count < 2:
            raise InputError(
                f"{listed(recordings, 1)}: class {name!r} has {count} whole windows and needs 2; "
                "label more, or leave it out"
            )


def _baseline_ratio(clear: int, samples: int) -> int:
    """A classifier that has seen little of a long baseline finds events all through it."""
    return min(max(clear // max(samples - clear, 1), 1), _MOST_BASELINE)
