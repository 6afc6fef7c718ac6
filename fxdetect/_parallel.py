"""Independent pieces of work, run wherever the user asked."""

from collections.abc import Callable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_work(
    function: Callable[[_Item], _Result], items: Sequence[_Item], *, label: str | None = None
) -> list[_Result]:
    """Apply `function` to every item, and return the results in order.

    The function, the items and the results must survive pickling. A `label` shows a progress bar.
    """
    return [function(item) for item in items]


def thread_count() -> int:
    """How many threads one piece of work may use."""
    return 1


def map_threads(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """As `map_work`, on threads of this process: for compiled code, which lets other threads run."""
    return [function(item) for item in items]
