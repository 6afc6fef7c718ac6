"""Labelled stretches of time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from fxdetect.errors import InputError


@dataclass(frozen=True)
class Event:
    """Something that happened from `onset` for `duration` seconds, counted from the start of the file.

    Args:
        onset: When it begins, in seconds.
        duration: How long it lasts, in seconds; 0 for an instant.
        label: What it is, such as `sz` for a seizure.
        confidence: How sure its detector was, from 0 to 1, if that is known.
        channels: The names of the channels that it is on, if they are known.

    Raises InputError if a time is not finite, or the duration is negative.
    """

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
