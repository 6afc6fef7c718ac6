"""Seizures caught and false alarms raised, from a decision at each step or from a list of events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.tables import Table
from fxdetect._util.wording import counted
from fxdetect.scoring.figures import percent, plain, ratio, shown
from fxdetect.scoring.spans import SAME_TIME_S, overlaps

OUTSIDE = -1


@dataclass(frozen=True, kw_only=True, eq=False)
class Timeline:
    """What decisions are judged against. `seizures` and `missing` are tidy, n x 2; times are in seconds."""

    time: FloatArray  # of each step
    seizures: FloatArray
    span: tuple[float, float]
    missing: FloatArray
    hold_steps: int

    @property
    def hours(self) -> float:
        """Of the span, less what is missing."""
        lost = np.diff(np.clip(self.missing, *self.span)).sum()
        return max(0.0, round(float(self.span[1] - self.span[0] - lost), 9)) / 3600

    @cached_property
    def seizure_steps(self) -> IntArray:
        """For each seizure, its first step and the step after its last."""
        return self._steps_from(self.seizures)

    @cached_property
    def seizure_at(self) -> NDArray[np.int32]:
        """For each step, the number of the seizure that it lies in, or OUTSIDE."""
        numbers = np.full(len(self.time), OUTSIDE, dtype=np.int32)
        for number, (first, stop) in enumerate(self.seizure_steps):
            numbers[first:stop] = number
        return numbers

    def part(self, start_s: float, end_s: float) -> tuple[slice, "Timeline"]:
        """The steps between two times that cut no seizure, and their own timeline."""
        first, stop = self._steps_from(np.array([start_s, end_s]))
        steps = slice(first, stop if end_s < self.span[1] else len(self.time))
        onsets = np.maximum(self.seizures[:, 0], self.span[0])
        seizures = self.seizures[(start_s <= onsets) & (onsets < end_s)]
        return steps, replace(self, time=self.time[steps], seizures=seizures, span=(start_s, end_s))

    def _steps_from(self, times: FloatArray) -> IntArray:
        return np.searchsorted(self.time, times - SAME_TIME_S).astype(np.int64)


@dataclass(frozen=True, kw_only=True, eq=False)
class AlarmScore:
    """The measures of one sequence of decisions. A figure that is not defined is NaN."""

    seizures: FloatArray  # onsets and ends, n x 2
    latencies: FloatArray  # for each seizure; NaN if it was missed
    false_alarm_times: FloatArray
    hours: float
    crossings: int  # rises of the detection, inside seizures or not
    outside_steps: int = 0
    quiet_steps: int = 0  # of those outside seizures

    @classmethod
    def pooled(cls, scores: Sequence["AlarmScore"]) -> "AlarmScore":
        """Several recordings' scores as one. Times stay those of their own recordings."""
        return cls(
            seizures=np.concatenate([score.seizures for score in scores]),
            latencies=np.concatenate([score.latencies for score in scores]),
            false_alarm_times=np.concatenate([score.false_alarm_times for score in scores]),
            hours=math.fsum(score.hours for score in scores),
            crossings=sum(score.crossings for score in scores),
            outside_steps=sum(score.outside_steps for score in scores),
            quiet_steps=sum(score.quiet_steps for score in scores),
        )

    @property
    def caught(self) -> BoolArray:
        return np.asarray(~np.isnan(self.latencies))

    @property
    def missed(self) -> FloatArray:
        """Onsets and ends, n x 2."""
        return self.seizures[~self.caught]

    @property
    def detected(self) -> int:
        return int(self.caught.sum())

    @property
    def false_alarms(self) -> int:
        return len(self.false_alarm_times)

    @property
    def sensitivity(self) -> float:
        return ratio(self.detected, len(self.seizures))

    @property
    def specificity(self) -> float:
        return ratio(self.quiet_steps, self.outside_steps)

    @property
    def false_alarms_per_hour(self) -> float:
        return ratio(self.false_alarms, self.hours)

    @property
    def median_latency(self) -> float:
        return float(np.median(self.latencies[self.caught])) if self.detected else math.nan

    def to_dict(self) -> dict[str, Any]:
        """`latencies` are those of the seizures caught."""
        return {
            "seizures": len(self.seizures),
            "detected": self.detected,
            "false_alarms": self.false_alarms,
            "hours": plain(self.hours),
            "latencies": self.latencies[self.caught].tolist(),
            "sensitivity": plain(self.sensitivity),
            "specificity": plain(self.specificity),
            "false_alarms_per_hour": plain(self.false_alarms_per_hour),
            "crossings": self.crossings,
            "false_alarm_times": self.false_alarm_times.tolist(),
            "missed_onsets": self.missed[:, 0].tolist(),
        }

    def figures(self) -> dict[str, str]:
        """The measures by name, for a table."""
        figures = {
            "seizures caught": f"{self.detected} of {len(self.seizures)}",
            "sensitivity": percent(self.sensitivity),
            "median latency (s)": shown(self.median_latency, ".1f"),
            "false alarms": str(self.false_alarms),
            "hours": shown(self.hours),
            "false alarms an hour": shown(self.false_alarms_per_hour),
            "crossings": str(self.crossings),
        }
        return figures | ({"specificity": percent(self.specificity, 2)} if self.outside_steps else {})

    def tables(self) -> Sequence[Table]:
        return [Table("Alarms", ("measure", "value"), tuple(self.figures().items()))]

    def summary(self) -> str:
        line = f"{self.detected} of {counted(len(self.seizures), 'seizure')} caught"
        if self.detected:
            line += f", median latency {self.median_latency:.1f} s"
        line += f"; {counted(self.false_alarms, 'false alarm')}"
        if self.hours > 0:
            line += f" in {self.hours:.2f} h ({self.false_alarms_per_hour:.2f} an hour)"
        return line


