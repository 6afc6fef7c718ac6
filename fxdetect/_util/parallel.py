"""Independent pieces of work, run wherever the user asked: on this machine's cores, or on a cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from threading import Event
from typing import TYPE_CHECKING, TypeVar

from fxdetect._util.progress import progress, stop_signals
from fxdetect.errors import InputError, option

if TYPE_CHECKING:
    from fxdetect._util.cluster import Cluster

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

MAX_JOBS = 1024

_GLANCE_S = 0.2

_jobs: ContextVar[int] = ContextVar("jobs", default=1)
_cluster: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Inside this block fxdetect uses `jobs` cores, by default all, and outside it one.

    With the address of a Dask `scheduler`, the work on each recording goes to that cluster instead.
    Results are the same either way.

    Returns a context manager, for `with`. Raises InputError, on entry, if the number of cores is out of range
    or the cluster cannot be used.
    """
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"{option('jobs')} must be from 1 to {MAX_JOBS}, not {jobs}")
    with ExitStack() as stack:
        stack.callback(_jobs.reset, _jobs.set(jobs or _cores()))
        if scheduler is not None:
            from fxdetect._util.cluster import connected

            stack.callback(_cluster.reset, _cluster.set(stack.enter_context(connected(scheduler))))
        yield


def thread_count() -> int:
    """How many threads the present piece of work may use."""
    return _jobs.get()


def map_work(
    function: Callable[[_Item], _Result], items: Sequence[_Item], *, label: str | None = None
) -> list[_Result]:
    """Apply `function` to every item, and return the results in order.

    The function, the items and the results must survive pickling. A `label` shows a progress bar.
    """
    cluster = _cluster.get()
    with ExitStack() as stack:
        advance = stack.enter_context(progress(label, len(items))) if label and len(items) > 1 else None
        if cluster:
            return cluster.map(function, items, advance)

        def work(item: _Item) -> _Result:
            result = function(item)
            if advance:
                advance(1)
            return result

        return map_threads(work, items)


def map_threads(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """As `map_work`, always in this process. The heavy work is compiled, so threads do run side by side."""
    threads = min(_jobs.get(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    stop = Event()

    def work(item: _Item) -> _Result:
        _jobs.set(_jobs.get() // threads)
        stop_signals.set((*stop_signals.get(), stop))
        return function(item)

    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(copy_context().run, work, item) for item in items]
        finished, running = wait(futures, 0)
        # On Windows, Ctrl-C cannot interrupt a wait.
        while running and not any(future.exception() for future in finished):
            finished, running = wait(futures, _GLANCE_S, FIRST_EXCEPTION)
        # After a failure, this raises it without waiting for the others.
        return [future.result() for future in futures if future in finished]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
