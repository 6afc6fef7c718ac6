"""Firmware built for this machine, called through ctypes."""

import ctypes
import mmap

from fxdetect.firmware.run.protocol import FirmwareFault, Setup


class Host:
    def __init__(self, setup: Setup, shared: mmap.mmap) -> None:
        self.base = ctypes.addressof(ctypes.c_char.from_buffer(shared))
        try:
            self._library = ctypes.CDLL(setup.binary)
        except OSError as error:
            missing = str(error).partition("undefined symbol: ")[2]
            raise FirmwareFault(f"lacks {missing}" if missing else f"is refused: {error}") from None
        for name in (f"{setup.prefix}_init", f"{setup.prefix}_process"):
            if not self.has(name):
                raise FirmwareFault(
                    f'lacks {name}, which must be neither static nor, in C++, without extern "C"'
                )
        if setup.traced:
            self.call("fxdetect_trace_into", self.base + setup.areas["trace"][0])

    def has(self, function: str) -> bool:
        return hasattr(self._library, function)

    def call(self, function: str, *arguments: int, input_bytes: int = 0) -> tuple[int, int]:
        entry = getattr(self._library, function)
        entry.restype = ctypes.c_uint32
        try:
            return entry(*map(ctypes.c_size_t, arguments)), 0
        except OSError as error:  # on Windows, ctypes makes that of a crash
            raise FirmwareFault(f"crashed: {error}") from None

    def footprint(self) -> dict[str, int]:
        return {}
