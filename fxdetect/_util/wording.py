"""Counts and lists, as a message gives them."""

from collections.abc import Iterable

NAMES_SHOWN = 12


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = NAMES_SHOWN) -> str:
    """The first few, and how many more there are."""
    every = [str(item) for item in items]
    more = f" and {len(every) - most} more" if every[most:] else ""
    return ", ".join(every[:most]) + more
