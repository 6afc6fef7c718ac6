"""What fxdetect raises and warns of. Every message is one line: the file, the cause, the remedy."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Messages = list[tuple[Callable[[str], None], str]]

_held: ContextVar[Messages | None] = ContextVar("held_messages", default=None)


class FxdetectError(Exception):
    """Base of every error that fxdetect raises on purpose."""


class InputError(FxdetectError, ValueError):
    """A file, setting or argument that cannot be used. Commands exit with 2."""


class CheckError(FxdetectError):
    """The input was sound, but a check on the result failed. Commands exit with 1."""


class FxdetectWarning(UserWarning):
    """The work went on, but the result may not be what was meant."""


def warn(message: str) -> None:
    """Tell the user of something lost or doubtful."""
    if (held := _held.get()) is not None:
        held.append((warn, message))
    else:
        warnings.warn(message, FxdetectWarning, stacklevel=3)


def note(message: str) -> None:
    """Tell the user of a choice made on their behalf."""
    if (held := _held.get()) is not None:
        held.append((note, message))
    else:
        logging.getLogger("fxdetect").info(message)


@contextmanager
def messages_held() -> Iterator[Messages]:
    """Collect warnings and notes, each with the function that would tell it, instead of telling them."""
    token = _held.set(held := Messages())
    try:
        yield held
    finally:
        _held.reset(token)
