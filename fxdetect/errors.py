"""What fxdetect raises and warns of. Every message is one line: the file, the cause, the remedy."""

import logging
import warnings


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
    warnings.warn(message, FxdetectWarning, stacklevel=3)


def note(message: str) -> None:
    """Tell the user of a choice made on their behalf."""
    logging.getLogger("fxdetect").info(message)
