"""What the two sides of the worker process agree on."""

from dataclasses import dataclass
from typing import Protocol

# What memory holds before the firmware has written it.
UNTOUCHED = 0xA5
GUARD_BYTES = 512


class FirmwareFault(Exception):
    """The firmware did something that no correct one does. The message completes "the firmware ..."."""


@dataclass(frozen=True, kw_only=True)
class Executable:
    target: str
    binary: bytes
    counter: bytes = b""  # for a chip: the library that counts its instructions
    prefix: str
    traced: bool
    has_own_hook: bool = False  # it defines the trace function itself, so the emulator stands in for that
    # These two are None if there is no header to tell.
    state_bytes: int | None = None
    design_id: int | None = None


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What to run. Each area is a start and a size in the shared file, in bytes."""

    target: str
    binary: str
    counter: str  # the library that counts a chip's instructions
    shared: str
    prefix: str
    traced: bool
    has_own_hook: bool
    sample_bytes: int
    frame_bytes: int
    result_bytes: int
    frames_per_result: int
    areas: dict[str, tuple[int, int]]


class Machine(Protocol):
    base: int  # where the firmware sees the shared file

    def has(self, function: str) -> bool: ...

    def call(self, function: str, *arguments: int, input_bytes: int = 0) -> tuple[int, int]:
        """Returns the low 32 bits of the function's result, and its instructions if they are counted."""

    def footprint(self) -> dict[str, int]:
        """The memory used so far, apart from the state, if it is measured."""
