"""The one place that says what to do when torch is missing."""

import importlib

from fxdetect.errors import InputError


def require_torch() -> None:
    """Call this before importing a module that imports torch."""
    try:
        importlib.import_module("torch")
    except (ImportError, OSError) as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "torch"
        cause = "is not installed" if absent else f"does not load ({' '.join(str(error).split())})"
        raise InputError(
            f'the eventnet detector needs torch, which {cause}; run: pip install "fxdetect[neural]"'
        ) from None
