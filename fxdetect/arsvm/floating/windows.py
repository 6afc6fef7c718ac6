"""Windows cut from a signal that arrives in blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fxdetect._util.arrays import IntArray

_BATCH_VALUES = 1 << 17
_BATCH_WINDOWS = 512


def window_count(samples: int, length: int, slide: int) -> int:
    """A partial last window is dropped."""
    return max(0, (samples - length) // slide + 1)


class Cutter:
    """Cuts windows of `length` samples: one every `starts` samples, or at each of `starts`, which rise."""

    def __init__(self, length: int, starts: int | IntArray) -> None:
        self._length, self._starts = length, starts
        self._tail: NDArray[Any] | None = None
        self._seen = self._cut = 0

    def process(self, block: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """Take channels x samples; give the windows that end in it, in batches of a bounded size.

        A batch is windows x channels x samples.
        """
        held = block if self._tail is None else np.concatenate([self._tail, block], axis=1)
        self._seen += block.shape[1]
        self._tail = held[:, -self._length :].copy()
        if isinstance(self._starts, int):
            ready = np.arange(self._cut, window_count(self._seen, self._length, self._starts)) * self._starts
        else:
            ready = self._starts[
                self._cut : np.searchsorted(self._starts, self._seen - self._length, "right")
            ]
        self._cut += len(ready)
        return self._batches(held, ready - (self._seen - held.shape[1]))

    def _batches(self, held: NDArray[Any], starts: IntArray) -> Iterator[NDArray[Any]]:
        size = min(1 + _BATCH_VALUES // (len(held) * self._length), _BATCH_WINDOWS)
        for first in range(0, len(starts), size):
            yield sliding_window_view(held, self._length, axis=1).swapaxes(0, 1)[starts[first : first + size]]
