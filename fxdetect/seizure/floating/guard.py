"""The guard in floating point: which channels are flat, railed or blank, and so do not count."""

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.seizure.floating.parameters import SeizureParameters


class Guard:
    """A blank sample is NaN. It judges whole counts, as a chip would see them."""

    bad: BoolArray  # channels x the steps that the last call completed

    def __init__(self, model: SeizureParameters) -> None:
        channels = len(model.acquisition.channels)
        self._model = model
        self._last = np.zeros((channels, 1))
        self._waiting = np.zeros((channels, 0))
        self._steps_seen = 0
        self._last_bad = np.full((channels, 1), -np.inf)

    def process(self, counts: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The counts with each blank one replaced, and channels x windows: whether the channel is muted."""
        timing = self._model.timing
        joined = np.concatenate([self._waiting, np.rint(counts)], axis=1)
        steps = joined.shape[1] // timing.step
        self._waiting = joined[:, steps * timing.step :].copy()
        bad = self.bad = self._bad(joined[:, : steps * timing.step].reshape(len(joined), steps, timing.step))

        numbers = self._steps_seen + np.arange(steps)
        last_bad = np.maximum.accumulate(np.hstack([self._last_bad, np.where(bad, numbers, -np.inf)]), axis=1)
        self._steps_seen, self._last_bad = self._steps_seen + steps, last_bad[:, -1:]
        muted = numbers - last_bad[:, 1:] < timing.settle_steps
        return self._held(counts), muted[:, numbers >= timing.window_steps - 1]

    def _bad(self, steps: FloatArray) -> BoolArray:
        model = self._model
        if not model.settings.guard:
            return np.zeros(steps.shape[:2], dtype=np.bool_)
        (low, high), first = model.rails, steps[..., 0]
        lowest, highest = steps.min(axis=2), steps.max(axis=2)
        bad = np.isnan(lowest) | (np.maximum(highest - first, first - lowest) <= model.settings.flat_counts)
        touching = steps[touches := (lowest <= low) | (highest >= high)]
        bad[touches] |= ((touching <= low) | (touching >= high)).sum(axis=1) > model.timing.most_railed
        return np.asarray(bad)

    def _held(self, counts: FloatArray) -> FloatArray:
        blank = np.isnan(counts)
        if blank.any():
            latest = np.maximum.accumulate(np.where(blank, 0, np.arange(1, counts.shape[1] + 1)), axis=1)
            counts = np.take_along_axis(np.hstack([self._last, counts]), latest, axis=1)
        if counts.shape[1]:
            self._last = counts[:, -1:].copy()
        return counts
