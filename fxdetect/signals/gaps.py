"""Missing samples: where they lie, and the nearest valid value for each."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Gaps:
    """One channel's runs of missing samples, [start, stop), with the valid values on either side or NaN."""

    starts: IntArray
    stops: IntArray
    before: FloatArray
    after: FloatArray

    def fill(self, row: FloatArray, first: int) -> None:
        """Fill `row`, which begins at sample `first`. A tie goes to the earlier value."""
        places = np.flatnonzero(np.isnan(row))
        samples = places + first
        gap = np.searchsorted(self.starts, samples, side="right") - 1
        before, after = self.before[gap], self.after[gap]
        earlier = samples - self.starts[gap] < self.stops[gap] - samples
        nearest = np.where((earlier | np.isnan(after)) & ~np.isnan(before), before, after)
        # A channel with no valid sample at all is flat.
        row[places] = np.nan_to_num(nearest)


def find_gaps(blocks: Iterable[FloatArray], channels: int) -> list[Gaps]:
    """Each channel's gaps, from one pass over its samples."""
    edges: list[list[IntArray]] = [[np.empty(0, np.int64)] for _ in range(channels)]
    sides: list[list[FloatArray]] = [[np.empty(0)] for _ in range(channels)]
    last = np.full(channels, np.nan)
    was_missing = np.zeros(channels, dtype=np.bool_)
    seen = 0
    for block in blocks:
        missing = np.isnan(block)
        for row in np.flatnonzero(missing.any(axis=1) | was_missing):
            turns = np.flatnonzero(np.diff(missing[row], prepend=was_missing[row]))
            previous = np.concatenate([last[row : row + 1], block[row]])[turns]
            edges[row].append(turns + seen)
            sides[row].append(np.where(missing[row, turns], previous, block[row, turns]))
        last, was_missing, seen = block[:, -1], missing[:, -1], seen + block.shape[1]
    found = []
    for its_edges, its_sides, still_open in zip(edges, sides, map(int, was_missing), strict=True):
        at = np.concatenate([*its_edges, np.full(still_open, seen)])
        values = np.concatenate([*its_sides, np.full(still_open, np.nan)])
        found.append(Gaps(at[::2], at[1::2], values[::2], values[1::2]))
    return found


def merged(gaps: Iterable[Gaps]) -> IntArray:
    """The stretches, n x 2 in samples, in which any of the channels is missing."""
    spans = np.concatenate([np.stack([some.starts, some.stops], axis=1) for some in gaps])
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    opens: BoolArray = spans[:, 0] > np.concatenate([[-1], reach[:-1]])[: len(spans)]
    return np.stack([spans[opens, 0], reach[np.roll(opens, -1)]], axis=1)
