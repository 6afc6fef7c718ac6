"""Operating curves: the alarm measures at every threshold, from one pass over the steps.

A step's *level* is how many of a rising list of thresholds it exceeds, so it detects at threshold i when
its level is above i.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.jit import compiled
from fxdetect.scoring.alarms import OUTSIDE, Timeline
from fxdetect.scoring.figures import plain

Levels = NDArray[np.uint16]

_MOST_THRESHOLDS = 1000  # of a score's curve, besides those at which the sensitivity changes
_NEVER = 1 << 62


@dataclass(frozen=True, eq=False)
class OperatingCurve:
    """What detecting above each of the rising `thresholds` would give."""

    thresholds: FloatArray
    sensitivity: FloatArray
    false_alarms_per_hour: FloatArray

    def frontier(self) -> tuple[FloatArray, FloatArray]:
        """Rising false-alarm rates from 0, and the best sensitivity on offer from each up to the next."""
        order = np.lexsort((-self.sensitivity, self.false_alarms_per_hour))
        rates = np.r_[0.0, self.false_alarms_per_hour[order]]
        best = np.maximum.accumulate(np.r_[0.0, self.sensitivity[order]])
        corners = np.r_[True, np.diff(best) > 0]
        return rates[corners], best[corners]

    def area(self, bound_per_hour: float = 1.0) -> float:
        """Under the frontier, up to that rate. A perfect detector's area is the bound."""
        if np.isnan(self.sensitivity).any() or np.isnan(self.false_alarms_per_hour).any():
            return math.nan
        rates, best = self.frontier()
        return float(np.diff(np.minimum(rates, bound_per_hour), append=bound_per_hour) @ best)

    def to_dict(self) -> dict[str, Any]:
        return {name: [plain(value) for value in values] for name, values in vars(self).items()}


@dataclass(frozen=True, eq=False)
class Counts:
    """Seizures caught and false alarms raised, lanes x thresholds."""

    caught: NDArray[np.integer[Any]]
    false_alarms: NDArray[np.integer[Any]]
    seizures: int
    hours: float

    @classmethod
    def pooled(cls, parts: Iterable["Counts"]) -> "Counts":
        caught: Any = np.int64(0)
        false_alarms: Any = np.int64(0)
        seizures, hours = 0, 0.0
        for part in parts:
            caught, false_alarms = caught + part.caught, false_alarms + part.false_alarms
            seizures, hours = seizures + part.seizures, hours + part.hours
        return cls(caught, false_alarms, seizures, hours)

    @property
    def sensitivity(self) -> FloatArray:
        return np.asarray(self.caught / (self.seizures or math.nan))

    @property
    def false_alarms_per_hour(self) -> FloatArray:
        return np.asarray(self.false_alarms / (self.hours or math.nan))

    def curves(self, thresholds: FloatArray) -> list[OperatingCurve]:
        lanes = zip(self.sensitivity, self.false_alarms_per_hour, strict=True)
        return [OperatingCurve(thresholds, *lane) for lane in lanes]


class Tally:
    """Counts as `measure_steps` does, for many lanes and thresholds, from blocks of levels of any length."""

    def __init__(self, timeline: Timeline, lanes: int, thresholds: int) -> None:
        self._timeline = timeline
        self._done = 0
        self._peaks = np.zeros((lanes, len(timeline.seizures)), dtype=np.int64)
        self._false_alarms = np.zeros((lanes, thresholds), dtype=np.int64)
        self._held_until = np.zeros((lanes, thresholds), dtype=np.int64)
        self._carried = np.zeros((lanes, 2), dtype=np.int64)

    def add(self, levels: Levels) -> "Tally":
        """Take the next steps, lanes x steps."""
        seizure_at = self._timeline.seizure_at[self._done : self._done + levels.shape[1]]
        if levels.shape != (len(self._peaks), len(seizure_at)):
            raise ValueError(f"levels of shape {levels.shape} do not fit the tally")
        _count(
            np.ascontiguousarray(levels),
            seizure_at,
            self._done,
            self._timeline.hold_steps,
            self._peaks,
            self._false_alarms,
            self._held_until,
            self._carried,
        )
        self._done += len(seizure_at)
        return self

    def counts(self) -> Counts:
        caught = np.zeros_like(self._false_alarms)
        for peaks in self._peaks.T:
            caught += peaks[:, None] > np.arange(caught.shape[1])
        timeline = self._timeline
        return Counts(_narrow(caught), _narrow(self._false_alarms), len(timeline.seizures), timeline.hours)


