"""The delayed block mean that both decisions measure against."""

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.seizure.floating.parameters import Timing


class Baseline:
    """Of channels x features x steps. It is NaN until the channel's first block has ended.

    Blocks end at the same steps in all channels. A channel that was muted for some of a block goes on
    gathering, and keeps its baseline until a block ends at which it has a block's worth of values.
    """

    def __init__(self, timing: Timing, cells: tuple[int, ...]) -> None:
        self._timing = timing
        self._block = np.zeros((*cells, timing.block_steps))
        self._position = 0
        self._filled = np.zeros(cells[0], dtype=np.int64)
        self._means = np.full((timing.kept_blocks, *cells), np.nan)
        self._current = np.full((*cells, 1), np.nan)

    def process(self, values: FloatArray, muted: BoolArray) -> FloatArray:
        """`muted` is channels x steps."""
        baselines = np.empty(values.shape)
        start = 0
        while start < values.shape[-1]:
            steps = slice(start, min(values.shape[-1], start + self._timing.block_steps - self._position))
            baselines[..., steps] = self._current
            self._gather(values[..., steps], muted[:, steps])
            self._position, start = self._position + steps.stop - start, steps.stop
            if self._position == self._timing.block_steps:
                self._end_block()
        return baselines

    def _gather(self, values: FloatArray, muted: BoolArray) -> None:
        if not muted.any() and (self._filled == self._position).all():
            self._block[..., self._position : self._position + values.shape[-1]] = values
            self._filled += values.shape[-1]
            return
        for channel, filled in enumerate(self._filled.tolist()):
            taken = values[channel][..., ~muted[channel]][..., : self._timing.block_steps - filled]
            self._block[channel, ..., filled : filled + taken.shape[-1]] = taken
            self._filled[channel] += taken.shape[-1]

    def _end_block(self) -> None:
        whole = self._filled == self._timing.block_steps
        mean = self._block[whole].mean(axis=-1)
        means = np.concatenate([self._means[1:, whole], mean[None]])
        # The first block fills every place.
        self._means[:, whole] = np.where(np.isnan(means), mean, means)
        self._current = self._means[: self._timing.baseline_blocks].mean(axis=0)[..., None]
        self._position, self._filled[whole] = 0, 0


def learning_from(baseline: FloatArray) -> BoolArray:
    """For each step, whether no channel has a baseline yet."""
    return np.asarray(np.isnan(baseline[:, 0]).all(axis=0))
