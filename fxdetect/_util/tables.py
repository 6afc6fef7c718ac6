"""Results in a form that the commands and the report can show without knowing what they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Table:
    """Results laid out for a person, in a terminal or a report."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Evaluation(Protocol):
    """How well a detector did against labelled events."""

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""

    def tables(self) -> Sequence[Table]:
        """The figures for a person, the headline ones first."""

    def summary(self) -> str:
        """The headline figures in one line."""
