"""A baseline's blocks, over streams of values, lanes x steps, that may be cut anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, IntArray
from fxdetect._util.jit import compiled
from fxdetect.seizure.floating.parameters import Timing


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """What each channel does in some steps."""

    muted: BoolArray
    taken: BoolArray  # the value goes into the block
    has_baseline: BoolArray
    ends: IntArray  # the steps at which a block ends
    whole: BoolArray  # channels x those: the channel has a block's worth, and renews its baseline

    @property
    def counting(self) -> BoolArray:
        """The channel adds to the score."""
        return self.has_baseline & ~self.muted

    @property
    def learning(self) -> BoolArray:
        return np.asarray(~self.has_baseline.any(axis=0, keepdims=True))

    def of(self, rows: Sequence[int]) -> "Schedule":
        if len(rows) == len(self.muted):
            return self
        names = ("muted", "taken", "has_baseline", "whole")
        return replace(self, **{name: getattr(self, name)[list(rows)] for name in names})


@compiled
def _plan(muted: BoolArray, ends: IntArray, block_steps: int, state: IntArray) -> tuple[BoolArray, ...]:
    taken, has_baseline = np.empty_like(muted), np.empty_like(muted)
    whole = np.empty((len(muted), len(ends)), dtype=np.bool_)
    for lane in range(len(muted)):
        (gathered, renewed), block = state[lane], 0
        for i in range(muted.shape[1]):
            has_baseline[lane, i] = renewed
            taken[lane, i] = not muted[lane, i] and gathered < block_steps
            gathered += taken[lane, i]
            if block < len(ends) and i == ends[block]:
                whole[lane, block] = gathered == block_steps
                if whole[lane, block]:
                    gathered, renewed = 0, 1
                block += 1
        state[lane] = gathered, renewed
    return taken, has_baseline, whole


class Scheduler:
    def __init__(self, timing: Timing, channels: int) -> None:
        self._block_steps, self._position = timing.block_steps, 0
        self._state = np.zeros((channels, 2), dtype=np.int64)

    def restart(self) -> None:
        """No channel has a baseline, and a block begins."""
        self._position, self._state[:] = 0, 0

    def plan(self, muted: BoolArray) -> Schedule:
        ends = np.arange(self._block_steps - 1 - self._position, muted.shape[1], self._block_steps)
        self._position = (self._position + muted.shape[1]) % self._block_steps
        taken, has_baseline, whole = _plan(np.ascontiguousarray(muted), ends, self._block_steps, self._state)
        return Schedule(muted=muted, taken=taken, has_baseline=has_baseline, ends=ends, whole=whole)


@compiled
def _sums(
    values: NDArray[Any], taken: BoolArray, ends: IntArray, whole: BoolArray, running: NDArray[Any]
) -> NDArray[Any]:
    sums = np.zeros(whole.shape, dtype=values.dtype)
    for lane in range(len(values)):
        block = 0
        for i in range(values.shape[1]):
            running[lane] += values[lane, i] * taken[lane, i]
            if block < len(ends) and i == ends[block]:
                if whole[lane, block]:
                    sums[lane, block], running[lane] = running[lane], 0
                block += 1
    return sums


@compiled
def _oldest(
    blocks: NDArray[Any], whole: BoolArray, kept: NDArray[Any], seen: BoolArray, summed: int
) -> NDArray[Any]:
    totals = np.zeros_like(blocks)
    for lane in range(len(blocks)):
        for block in range(blocks.shape[1]):
            if whole[lane, block]:
                for place in range(kept.shape[1]):
                    moves_up = seen[lane] and place + 1 < kept.shape[1]
                    kept[lane, place] = kept[lane, place + 1] if moves_up else blocks[lane, block]
                    totals[lane, block] += kept[lane, place] if place < summed else 0
                seen[lane] = True
    return totals


class Blocks:
    """Of integers or of floats. What it gives at the end of a block that is not whole is 0."""

    def __init__(self, timing: Timing, lanes: int, dtype: type = np.int64) -> None:
        self._summed = timing.baseline_blocks
        self._running: NDArray[Any] = np.zeros(lanes, dtype)
        self._kept: NDArray[Any] = np.zeros((lanes, timing.kept_blocks), dtype)
        self._seen = np.zeros(lanes, np.bool_)

    def restart(self) -> None:
        self._running[:], self._seen[:] = 0, False

    def sums(self, values: NDArray[Any], schedule: Schedule) -> NDArray[Any]:
        return _sums(
            np.ascontiguousarray(values), schedule.taken, schedule.ends, schedule.whole, self._running
        )

    def oldest(self, blocks: NDArray[Any], schedule: Schedule) -> NDArray[Any]:
        """The sum of the oldest blocks that are kept. The first block fills every place."""
        return _oldest(blocks, schedule.whole, self._kept, self._seen, self._summed)


class Held:
    """A value that is renewed as a whole block ends, and holds from the next step on. It starts at 0."""

    def __init__(self, lanes: int) -> None:
        self._current = np.zeros((lanes, 1), dtype=np.int64)

    def in_force(self, renewals: IntArray, schedule: Schedule) -> IntArray:
        numbers = np.where(schedule.whole, np.arange(1, renewals.shape[1] + 1), 0)
        latest = np.maximum.accumulate(np.hstack([np.zeros_like(self._current), numbers]), axis=1)
        in_turn = np.take_along_axis(np.hstack([self._current, renewals]), latest, axis=1)
        self._current = in_turn[:, -1:]
        lengths = np.diff(schedule.ends + 1, prepend=0, append=schedule.muted.shape[1])
        return np.repeat(in_turn, lengths, axis=1)