def _narrow(counts: IntArray) -> NDArray[np.integer[Any]]:
    """A corpus keeps counts for each of its recordings."""
    return counts.astype(np.min_scalar_type(counts.max()))


@compiled
def _count(
    levels: Levels,
    seizure_at: NDArray[np.int32],
    first_step: int,
    hold_steps: int,
    peaks: IntArray,
    false_alarms: IntArray,
    held_until: IntArray,
    carried: IntArray,
) -> None:
    for lane in range(len(levels)):
        # Detection below the level `excused` has been up since a seizure, and does not count yet.
        excused, excused_until = carried[lane, 0], carried[lane, 1]
        # Every threshold below `settled` is held until `settled_until` at least, which spares most steps.
        settled, settled_until = 0, 0
        for i in range(len(seizure_at)):
            step, level, seizure = first_step + i, int(levels[lane, i]), seizure_at[i]
            if seizure != OUTSIDE:
                peaks[lane, seizure] = max(peaks[lane, seizure], level)
                excused, excused_until = level, step + 1 + hold_steps
                continue
            excused = min(excused, level) if step < excused_until else 0
            if level == excused or (level <= settled and step < settled_until):
                continue
            settled, settled_until = level, _NEVER
            for threshold in range(level):
                if threshold >= excused and step >= held_until[lane, threshold]:
                    false_alarms[lane, threshold] += 1
                    held_until[lane, threshold] = step + hold_steps
                settled_until = min(settled_until, held_until[lane, threshold])
        carried[lane, 0], carried[lane, 1] = excused, excused_until


@dataclass(frozen=True, eq=False)
class ScoreTrace:
    """A score at every step of a timeline, kept only where it is not 0."""

    timeline: Timeline
    steps: IntArray
    values: FloatArray

    @classmethod
    def of(cls, timeline: Timeline, score: FloatArray) -> "ScoreTrace":
        steps = np.flatnonzero(score)
        return cls(timeline, steps, score[steps])

    def counts(self, thresholds: FloatArray) -> Counts:
        levels = np.full((1, len(self.timeline.time)), np.searchsorted(thresholds, 0.0), dtype=np.uint16)
        levels[0, self.steps] = np.searchsorted(thresholds, self.values)
        return Tally(self.timeline, 1, len(thresholds)).add(levels).counts()

    def peaks(self) -> list[float]:
        """The highest score that is not 0 in each seizure that has one."""
        bounds = np.searchsorted(self.steps, self.timeline.seizure_steps)
        return [float(self.values[first:stop].max()) for first, stop in bounds if first < stop]


def score_curve(traces: Sequence[ScoreTrace], thresholds: FloatArray | None = None) -> OperatingCurve:
    """Over the rising `thresholds`, if they are given."""
    thresholds = _telling_thresholds(traces) if thresholds is None else thresholds
    return Counts.pooled(trace.counts(thresholds) for trace in traces).curves(thresholds)[0]


def _telling_thresholds(traces: Sequence[ScoreTrace]) -> FloatArray:
    """Every value that the score takes; if they are many, some, with all at which a seizure is lost."""
    values = np.unique(np.concatenate([[0.0], *(np.unique(trace.values) for trace in traces)]))
    # One threshold lies under them all, where detection never drops.
    values = np.r_[values[0] - max(float(np.ptp(values)), 1.0) / 100, values]
    evenly = np.linspace(0, len(values) - 1, _MOST_THRESHOLDS).round().astype(np.int64)
    losses = np.searchsorted(values, [0.0, *(peak for trace in traces for peak in trace.peaks())])
    return np.asarray(values[np.unique(np.r_[evenly, losses, losses - 1])])
