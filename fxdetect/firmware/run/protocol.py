"""What the two sides of the worker process agree on."""

import hashlib
from dataclasses import dataclass
from typing import Any, Protocol

# What memory holds before the firmware has written it.
UNTOUCHED = 0xA5
GUARD_BYTES = 512


class FirmwareFault(Exception):
    """The firmware did something that no correct one does. The message completes "the firmware ..."."""


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What to run. Each area is a start and a size in the shared file, in bytes."""

    target: str
    binary: str
    counter: str  # the library that counts a chip's instructions
    shared: str
    prefix: str
    traced: bool
    frame_bytes: int
    result_bytes: int
    frames_per_result: int
    areas: dict[str, tuple[int, int]]


class Machine(Protocol):
    def init(self) -> int:
        """Reset the detector in a state that is full of rubbish, and return its design's id."""

    def process(self, frames_at: int, count: int, results_at: int) -> tuple[int, int]:
        """Returns the number of results, and of instructions if they are counted."""

    def inspect(self, footprint: bool) -> dict[str, Any]:
        """The state's size and digest, and if asked the memory used so far."""


def state_digest(state: bytes) -> tuple[int, str]:
    return len(state), hashlib.sha256(state).hexdigest()
