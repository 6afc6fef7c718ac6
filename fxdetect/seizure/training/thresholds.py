"""The threshold of a score, for either decision."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, true_runs
from fxdetect.scoring.curves import Counts, ScoreTrace
from fxdetect.seizure.settings import SeizureSettings

_THRESHOLDS_TRIED = 100
_SAME_DELAY_S = 0.5  # or else the threshold would just clear the highest artifact, with no margin
_LONGEST_DELAY_S = 60.0  # also what a miss counts as


@dataclass(frozen=True)
class Threshold:
    value: float
    cost: float
    caught: int


def choose_threshold(scores: Sequence[ScoreTrace], settings: SeizureSettings) -> Threshold:
    """The settings' threshold, or else the middle of the longest run with the least cost."""
    if settings.threshold is None:
        tried = np.linspace(0, max(score.values.max(initial=0.0) for score in scores), _THRESHOLDS_TRIED)
    else:
        tried = np.array([settings.threshold], dtype=np.float64)
    counts = Counts.pooled(score.counts(tried) for score in scores)
    costs = training_costs(counts, settings)[0]
    if settings.cost_of_delay:
        delays = np.mean([row for score in scores for row in _delays(score, tried)], axis=0)
        costs = costs + settings.cost_of_delay * delays
    chosen = middle_of_longest_run(costs <= costs.min() + settings.cost_of_delay * _SAME_DELAY_S)
    return Threshold(float(tried[chosen]), float(costs[chosen]), int(counts.caught[0, chosen]))


def training_costs(counts: Counts, settings: SeizureSettings) -> FloatArray:
    """Lanes x thresholds. Rounded, so that equal costs reached in different ways tie."""
    misses = settings.miss_cost * (1 - counts.sensitivity) ** 2
    return np.round(misses + settings.false_alarm_cost * counts.false_alarms_per_hour, 12)


def middle_of_longest_run(marked: BoolArray) -> int:
    """Rounded up. Of equally long runs, the first is taken."""
    runs = true_runs(marked)
    first, stop = runs[np.diff(runs).argmax()]
    return int(first + stop) // 2


def _delays(score: ScoreTrace, thresholds: FloatArray) -> list[FloatArray]:
    """For each seizure, its latency at each threshold."""
    timeline, delays = score.timeline, []
    bounds = np.searchsorted(score.steps, timeline.seizure_steps)
    for onset, (first, stop) in zip(timeline.seizures[:, 0], bounds, strict=True):
        below = np.searchsorted(np.maximum.accumulate(score.values[first:stop]), thresholds, side="right")
        times = np.r_[timeline.time[score.steps[first:stop]], np.inf]
        delays.append(np.clip(times[below] - onset, 0, _LONGEST_DELAY_S))
    return delays
