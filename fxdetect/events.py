"""Events: labelled spans of time."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from fxdetect.errors import InputError, warn

_SEIZURE = re.compile(r"(seizure|sz|seiz)([-_ #]*\d+)?|sz_(?!(end|stop|offset|off)$).*", re.DOTALL)
_SEIZURE_WORD = re.compile(
    r"s(ei|ie|e|i)zure|anfall"
    r"|(?<![a-z])(seiz|([a-z]{2})?sz|szr|gtcs?|ictal|ictus|convulsions?|cris(e|i|is))(?![a-z])"
)
_DENIAL = re.compile(r"(?<![a-z])(no|non|not|pre|post|inter)[-_ ]?(se|sz|ict)|[-_ ]free")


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


def by_onset(events: Iterable[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.onset, event.duration))


def is_background(label: str) -> bool:
    """Whether the label says that nothing happened."""
    return label.strip().casefold() == "bckg"


def is_seizure(label: str, also: Iterable[str] = ()) -> bool:
    """Whether the label means a seizure: a usual spelling, perhaps numbered, or one of `also`."""
    folded = label.strip().casefold()
    return bool(_SEIZURE.fullmatch(unicodedata.normalize("NFKC", folded))) or folded in {
        name.strip().casefold() for name in also
    }


def mentions_seizure(label: str) -> bool:
    """Whether a person might take the label for a seizure's, as `Focal seizure?` or `fnsz`."""
    folded = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label).casefold()
    return bool(_SEIZURE_WORD.search(folded)) and not _DENIAL.search(folded)


def warn_of_doubtful_labels(owner: object, labels: Iterable[str], also: Iterable[str], remedy: str) -> None:
    """Warn of labels that mention a seizure and do not count as one. `remedy` is what adds them."""
    also = tuple(also)
    if doubtful := sorted(
        label for label in set(labels) if mentions_seizure(label) and not is_seizure(label, also)
    ):
        named = ", ".join(repr(label[:40]) for label in doubtful[:5]) + (" and more" if doubtful[5:] else "")
        warn(f"{owner}: events labelled {named} do not count as seizures; {remedy} makes them count")
