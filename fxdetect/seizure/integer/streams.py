"""Sums over streams of values, lanes x ticks, that may be cut anywhere."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import IntArray

Values = dict[str, IntArray]  # by node


class Grouped:
    """Deals values into groups of `size` in a row."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._waiting: NDArray[Any] | None = None

    def groups(self, values: NDArray[Any]) -> NDArray[Any]:
        """The groups that these values complete, lanes x groups x size."""
        joined = _after(self._waiting, values)
        complete = joined.shape[1] // self._size
        self._waiting = joined[:, complete * self._size :]
        return joined[:, : complete * self._size].reshape(len(joined), complete, self._size)


class Paced:
    """Holds each step's values back until its last frame. At a lower rate they are known a little sooner."""

    def __init__(self, step: int) -> None:
        self._step, self._position = step, 0
        self._waiting: NDArray[Any] | None = None

    def due(self, values: NDArray[Any], frames: int) -> NDArray[Any]:
        """Given the values that come with the next `frames`, those of the steps that they complete."""
        joined = _after(self._waiting, values)
        complete, self._position = divmod(self._position + frames, self._step)
        self._waiting = joined[:, complete:]
        return joined[:, :complete]


class Sliding:
    """For each stretch of `span` values, the sum of its values from `first` on."""

    def __init__(self, span: int, *, first: int = 0) -> None:
        self._span, self._first = span, first
        self._history: NDArray[Any] | None = None

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        joined = _after(self._history, values)
        complete = max(joined.shape[1] - self._span + 1, 0)
        self._history = joined[:, complete:]
        total = np.zeros_like(joined[:, :complete])
        for place in range(self._first, self._span):
            total += joined[:, place : place + complete]
        return total


def _after(earlier: NDArray[Any] | None, values: NDArray[Any]) -> NDArray[Any]:
    return values if earlier is None else np.concatenate([earlier, values], axis=1)
