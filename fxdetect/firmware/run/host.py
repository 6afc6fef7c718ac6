"""Firmware built for this machine, called through cffi."""

import mmap
from typing import Any

import cffi

from fxdetect.firmware.run.protocol import UNTOUCHED, FirmwareFault, Setup, state_digest

_GUARD = 4096  # bytes on each side of the state, which must stay untouched


class Host:
    def __init__(self, setup: Setup, shared: mmap.mmap) -> None:
        ffi = cffi.FFI()
        ffi.cdef(
            f"""
            uint32_t {setup.prefix}_init(void *state);
            size_t {setup.prefix}_process(void *state, const void *frames, size_t count, void *results);
            size_t fxdetect_state_size(void);
            void fxdetect_trace_into(void *area);
            """
        )
        try:
            self._library = ffi.dlopen(setup.binary)
            self._init = getattr(self._library, f"{setup.prefix}_init")
            self._process = getattr(self._library, f"{setup.prefix}_process")
        except (OSError, AttributeError) as error:
            missing = str(error).rpartition("undefined symbol: ")[2].split(".  ")[0]
            raise FirmwareFault(f"lacks {missing}") from None
        self._shared = ffi.from_buffer(shared)
        self._memory = mmap.mmap(-1, self._library.fxdetect_state_size() + 2 * _GUARD)
        self._state = ffi.from_buffer(self._memory) + _GUARD
        if setup.traced:
            self._library.fxdetect_trace_into(self._shared + setup.areas["trace"][0])

    def init(self) -> int:
        self._memory[:] = bytes([UNTOUCHED]) * len(self._memory)
        return int(self._init(self._state))

    def process(self, frames_at: int, count: int, results_at: int) -> tuple[int, int]:
        return self._process(self._state, self._shared + frames_at, count, self._shared + results_at), 0

    def inspect(self, footprint: bool) -> dict[str, Any]:
        if (self._memory[:_GUARD] + self._memory[-_GUARD:]).strip(bytes([UNTOUCHED])):
            raise FirmwareFault("wrote outside its state")
        return {"state": state_digest(self._memory[_GUARD:-_GUARD])}
