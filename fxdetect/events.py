"""Labelled stretches of time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from fxdetect.errors import InputError


@dataclass(frozen=True)
class Event:
    """Something that happened from `onset` for `duration` seconds, counted from the start of the file."""

    onset: float
    duration: float
    label: str
    confidence: float | None = None
    channels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (math.isfinite(self.onset) and math.isfinite(self.duration) and self.duration >= 0):
            raise InputError(
                f"event {self.label!r} has onset {self.onset} and duration {self.duration}; "
                "both must be finite and the duration not negative"
            )

    @property
    def end(self) -> float:
        return self.onset + self.duration


def is_background(label: str) -> bool:
    """Whether the label says that nothing happened."""
    return label.strip().casefold() == "bckg"


def is_seizure(label: str, also: Iterable[str] = ()) -> bool:
    """Whether the label means a seizure: one of the usual spellings, or one of `also`, in any case."""
    folded = label.strip().casefold()
    named = {name.strip().casefold() for name in also}
    return folded in {"seizure", "sz", "seiz"} | named or folded.startswith("sz_")
