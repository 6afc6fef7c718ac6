"""The sources and templates that ship with the package."""

from functools import cache
from pathlib import Path


@cache
def shipped(folder: str) -> Path:
    """A wheel holds the folder inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder
