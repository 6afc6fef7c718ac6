"""Progress reports. The library announces work here; the command line decides how to show it."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from threading import Event

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("progress_display", default=None)
stop_signals: ContextVar[tuple[Event, ...]] = ContextVar("stop_signals", default=())


@contextmanager
def shown_on(display: Display | None) -> Iterator[None]:
    """Send the progress of everything inside the block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Advance]:
    """Announce a piece of work. Call the yielded function with each amount done."""
    display = _display.get()
    with display(label, total) if display else nullcontext(lambda amount: None) as shown:

        def advance(amount: float) -> None:
            stop_if_asked()
            shown(amount)

        yield advance


def stop_if_asked() -> None:
    """Ctrl-C reaches the main thread alone, so the others stop here."""
    if any(signal.is_set() for signal in stop_signals.get()):
        raise CancelledError
