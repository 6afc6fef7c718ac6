"""A local serial device, and the ways in which the link over it can fail."""

import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fxdetect._util.extras import import_extra
from fxdetect._util.progress import stop_if_asked
from fxdetect.errors import InputError, option

# How long a board may say nothing: time for a boot loader, or for a slow chip to work through one request.
TIMEOUT_S = 8.0

_BITS_A_BYTE = 10  # with its start and stop bits
_BAUD_RATES = range(300, 100_000_001)
_GLANCE_S = 0.02


class LinkFault(InputError):
    """The line or the board failed. That is no verdict on the firmware."""

    def __init__(self, device: str, kind: str, detail: str) -> None:
        super().__init__(f"{device}: a fault of the link ({kind}), so there is no verdict: {detail}")


class Port:
    def __init__(self, device: str, baud: int, line: Any) -> None:
        self.device, self.baud, self._line = device, baud, line

    def seconds_for(self, size: float) -> float:
        """What that many bytes take on the wire."""
        return size * _BITS_A_BYTE / self.baud

    def write(self, data: bytes) -> None:
        # In pieces that a working line takes well within the time allowed for a write.
        piece = max(int(TIMEOUT_S / 4 / self.seconds_for(1)), 1)
        with self._watched():
            for at in range(0, len(data), piece):
                self._line.write(data[at : at + piece])

    def read(self, size: int, quiet_s: float, most_s: float = math.inf) -> bytes:
        """That many bytes, or as many as came before the line was quiet for so long."""
        data, heard = b"", time.monotonic()
        end = heard + most_s
        while len(data) < size and time.monotonic() < end:
            stop_if_asked()
            is_last_look = time.monotonic() - heard > quiet_s
            with self._watched():
                more = self._line.read(size - len(data))
            if more:
                data, heard = data + more, time.monotonic()
            elif is_last_look:
                break
        return data

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if isinstance(error, _pyserial().SerialTimeoutException):
                raise LinkFault(self.device, "silence", "the board takes no more bytes") from None
            raise LinkFault(self.device, "unplugged", "the device has gone; check the cable") from None


@contextmanager
def opened(device: str, baud: int) -> Iterator[Port]:
    """Never by pyserial's URLs, which reach the network and import modules."""
    if not isinstance(baud, int) or baud not in _BAUD_RATES:
        limits = f"from {_BAUD_RATES[0]} to {_BAUD_RATES[-1]:,}"
        raise InputError(f"{option('baud')} must be a whole number {limits}, not {baud!r}")
    if not (re.fullmatch(r"(?i)COM\d+", device) if os.name == "nt" else os.access(device, os.F_OK)):
        raise InputError(f"{device}: is no serial device of this computer, such as /dev/ttyACM0 or COM3")
    if os.name != "nt" and not Path(device).is_char_device():
        raise InputError(f"{device}: is a file or a folder, and not a serial device")
    try:
        line = _pyserial().Serial(device, baud, timeout=_GLANCE_S, write_timeout=TIMEOUT_S, exclusive=True)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{device}: cannot be opened as a serial line: {_cause(error)}") from None
    with line:
        yield Port(device, baud, line)


def _cause(error: Exception) -> str:
    if "lock" in str(error).partition(":")[0]:
        return "another program is using it"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno)
    return "it is not a terminal" if "ioctl" in str(error) else " ".join(str(error).split())


def _pyserial() -> Any:
    return import_extra("serial", "board", option("port"))
