"""The detector on the board, as the agent there offers it."""

import struct
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, command
from fxdetect.firmware.board import link
from fxdetect.firmware.run.shared_memory import result_layout

_VERSION = 1
_HELLO = struct.Struct("<B??III")
_CYCLES = struct.Struct("<QI")
_LONGEST_CALL = 0xFFFF


@dataclass(frozen=True, kw_only=True, eq=False)
class Processed:
    results: dict[str, IntArray]
    cycles: int
    worst_call: int


class Agent:
    def __init__(self, design: Design, line: link.Link) -> None:
        self._design, self._link = design, line
        hello = line.connect()
        if len(hello) != _HELLO.size or hello[0] != _VERSION:
            raise InputError(
                f"{line.port.device}: the board's agent is of another version; build the one from "
                f"{command('generate')}"
            )
        _, self.is_traced, self.counts_cycles, self._id, self._hardware_id, frames = _HELLO.unpack(hello)
        self.most_frames: int = min(frames, _LONGEST_CALL)
        self._sample = np.dtype(f"<i{design.sample_format.bits // 8}")
        self._result = result_layout(design, packed=True)
        self._checksum_bytes = 4 + 8 * len(design.nodes)

    @property
    def is_own_design(self) -> bool:
        return bool(self._id == self._design.id)

    @property
    def wrong_design(self) -> str | None:
        """Firmware for another patient will do, if this design's parameters can be loaded into it."""
        design = self._design
        if self.is_own_design or (self._hardware_id and self._hardware_id == design.hardware_id):
            return None
        return (
            f"the firmware was made from another design: the board reports 0x{self._id:08X}, "
            f"and this design is 0x{design.id:08X}"
        )

    def seconds_for(self, frames: int, requests: int, checks: int) -> float:
        """On the wire."""
        frame = len(self._design.acquisition.channels) * self._sample.itemsize
        return self._link.port.seconds_for(
            frames * (frame + self._result.itemsize / self._design.result_clock.period)
            + requests * (2 * link.PACKET_BYTES + _CYCLES.size)
            + checks * (2 * link.PACKET_BYTES + self._checksum_bytes) * self.is_traced
        )

    def start(self, fill: int, *, load: bool) -> int:
        """Reset the detector from a state full of that byte. Returns 0, or why it refuses the parameters."""
        block = self._design.parameter_block() if load else b""
        return int.from_bytes(self._link.ask(link.START, fill, block, 1))

    def process(self, counts: IntArray, call_frames: int, results_due: int) -> Processed:
        frames = counts.T.astype(self._sample).tobytes()
        due = _CYCLES.size + results_due * self._result.itemsize
        answer = self._link.ask(link.PROCESS, min(call_frames, self.most_frames), frames, due)
        results = np.frombuffer(answer[_CYCLES.size :], self._result)
        cycles, worst_call = _CYCLES.unpack_from(answer)
        fields = {name: results[name].astype(np.int64) for name in self._design.outputs}
        return Processed(results=fields, cycles=cycles, worst_call=worst_call)

    def checksums(self) -> tuple[int, dict[str, list[int]]]:
        """Since the start: how many values belonged to no node, and each node's count and checksum."""
        words = np.frombuffer(self._link.ask(link.CHECKSUMS, 0, b"", self._checksum_bytes), "<u4")
        return int(words[0]), dict(zip(self._design.nodes, words[1:].reshape(-1, 2).tolist(), strict=True))
