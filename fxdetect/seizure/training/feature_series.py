"""What training keeps of a recording: its features, and no samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect.scoring.alarms import Timeline
from fxdetect.seizure.floating.alarms import timeline_of
from fxdetect.seizure.floating.baseline import Baseline
from fxdetect.seizure.floating.guard import Guard
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.own_features import bank_of
from fxdetect.seizure.floating.parameters import Timing
from fxdetect.seizure.floating.reference import decision_of
from fxdetect.signals.recording import Recording

_BLOCK_VALUES = 1 << 20  # worked on at a time, over all cells


@dataclass(frozen=True, kw_only=True, eq=False)
class FeatureSeries:
    """A whole recording. Values are in counts, and cells run channel by channel."""

    timeline: Timeline
    features: NDArray[np.float32]  # cells x steps
    muted: BoolArray  # channels x steps

    @classmethod
    def of(cls, model: SeizureModel, recording: Recording) -> "FeatureSeries":
        """Only the model's structure is used, nothing that was trained."""
        timeline, cells = timeline_of(model, recording), model.weights.size
        features = np.empty((cells, len(timeline.time)), dtype=np.float32)
        muted = np.empty((len(model.weights), len(timeline.time)), dtype=np.bool_)
        guard, bank, done = Guard(model), bank_of(model), 0
        for counts in model.blocks(recording):
            held, silent = guard.process(counts)
            steps = slice(done, done + silent.shape[-1])
            features[:, steps], muted[:, steps] = bank.process(held).reshape(cells, -1), silent
            done = steps.stop
        return cls(timeline=timeline, features=features, muted=muted)

    def decide(self, model: SeizureModel) -> tuple[FloatArray, BoolArray]:
        """The score and the detection that the model gives on this recording."""
        decision = decision_of(model)
        stages = (decision.process(values, muted) for values, muted in self._by_channel())
        scores, detections = zip(*((each["score"], each["detection"]) for each in stages), strict=True)
        return np.concatenate(scores), np.concatenate(detections)

    def baselines(self, timing: Timing, scale: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Cells x refreshes: the baselines of the features on that scale, before any floor."""
        cells = len(self.features)
        baseline, done, kept = Baseline(timing, (len(self.muted), cells // len(self.muted))), 0, []
        for values, muted in self._by_channel():
            refreshed = baseline.process(scale(values), muted)[
                ..., -done % timing.block_steps :: timing.block_steps
            ]
            kept.append(refreshed.reshape(cells, -1).copy())
            done += muted.shape[1]
        return np.concatenate(kept, axis=1)

    def blocks(self, steps: slice) -> Iterator[slice]:
        """Those steps, few enough at a time that work on all cells takes a few megabytes."""
        size = max(_BLOCK_VALUES // len(self.features), 256)
        return (slice(start, min(start + size, steps.stop)) for start in range(steps.start, steps.stop, size))

    def only(self, channels: BoolArray) -> "FeatureSeries":
        cells = np.repeat(channels, len(self.features) // len(self.muted))
        return replace(self, features=self.features[cells], muted=self.muted[channels])

    def _by_channel(self) -> Iterator[tuple[FloatArray, BoolArray]]:
        for steps in self.blocks(slice(0, len(self.timeline.time))):
            muted = self.muted[:, steps]
            yield self.features[:, steps].astype(np.float64).reshape(len(muted), -1, muted.shape[1]), muted


@dataclass(frozen=True, eq=False)
class Stretch:
    """Steps in a row to train on. Their baselines come from the whole recording."""

    series: FeatureSeries
    steps: slice
    timeline: Timeline

    @classmethod
    def of(cls, series: FeatureSeries, span: tuple[float, float] | None = None) -> "Stretch":
        if span is None:
            return cls(series, slice(0, len(series.timeline.time)), series.timeline)
        return cls(series, *series.timeline.part(*span))

    @property
    def muted(self) -> BoolArray:
        return self.series.muted[:, self.steps]

    def background(self, timing: Timing, margin: int = 0) -> BoolArray:
        """The steps that count, outside seizures and the `margin` of steps after each."""
        background = self.counting(timing)
        for first, stop in self.series.timeline.seizure_steps - self.steps.start:
            background[max(0, first) : max(0, stop + margin)] = False
        return background

    def counting(self, timing: Timing) -> BoolArray:
        """The steps after the first block at which some channel is not muted."""
        after_first = np.arange(self.steps.start, self.steps.stop) >= timing.block_steps
        return np.asarray(after_first & ~self.muted.all(axis=0))

    def against(
        self, baselines: FloatArray, timing: Timing, steps: slice | IntArray
    ) -> tuple[NDArray[np.float32], FloatArray]:
        """Cells x those steps of the recording: features, and baselines that are NaN where muted."""
        numbers, muted = np.r_[steps], self.series.muted[:, steps]
        spread = baselines.take(numbers // timing.block_steps, axis=1)
        if muted.any():
            spread[np.repeat(muted, len(spread) // len(muted), axis=0)] = np.nan
        return np.ascontiguousarray(self.series.features[:, steps]), spread
