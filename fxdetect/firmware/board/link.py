"""Requests and replies, with each fault of the link told from the others. board/agent.c.j2 has the packet.

Nothing is sent twice: a line that loses bytes is to be mended, and a board that resets has lost its state.
"""

import struct
import time
import zlib
from itertools import count

from fxdetect.errors import option
from fxdetect.firmware.board import port as ports
from fxdetect.firmware.board.port import LinkFault, Port

HELLO, START, PROCESS, CHECKSUMS = b"H", b"S", b"P", b"C"
_BOOTED, _DAMAGED, _REFUSED = b"b", b"d", b"r"

_FIELDS = struct.Struct("<cBHI")  # kind, sequence number, argument and the body's length
_CRC = struct.Struct("<I")
_HEAD_BYTES = _FIELDS.size + _CRC.size
PACKET_BYTES = _HEAD_BYTES + _CRC.size  # besides the body

_LONGEST_REPLY = 1 << 20
_QUIET_S = 0.1  # after which the rest of a packet is not on its way
_NUDGES = 8
_BURST = 8  # bytes lost at once from a head that are still told from noise


def packet(kind: bytes, sequence: int, argument: int = 0, body: bytes = b"") -> bytes:
    fields = _FIELDS.pack(kind, sequence, argument, len(body))
    return fields + _CRC.pack(zlib.crc32(fields)) + body + _CRC.pack(zlib.crc32(fields + body))


_GREETING = packet(_BOOTED, 0)


class Link:
    """Every method raises LinkFault rather than return anything that is not the agent's own answer."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._sequence = 0

    def connect(self) -> bytes:
        """The answer to a hello. The board may be booting, or in a packet of a run that was cut off."""
        port, heard = self.port, b""
        give_up = time.monotonic() + ports.TIMEOUT_S
        for attempt in count(1):
            request = self._request(HELLO)
            filler = bytes(min(PACKET_BYTES << 2 * attempt, int(0.5 / port.seconds_for(1))))
            for data in (filler, request) if attempt > 1 else (request,):
                port.write(data)
                quiet_s = port.seconds_for(len(data)) + _QUIET_S * attempt
                heard += port.read(_LONGEST_REPLY, quiet_s, most_s=quiet_s + 0.5)
            at = heard.rfind(HELLO.lower() + request[1:2] + bytes(2))
            if at >= 0 and (body := _body(heard[at:])) is not None:
                return body
            if request in heard:
                raise self._fault("echo", "the line returns what it is sent; turn its echo or loopback off")
            if time.monotonic() > give_up:
                break
        if heard.count(_GREETING) > 1:
            raise self._fault("reset", "the board keeps starting again; check its power and its watchdog")
        if heard.replace(_GREETING, b""):
            raise self._fault(
                "noise",
                f"what the board sends is no answer from the agent; check that it runs the agent, prints "
                f"nothing else, and is set to {port.baud} baud, or give {option('baud')}",
            )
        cause = "the agent started, but hears nothing" if heard else "check that the board runs the agent"
        raise self._fault("silence", f"no answer came in {ports.TIMEOUT_S:g} s; {cause}; check the wiring")

    def ask(self, kind: bytes, argument: int, body: bytes, due: int) -> bytes:
        """The body of the reply. A right firmware's has `due` bytes."""
        port, request = self.port, self._request(kind, argument, body)
        port.write(request)
        reply = port.read(_HEAD_BYTES, ports.TIMEOUT_S + port.seconds_for(len(request)))
        was_waiting = not reply
        # An agent that lacks some of the request answers once zeros have made up for it. It may lose some.
        for _ in range(_NUDGES):
            if not reply:
                port.write(bytes(len(request)))
                reply = port.read(_HEAD_BYTES, ports.TIMEOUT_S / 2 / _NUDGES + port.seconds_for(len(request)))
        if not reply:
            raise self._silence()
        size = _size(reply) or PACKET_BYTES + due
        reply += port.read(size - len(reply), ports.TIMEOUT_S)
        answer = _body(reply)
        if answer is None or reply.startswith(_BOOTED):
            raise self._broken_reply(reply, size)
        if reply.startswith(_DAMAGED):
            raise self._broken_request(request, answer, was_waiting)
        if reply.startswith(_REFUSED):
            raise self._reset()  # and its greeting was lost
        if reply[:2] != kind.lower() + request[1:2]:
            raise self._fault("noise", "a reply came out of turn; check that nothing else uses the line")
        return answer

    def _request(self, kind: bytes, argument: int = 0, body: bytes = b"") -> bytes:
        self._sequence = self._sequence % 255 + 1
        return packet(kind, self._sequence, argument, body)

    def _broken_request(self, request: bytes, head: bytes, was_waiting: bool) -> LinkFault:
        """`head` is the request's, as the agent got it."""
        if head == request[:_HEAD_BYTES]:
            is_short = was_waiting
        else:
            padded = request + bytes(_HEAD_BYTES)
            is_short = any(
                (padded[:at] + padded[at + lost :]).lstrip(b"\0").startswith(head)
                for at in range(_HEAD_BYTES)
                for lost in range(1, _BURST + 1)
            )
        return self._dropped("to") if is_short else self._noise("to")

    def _broken_reply(self, reply: bytes, size: int) -> LinkFault:
        is_short = len(reply) < size
        if is_short:
            self.port.write(self._request(HELLO))
        after = self.port.read(2 * PACKET_BYTES, ports.TIMEOUT_S / 4 if is_short else _QUIET_S)
        if _GREETING in reply + after:
            return self._reset()
        if is_short:
            return self._dropped("from") if after else self._silence()
        return self._noise("from")

    def _noise(self, way: str) -> LinkFault:
        return self._fault(
            "noise", f"bytes were changed or added on the way {way} the board; check the cable and its ground"
        )

    def _dropped(self, way: str) -> LinkFault:
        return self._fault(
            "dropped byte",
            f"bytes were lost on the way {way} the board; lower the rate there and with {option('baud')}",
        )

    def _reset(self) -> LinkFault:
        return self._fault("reset", "the board started again; check its power, its watchdog and its stack")

    def _silence(self) -> LinkFault:
        return self._fault(
            "silence", "the board stopped answering; a debugger will show whether it has hung or crashed"
        )

    def _fault(self, kind: str, detail: str) -> LinkFault:
        return LinkFault(self.port.device, kind, detail)


def _size(data: bytes) -> int | None:
    """Of the packet that starts there, if its head is sound."""
    if data[_FIELDS.size : _HEAD_BYTES] != _CRC.pack(zlib.crc32(data[: _FIELDS.size])):
        return None
    length: int = _FIELDS.unpack_from(data)[-1]
    return PACKET_BYTES + length if length <= _LONGEST_REPLY else None


def _body(data: bytes) -> bytes | None:
    """Of the packet that starts there, if all of it is sound."""
    if (size := _size(data)) is None:
        return None
    body = data[_HEAD_BYTES : size - _CRC.size]
    kind, sequence, argument, _ = _FIELDS.unpack_from(data)
    return body if data.startswith(packet(kind, sequence, argument, body)) else None
