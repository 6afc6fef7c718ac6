"""Firmware built for a chip, called in the emulator through nothing but the header's functions."""

import mmap
from pathlib import Path

from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.emulator import Emulator
from fxdetect.firmware.run.protocol import Setup

# A call that takes more instructions than this counts as one that never returns.
_LIMIT_PER_CALL, _LIMIT_PER_INPUT_BYTE = 200_000_000, 20_000


class Chip:
    def __init__(self, setup: Setup, shared: mmap.mmap) -> None:
        self._image = read_image(Path(setup.binary).read_bytes())
        self._emulator = Emulator(setup.target, self._image, setup.counter)
        self.base = self._emulator.attach(shared)
        traces = setup.areas["trace"][0]
        if setup.has_own_hook:
            self._emulator.stand_in_for(f"{setup.prefix}_trace", (shared, traces) if setup.traced else None)
        elif setup.traced:
            self.call("fxdetect_trace_into", self.base + traces)

    def has(self, function: str) -> bool:
        return function in self._image.symbols

    def call(self, function: str, *arguments: int, input_bytes: int = 0) -> tuple[int, int]:
        limit = _LIMIT_PER_CALL + _LIMIT_PER_INPUT_BYTE * input_bytes
        return self._emulator.call(function, *arguments, limit=limit)

    def footprint(self) -> dict[str, int]:
        return {
            "flash_bytes": self._image.flash_bytes,
            "ram_bytes": self._image.static_ram_bytes,
            "stack_bytes": self._emulator.stack_bytes,
        }
