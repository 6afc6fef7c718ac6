"""What training keeps of a recording: its features and baselines, and no samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.scoring.alarms import Timeline
from fxdetect.scoring.curves import Levels
from fxdetect.seizure.floating.alarms import require_baseline, timeline_of
from fxdetect.seizure.floating.baseline import Baseline
from fxdetect.seizure.floating.features import FeatureBank
from fxdetect.seizure.floating.guard import Guard
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.training.factors import flag_levels
from fxdetect.signals.recording import Recording

_BLOCK_VALUES = 1 << 20  # worked on at a time, over all cells


@dataclass(frozen=True, kw_only=True, eq=False)
class FeatureSeries:
    """Steps in a row from one recording. Values are in counts, and cells run channel by channel."""

    timeline: Timeline
    features: NDArray[np.float32]  # cells x steps
    baselines: FloatArray  # cells x refreshes, before the floor
    muted: BoolArray  # channels x steps
    refresh_at: NDArray[np.int32]  # for each step, its column of `baselines`

    @classmethod
    def of(cls, model: SeizureModel, recording: Recording) -> "FeatureSeries":
        """The whole recording. Only the model's structure is used, nothing that was trained."""
        require_baseline(model, recording)
        timeline, cells = timeline_of(model, recording), model.weights.size
        refresh_at = np.arange(len(timeline.time), dtype=np.int32) // model.timing.block_steps
        features = np.empty((cells, len(timeline.time)), dtype=np.float32)
        baselines = np.empty((cells, refresh_at[-1] + 1))
        muted = np.empty((len(model.weights), len(timeline.time)), dtype=np.bool_)
        guard, bank, baseline, done = (
            Guard(model),
            FeatureBank(model),
            Baseline(model.timing, model.weights.shape),
            0,
        )
        for counts in model.blocks(recording):
            held, silent = guard.process(counts)
            values = bank.process(held)
            steps = slice(done, done + values.shape[-1])
            refreshes, firsts = np.unique(refresh_at[steps], return_index=True)
            features[:, steps], muted[:, steps] = values.reshape(cells, -1), silent
            baselines[:, refreshes] = baseline.process(values, silent).reshape(cells, -1)[:, firsts]
            done = steps.stop
        return cls(
            timeline=timeline, features=features, baselines=baselines, muted=muted, refresh_at=refresh_at
        )

    def part(self, start_s: float, end_s: float) -> "FeatureSeries":
        steps, timeline = self.timeline.part(start_s, end_s)
        return replace(
            self,
            timeline=timeline,
            features=self.features[:, steps],
            muted=self.muted[:, steps],
            refresh_at=self.refresh_at[steps],
        )

    def blocks(self) -> Iterator[slice]:
        """The steps, few enough at a time that work on all cells takes a few megabytes."""
        size = max(_BLOCK_VALUES // len(self.features), 256)
        return (slice(start, start + size) for start in range(0, len(self.refresh_at), size))

    def floored_baselines(self, floors: FloatArray, steps: slice) -> FloatArray:
        """Cells x steps. NaN, which flags nothing, where there is none or the channel is muted."""
        baselines = np.maximum(self.baselines.take(self.refresh_at[steps], axis=1), floors[:, None])
        baselines[np.repeat(self.muted[:, steps], len(baselines) // len(self.muted), axis=0)] = np.nan
        return np.asarray(baselines)

    def levels(self, floors: FloatArray, factors: FloatArray) -> list[Levels]:
        """Block by block, cells x steps: how many of the rising `factors` raise the flag."""
        return [
            flag_levels(
                np.ascontiguousarray(self.features[:, steps]), self.floored_baselines(floors, steps), factors
            )
            for steps in self.blocks()
        ]
