"""What fxdetect raises and warns of. Every message is one line: the file, the cause, the remedy.

A message never spells out a flag or a keyword. It calls `option` with the Python keyword, and `command`
with a function that is also a command, and so reads right to whoever gets it:

    written                                    in Python                    on the command line
    option("fs")                               `fs`                         --fs
    option("step_s")                           step_s                       --step
    option("event_unit", "ms")                 event_unit='ms'              --event-unit ms
    option("force", True)                      force=True                   --force
    option("events", of="read_recording")      read_recording(events=...)   --events
    option("duration", otherwise="a length")   a length                     --duration
    command("size")                            fxdetect.size()              `fxdetect size`

The name is chosen as the message is made, so no text is rewritten afterwards, least of all the user's.
Call them there, and not in a constant. The command line says which flags the running command has with
`flags_named`, which follows the work into threads and onto a cluster.
"""

import logging
import re
import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Messages = list[tuple[Callable[[str], None], str]]

_held: ContextVar[Messages | None] = ContextVar("held_messages", default=None)
running_flags: ContextVar[frozenset[str] | None] = ContextVar("running_flags", default=None)


class FxdetectError(Exception):
    """Base of every error that fxdetect raises on purpose."""


class InputError(FxdetectError, ValueError):
    """A file, setting or argument that cannot be used. Commands exit with 2."""


class CheckError(FxdetectError):
    """The input was sound, but a check on the result failed. Commands exit with 1."""


class FxdetectWarning(UserWarning):
    """The work went on, but the result may not be what was meant."""


def flag_of(keyword: str) -> str:
    """A flag is its keyword with hyphens, and without the unit."""
    return "--" + re.sub(r"_(s|hz)$", "", keyword).replace("_", "-")


def option(keyword: str, value: object = None, *, of: str = "", otherwise: str = "") -> str:
    """An option as the user would give it.

    `of` is the function that takes the keyword, where that is not the one that the user called.
    `otherwise` stands in for a keyword that Python lacks, and for a flag that the running command lacks.
    """
    flag, flags = flag_of(keyword), running_flags.get()
    if flags is not None and (flag in flags or not otherwise):
        if isinstance(value, tuple):
            value = ":".join("" if end is None else str(end) for end in value)
        return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"
    if otherwise:
        return otherwise
    if of:
        return f"{of}({keyword}={'...' if value is None else repr(value)})"
    if value is not None:
        return f"{keyword}={value!r}"
    # Without quotes, a keyword such as `events` would read as a word of the sentence.
    return keyword if "_" in keyword else f"`{keyword}`"


def command(name: str) -> str:
    """A step that is both a function and a command, as the user would run it."""
    return f"fxdetect.{name}()" if running_flags.get() is None else f"`fxdetect {name}`"


@contextmanager
def flags_named(flags: frozenset[str] | None) -> Iterator[None]:
    """Inside this block, messages are for a command with these flags, or with None for Python."""
    token = running_flags.set(flags)
    try:
        yield
    finally:
        running_flags.reset(token)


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