def measure_steps(timeline: Timeline, detection: BoolArray) -> AlarmScore:
    """From whether each step detects."""
    latencies = np.full(len(timeline.seizures), np.nan)
    outside = timeline.seizure_at == OUTSIDE
    false = detection & outside
    quiet_steps = int(outside.sum() - false.sum())
    for number, (first, stop) in enumerate(timeline.seizure_steps):
        if detection[first:stop].any():
            caught_at = timeline.time[first + detection[first:stop].argmax()]
            latencies[number] = max(0.0, caught_at - timeline.seizures[number, 0])
            if detection[stop - 1]:
                after = slice(stop, stop + timeline.hold_steps)
                false[after] &= ~np.logical_and.accumulate(detection[after])
    return AlarmScore(
        seizures=timeline.seizures,
        latencies=latencies,
        false_alarm_times=timeline.time[spaced(false, timeline.hold_steps)],
        hours=timeline.hours,
        crossings=int(np.count_nonzero(np.diff(detection, prepend=False) & detection)),
        outside_steps=int(outside.sum()),
        quiet_steps=quiet_steps,
    )


def spaced(raised: BoolArray, hold_steps: int, earliest: int = 0) -> list[int]:
    """The raised steps from `earliest` on, less those within a hold time after the last one taken."""
    steps, taken = np.flatnonzero(raised), []
    while (following := np.searchsorted(steps, earliest)) < len(steps):
        taken.append(int(steps[following]))
        earliest = taken[-1] + hold_steps
    return taken


def measure_events(seizures: FloatArray, detections: FloatArray, duration_s: float | None) -> AlarmScore:
    """From tidy spans. Each detection that overlaps no seizure is one false alarm."""
    latencies = [
        max(0.0, detections[found[0], 0] - onset) if found else math.nan
        for onset, found in zip(seizures[:, 0], overlaps(detections, seizures), strict=True)
    ]
    false = np.array([not found for found in overlaps(seizures, detections)], dtype=np.bool_)
    return AlarmScore(
        seizures=seizures,
        latencies=np.array(latencies),
        false_alarm_times=detections[false, 0],
        hours=math.nan if duration_s is None else duration_s / 3600,
        crossings=len(detections),
    )
