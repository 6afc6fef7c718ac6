"""The process in which firmware runs, so that a crash or an endless loop costs only this process.

It takes one JSON order a line and answers each. The data lies in a file that both sides map.
"""

import json
import mmap
import os
import queue
import signal
import struct
import sys
import threading
from pathlib import Path
from typing import Any, TextIO

from fxdetect.firmware.run.protocol import GUARD_BYTES, UNTOUCHED, FirmwareFault, Machine, Setup

_FILL = bytes([UNTOUCHED])


def _machine(setup: Setup, shared: mmap.mmap) -> Machine:
    if setup.target == "host":
        from fxdetect.firmware.run.host import Host

        return Host(setup, shared)
    from fxdetect.firmware.run.chip import Chip

    return Chip(setup, shared)


class _Caller:
    """Calls the firmware as an application would. Each public method is an order."""

    def __init__(self, setup: Setup, shared: mmap.mmap) -> None:
        self._setup, self._shared, self._machine = setup, shared, _machine(setup, shared)
        self._states = [self._machine.base + setup.areas[name][0] for name in ("state", "second state")]
        self._behind: list[bytes] = []  # the calls of the block before, which the second detector takes

    def init(self) -> dict[str, Any]:
        self._behind = []
        functions = [
            name for name in ("load", "read_cell") if self._machine.has(f"{self._setup.prefix}_{name}")
        ]
        return {"design": self._call_named("init", self._states[0]), "functions": functions}

    def start_second(self, block: str | None) -> dict[str, Any]:
        self._call_named("init", self._states[1])
        if block:
            self._load(self._states[1], bytes.fromhex(block))
        return {}

    def load(self, blocks: list[str]) -> dict[str, Any]:
        return {"verdicts": [self._load(self._states[0], bytes.fromhex(block)) for block in blocks]}

    def read(self, cells: list[list[int]], members: int) -> dict[str, Any]:
        at, readings = self._setup.areas["call"][0], []
        for cell in cells:
            self._shared[at : at + 8 * members + GUARD_BYTES] = _FILL * (8 * members + GUARD_BYTES)
            found = self._call_named("read_cell", self._states[0], *cell, self._machine.base + at)
            if self._shared[at + 8 * members : at + 8 * members + GUARD_BYTES].strip(_FILL):
                raise FirmwareFault("wrote beyond a reading")
            readings.append([found, *struct.unpack_from(f"<{members}q", self._shared, at)])
        return {"readings": readings}

    def process(self, calls: list[int], beside: bool, footprint: bool) -> dict[str, Any]:
        setup, shared = self._setup, self._shared
        taken, given = setup.areas["frames"][0], setup.areas["results"][0]
        behind, self._behind, instructions = self._behind[::-1], [], []
        if beside and not behind:
            # In the first block the second detector goes first, and so takes what init left for both.
            self._call(self._states[1], shared[taken : taken + sum(calls) * setup.frame_bytes])
        for count in calls:
            frames = shared[taken : taken + count * setup.frame_bytes]
            results, spent = self._call(self._states[0], frames)
            if given + len(results) > sum(setup.areas["results"]):
                raise FirmwareFault("returned far more results than its input has steps")
            shared[given : given + len(results)] = results
            taken, given = taken + len(frames), given + len(results)
            instructions.append(spent)
            if beside:
                self._behind.append(frames)
            if behind:
                self._call(self._states[1], behind.pop())
        while behind:
            self._call(self._states[1], behind.pop())
        return {
            "results": (given - setup.areas["results"][0]) // setup.result_bytes,
            "instructions": instructions,
            "footprint": self._machine.footprint() if footprint else {},
        }

    def _call_named(self, name: str, *arguments: int) -> int:
        return self._machine.call(f"{self._setup.prefix}_{name}", *arguments)[0]

    def _load(self, state: int, block: bytes) -> int:
        """A block comes at any address, and lasts for this call only."""
        at = self._setup.areas["call"][0] + 1
        self._shared[at : at + len(block)] = block
        verdict = self._call_named("load", state, self._machine.base + at, len(block))
        self._shared[at : at + len(block)] = _FILL * len(block)
        return verdict

    def _call(self, state: int, frames: bytes) -> tuple[bytes, int]:
        """As from an interrupt handler: both buffers lie in used memory, and last for this call only."""
        setup, shared, base = self._setup, self._shared, self._machine.base
        count = len(frames) // setup.frame_bytes
        most = count // setup.frames_per_result + 1
        # A caller's frames are aligned for a sample, and for nothing wider.
        frames_at = setup.areas["call"][0] + GUARD_BYTES + count % 2 * setup.sample_bytes
        frames_end = frames_at + len(frames)
        results_at = frames_end + GUARD_BYTES + -frames_end % 8
        room_end = results_at + most * setup.result_bytes
        guards = [(frames_at - GUARD_BYTES, frames_at), (frames_end, results_at)]
        for start, end in (*guards, (results_at, room_end + GUARD_BYTES)):
            shared[start:end] = _FILL * (end - start)
        shared[frames_at:frames_end] = frames
        produced, spent = self._machine.call(
            f"{setup.prefix}_process",
            state,
            base + frames_at,
            count,
            base + results_at,
            input_bytes=len(frames),
        )
        if produced > most:
            raise FirmwareFault(
                f"returned {produced} results for {count} frames, more than the header allows"
            )
        if shared[frames_at:frames_end] != frames or any(
            shared[start:end] != _FILL * (end - start)
            for start, end in (*guards, (room_end, room_end + GUARD_BYTES))
        ):
            raise FirmwareFault(
                "changed its input, or wrote outside the room that the header asks for results"
            )
        results = shared[results_at : results_at + produced * setup.result_bytes]
        shared[frames_at:room_end] = _FILL * (room_end - frames_at)
        return results, spent


def _listen(pipe: TextIO, orders: "queue.SimpleQueue[str]") -> None:
    for line in pipe:
        orders.put(line)
    # The other side has gone, and the firmware may never return.
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # The firmware may print, so orders and answers go by copies that it does not know. On Windows, a library
    # that looks at stdin as it loads would also wait for ever behind the thread that reads it.
    pipe, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    orders: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, orders), daemon=True).start()
    setup = Setup(**json.loads(orders.get()))
    with Path(setup.shared).open("r+b") as file:
        shared = mmap.mmap(file.fileno(), 0)
    try:
        caller = _Caller(setup, shared)
        print("{}", file=answers)
        while True:
            order = json.loads(orders.get())
            print(json.dumps(getattr(caller, order.pop("do"))(**order)), file=answers)
    except FirmwareFault as fault:
        print(json.dumps({"fault": str(fault)}), file=answers)
    os._exit(0)
