"""Work on a Dask cluster. Its workers need this version of fxdetect, and the recordings at the same paths."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from threading import Semaphore
from typing import Any, TypeVar

from fxdetect._util.extras import import_extra
from fxdetect._util.progress import Advance, stop_if_asked
from fxdetect._version import __version__
from fxdetect.errors import (
    FxdetectError,
    InputError,
    Messages,
    flags_named,
    messages_held,
    note,
    option,
    running_flags,
)

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_CONNECT_S = 10
_GLANCE_S = 0.25


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    distributed = import_extra("distributed", "cluster", f"{option('scheduler')} uses Dask and")
    if not address.strip():
        raise InputError(f"{option('scheduler')} needs an address, such as tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            note(f"the scheduler at {address} has no workers yet; waiting for one")
        yield Cluster(distributed, client, address)


class Cluster:
    """The scheduler gives the work of a worker that dies to another."""

    def __init__(self, distributed: Any, client: Any, address: str) -> None:
        self._distributed, self._client, self._address = distributed, client, address

    def map(
        self, function: Callable[[_Item], _Result], items: Sequence[_Item], advance: Advance | None
    ) -> list[_Result]:
        tasks = [pickle.dumps((function, item)) for item in items]
        futures = self._client.map(_run, tasks, version=__version__, flags=running_flags.get(), pure=False)
        try:
            finished = Semaphore(0)
            for future in futures:
                future.add_done_callback(lambda _: finished.release())
            for _ in futures:
                while not finished.acquire(timeout=_GLANCE_S):
                    stop_if_asked()
                    if self._client.status == "closed":
                        raise CancelledError
                if advance:
                    advance(1)
            outcomes = self._client.gather(futures)
        except (CancelledError, OSError):
            stop_if_asked()
            raise InputError(f"the scheduler at {self._address} went away before the work was done") from None
        except self._distributed.KilledWorker:
            raise InputError(
                "one piece of work killed every worker that tried it; give them more memory"
            ) from None
        except ImportError as error:
            raise InputError(f"a worker cannot run the work: {error}; install fxdetect there") from None
        finally:
            for future in futures:
                future.release()
        results = []
        for outcome, messages in outcomes:
            for tell, message in messages:
                tell(message)
            if isinstance(result := pickle.loads(outcome), _Raised):
                raise result.error
            results.append(result)
        return results


class _Raised:
    def __init__(self, error: FxdetectError) -> None:
        self.error = error


def _run(task: bytes, version: str, flags: frozenset[str] | None) -> tuple[bytes, Messages]:
    with messages_held() as messages, flags_named(flags):
        try:
            if version != __version__:
                raise InputError(
                    f"a worker has fxdetect {__version__}, and this is {version}; install the same"
                )
            function, item = pickle.loads(task)
            result = function(item)
        except FxdetectError as error:
            result = _Raised(error)
    return pickle.dumps(result), messages
