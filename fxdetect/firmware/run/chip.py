"""Firmware built for a chip, called in the emulator through nothing but the header's two functions."""

import mmap
from pathlib import Path
from typing import Any

from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.emulator import Emulator
from fxdetect.firmware.run.protocol import UNTOUCHED, Setup, state_digest

_STATE_BYTES = 1 << 22  # the size of a user's state is not known, so there is room for any
# A call that takes more instructions than this counts as one that never returns.
_LIMIT_PER_CALL, _LIMIT_PER_INPUT_BYTE = 200_000_000, 20_000


class Chip:
    def __init__(self, setup: Setup, shared: mmap.mmap) -> None:
        self._setup, self._image = setup, read_image(Path(setup.binary).read_bytes())
        self._emulator = Emulator(setup.target, self._image, setup.counter)
        self._memory = mmap.mmap(-1, _STATE_BYTES)
        self._state, self._shared = self._emulator.attach(self._memory), self._emulator.attach(shared)
        self._state_bytes = 0
        if setup.traced:
            self._emulator.call(
                "fxdetect_trace_into", self._shared + setup.areas["trace"][0], limit=_LIMIT_PER_CALL
            )

    def init(self) -> int:
        self._memory[:] = bytes([UNTOUCHED]) * _STATE_BYTES
        design, _ = self._emulator.call(f"{self._setup.prefix}_init", self._state, limit=_LIMIT_PER_CALL)
        if not self._state_bytes:
            self._measure_state()
        return design

    def process(self, frames_at: int, count: int, results_at: int) -> tuple[int, int]:
        arguments = (self._state, self._shared + frames_at, count, self._shared + results_at)
        limit = _LIMIT_PER_CALL + _LIMIT_PER_INPUT_BYTE * count * self._setup.frame_bytes
        return self._emulator.call(f"{self._setup.prefix}_process", *arguments, limit=limit)

    def inspect(self, footprint: bool) -> dict[str, Any]:
        seen: dict[str, Any] = {"state": state_digest(self._memory[: self._state_bytes])}
        if footprint:
            self._measure_state()
            seen["flash_bytes"], seen["stack_bytes"] = self._image.flash_bytes, self._emulator.stack_bytes
            seen["ram_bytes"] = self._image.static_ram_bytes + self._state_bytes
        return seen

    def _measure_state(self) -> None:
        self._state_bytes = max(self._state_bytes, len(self._memory[:].rstrip(bytes([UNTOUCHED]))))
