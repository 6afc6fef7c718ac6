"""Sums and holds over streams of values, lanes x ticks, that may be cut anywhere."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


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


class Sliding:
    """For each stretch of `span` values, the sum of its values `first` to `stop`.

    With `primed`, the first value counts as having been there for ever.
    """

    def __init__(self, span: int, *, first: int = 0, stop: int | None = None, primed: bool = False) -> None:
        self._span, self._summed, self._awaiting_first = span, range(span)[first:stop], primed
        self._history: NDArray[Any] | None = None

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        if self._awaiting_first and values.size:
            self._history, self._awaiting_first = np.repeat(values[:, :1], self._span - 1, axis=1), False
        joined = _after(self._history, values)
        complete = max(joined.shape[1] - self._span + 1, 0)
        self._history = joined[:, complete:]
        total = np.zeros_like(joined[:, :complete])
        for place in self._summed:
            total += joined[:, place : place + complete]
        return total


class Held:
    """A value that is renewed at the end of every `period` steps, and holds from the next step on."""

    def __init__(self, period: int, initial: float) -> None:
        self._period, self._position = period, 0
        self._current = np.array([[initial]])

    def in_force(self, renewals: NDArray[Any], steps: int) -> NDArray[Any]:
        """The value at each of the next `steps`, given the renewals that come with them."""
        in_turn = _after(np.broadcast_to(self._current, (len(renewals), 1)), renewals)
        held = in_turn[:, (self._position + np.arange(steps)) // self._period]
        self._current, self._position = in_turn[:, -1:], (self._position + steps) % self._period
        return held


def _after(earlier: NDArray[Any] | None, values: NDArray[Any]) -> NDArray[Any]:
    return values if earlier is None else np.concatenate([earlier, values], axis=1)
