"""Two labellings compared second by second, after Lawhern, Hairston and Robbins (2013)."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray, equal_runs
from fxdetect._util.tables import Table
from fxdetect.errors import InputError, option, warn
from fxdetect.events import Event, is_background
from fxdetect.scoring.figures import percent

OUTCOMES = ("agreement", "null_agreement", "type_error", "false_positive", "false_negative")
MAX_SECONDS = 1e9

_AGREEMENT, _NULL, _TYPE_ERROR, _FALSE_POSITIVE, _FALSE_NEGATIVE = range(len(OUTCOMES))
# Times are whole microseconds, so that events which touch leave no sliver between them.
_TICKS_PER_S = 1_000_000
_SHOWN = 20

Spans = dict[str, IntArray]  # by label, n x 2


@dataclass(frozen=True, eq=False)
class Segmentation:
    """One recording cut into segments. Segment i runs from `edges[i]` to `edges[i + 1]`, in seconds."""

    edges: FloatArray
    outcomes: IntArray  # positions in OUTCOMES; neighbours differ
    blank_s: float  # the time for which the reference has no label
    labelled: tuple[Spans, Spans]  # the reference and the hypothesis

    def disagreements(self) -> list[dict[str, Any]]:
        """Each stretch of error, cut wherever either list changes its labels."""
        segments = _ticks(self.edges.tolist())
        edges = np.unique(np.concatenate([segments, *(s.ravel() for x in self.labelled for s in x.values())]))
        outcomes = self.outcomes[np.searchsorted(segments, edges[:-1], "right") - 1]
        wrong = outcomes >= _TYPE_ERROR
        starts, stops, outcomes = edges[:-1][wrong], edges[1:][wrong], outcomes[wrong]
        truths, guesses = (_labels_at(spans, starts) for spans in self.labelled)
        found: list[list[Any]] = []
        for start, stop, *kind in zip(
            starts.tolist(), stops.tolist(), outcomes, truths, guesses, strict=True
        ):
            if found and found[-1][1:] == [start, *kind]:
                found[-1][1] = stop
            else:
                found.append([start, stop, *kind])
        return [
            {
                "onset": start / _TICKS_PER_S,
                "end": stop / _TICKS_PER_S,
                "outcome": OUTCOMES[outcome],
                "reference": truth,
                "hypothesis": guess,
            }
            for start, stop, outcome, truth, guess in found
        ]


@dataclass(frozen=True, eq=False)
class Agreement:
    """The five outcomes, over one or more recordings."""

    timelines: tuple[Segmentation, ...]
    tolerance_s: float
    listed: tuple[str, ...] = ()  # the recordings' names, if their disagreements are to be listed

    @property
    def disagreements(self) -> list[dict[str, Any]]:
        names = self.listed or [""] * len(self.timelines)
        return [
            {"recording": name, **one}
            for name, timeline in zip(names, self.timelines, strict=True)
            for one in timeline.disagreements()
        ]

    @property
    def seconds(self) -> dict[str, float]:
        total = sum(np.bincount(t.outcomes, np.diff(t.edges), len(OUTCOMES)) for t in self.timelines)
        return {name: round(float(s), 6) for name, s in zip(OUTCOMES, np.asarray(total), strict=True)}

    @property
    def segments(self) -> dict[str, int]:
        counts = np.bincount(np.concatenate([t.outcomes for t in self.timelines]), minlength=len(OUTCOMES))
        return dict(zip(OUTCOMES, counts.tolist(), strict=True))

    @property
    def duration_s(self) -> float:
        return round(sum(float(t.edges[-1] - t.edges[0]) for t in self.timelines), 6)

    @property
    def total(self) -> float:
        """Agreement plus null agreement, as a share of the duration."""
        seconds = self.seconds
        return (seconds["agreement"] + seconds["null_agreement"]) / self.duration_s

    @property
    def total_if_empty(self) -> float:
        """What `total` would be for a hypothesis with no events."""
        return sum(t.blank_s for t in self.timelines) / self.duration_s

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.seconds,
            "segments": self.segments,
            "total_agreement": self.total,
            "total_agreement_if_empty": self.total_if_empty,
            "duration": self.duration_s,
            "tolerance": self.tolerance_s,
        } | ({"disagreements": self.disagreements} if self.listed else {})

    def tables(self) -> list[Table]:
        segments, duration = self.segments, self.duration_s
        rows = [
            (name.replace("_", " "), f"{seconds:.2f}", percent(seconds / duration), str(segments[name]))
            for name, seconds in self.seconds.items()
        ]
        for name, share in (("total agreement", self.total), ("an empty labelling's", self.total_if_empty)):
            rows.append((name, f"{share * duration:.2f}", percent(share), ""))
        title = f"Agreement, with a tolerance of {self.tolerance_s:g} s"
        totals = Table(title, ("outcome", "seconds", "share", "segments"), tuple(rows))
        return [totals, self._disagreement_table()] if self.listed else [totals]

    def _disagreement_table(self) -> Table:
        every, first = self.disagreements, 0 if len(self.timelines) > 1 else 1
        longest = sorted(range(len(every)), key=lambda i: every[i]["onset"] - every[i]["end"])[:_SHOWN]
        rows = tuple(
            (name, f"{onset:.3f}", f"{end:.3f}", outcome.replace("_", " "), truth, guess)[first:]
            for name, onset, end, outcome, truth, guess in (every[i].values() for i in sorted(longest))
        )
        rest = f"; {option('json', otherwise='to_dict()')} has all"
        title = (
            f"The {_SHOWN} longest of {len(every)} disagreements{rest}" if every[_SHOWN:] else "Disagreements"
        )
        return Table(title, ("recording", "from", "to", "outcome", "reference", "hypothesis")[first:], rows)

    def summary(self) -> str:
        return f"{percent(self.total)} total agreement (an empty labelling: {percent(self.total_if_empty)})"


def score_agreement(
    pairs: Iterable[tuple[Iterable[Event], Iterable[Event], float | tuple[float, float] | None]],
    *,
    tolerance_s: float = 0.0,
    blank: Collection[str] = ("none",),
) -> Agreement:
    """Compare each (reference, hypothesis, extent). The extent is a duration, or a start and an end.

    Events labelled `bckg` or one of `blank` count as no event. Where a list has several labels at once,
    the lists agree if they share one.
    """
    if not 0 <= tolerance_s <= MAX_SECONDS:
        raise InputError(f"the tolerance must be from 0 to {MAX_SECONDS:g} s, not {tolerance_s:g}")
    timelines = []
    for reference, hypothesis, extent in pairs:
        lists = list(reference), list(hypothesis)
        ends = _ends(extent, [*lists[0], *lists[1]])
        truth, guess = (_spans(events, ends, blank) for events in lists)
        timelines.append(_segmentation(truth, guess, ends, round(tolerance_s * _TICKS_PER_S)))
    return Agreement(tuple(timelines), tolerance_s)


def ask_for_duration() -> str:
    return f"give {option('duration', otherwise='each pair a duration')}"


def _ticks(seconds: Sequence[Any]) -> IntArray:
    bounded = np.clip(np.array(seconds, dtype=np.float64), -2 * MAX_SECONDS, 2 * MAX_SECONDS)
    return np.rint(bounded * _TICKS_PER_S).astype(np.int64)


def _ends(extent: float | tuple[float, float] | None, events: Sequence[Event]) -> IntArray:
    if extent is None:
        extent = max((event.end for event in events), default=0.0)
        if extent > 0:
            warn(
                f"no duration is known, so scoring ends with the last event at {extent:g} s; "
                f"{ask_for_duration()}"
            )
    start, end = extent if isinstance(extent, tuple) else (0.0, extent)
    if not (start >= -MAX_SECONDS and start + 2 / _TICKS_PER_S <= end <= MAX_SECONDS):
        raise InputError(f"cannot score the time from {start:g} to {end:g} s; {ask_for_duration()} above 0")
    return _ticks((start, end))


def _spans(events: Iterable[Event], ends: IntArray, blank: Collection[str]) -> Spans:
    by_label: dict[str, list[tuple[float, float]]] = {}
    for event in events:
        if not is_background(event.label) and event.label not in blank:
            by_label.setdefault(event.label, []).append((event.onset, event.end))
    return {label: np.clip(_ticks(times), ends[0], ends[1]) for label, times in by_label.items()}


def _covered(spans: Iterable[IntArray], times: IntArray) -> BoolArray:
    """Whether any of the spans holds each time."""
    starts, stops = np.sort(np.concatenate([np.empty((0, 2), np.int64), *spans]), axis=0).T
    return np.asarray(np.searchsorted(starts, times, "right") > np.searchsorted(stops, times, "right"))


def _segmentation(truth: Spans, guess: Spans, ends: IntArray, tolerance: int) -> Segmentation:
    edges = np.unique(np.concatenate([ends, *(s.ravel() for s in (*truth.values(), *guess.values()))]))
    in_truth, in_guess = _covered(truth.values(), edges[:-1]), _covered(guess.values(), edges[:-1])
    shared = [_shared(truth[label], guess[label]) for label in truth.keys() & guess.keys()]
    outcomes = np.select(
        [_covered(shared, edges[:-1]), in_truth & in_guess, in_truth, in_guess],
        [_AGREEMENT, _TYPE_ERROR, _FALSE_NEGATIVE, _FALSE_POSITIVE],
        _NULL,
    )
    blank_s = int(np.diff(edges)[~in_truth].sum()) / _TICKS_PER_S
    if tolerance:
        edges, outcomes = _grown(edges, outcomes, tolerance)
    changes, _ = equal_runs(outcomes)
    seconds = np.append(edges[changes], edges[-1]) / _TICKS_PER_S
    return Segmentation(seconds, outcomes[changes], blank_s, (truth, guess))


def _labels_at(spans: Spans, times: IntArray) -> list[str]:
    held = {label: _covered([spans[label]], times) for label in sorted(spans)}
    return [",".join(label for label in held if held[label][i]) or "none" for i in range(len(times))]


def _shared(first: IntArray, second: IntArray) -> IntArray:
    """The spans that lie in both."""
    edges = np.unique(np.concatenate([first, second]))
    pieces = np.stack([edges[:-1], edges[1:]], axis=1)
    return pieces[_covered([first], edges[:-1]) & _covered([second], edges[:-1])]


def _grown(edges: IntArray, outcomes: IntArray, tolerance: int) -> tuple[IntArray, IntArray]:
    """Each stretch of agreement grows at both ends, as far as the nearest type error."""
    starts, stops = edges[:-1], edges[1:]
    walls = outcomes == _TYPE_ERROR
    wall_before = np.maximum.accumulate(np.where(walls, stops, edges[0]))
    wall_after = np.minimum.accumulate(np.where(walls, starts, edges[-1])[::-1])[::-1]
    reach = np.maximum(starts - tolerance, wall_before), np.minimum(stops + tolerance, wall_after)
    grown = np.stack(reach, axis=1)[outcomes == _AGREEMENT]
    finer = np.union1d(edges, grown)
    before = outcomes[np.searchsorted(edges, finer[:-1], "right") - 1]
    return finer, np.where(_covered([grown], finer[:-1]), _AGREEMENT, before)
