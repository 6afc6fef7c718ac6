"""The process in which firmware runs, so that a crash or an endless loop costs only this process.

It takes one JSON order a line and answers each. Frames, results and traces lie in a file that both sides map.
"""

import json
import mmap
import os
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import Any

from fxdetect.firmware.run.protocol import GUARD_BYTES, UNTOUCHED, FirmwareFault, Machine, Setup

_RUBBISH = bytes([UNTOUCHED])
_GUARD = _RUBBISH * GUARD_BYTES


def _machine(setup: Setup, shared: mmap.mmap) -> Machine:
    if setup.target == "host":
        from fxdetect.firmware.run.host import Host

        return Host(setup, shared)
    from fxdetect.firmware.run.chip import Chip

    return Chip(setup, shared)


def _carry_out(order: dict[str, Any], setup: Setup, shared: mmap.mmap, machine: Machine) -> dict[str, Any]:
    if order["do"] == "init":
        return {"design": machine.init()}
    taken, given = setup.areas["frames"][0], setup.areas["results"][0]
    instructions = []
    for count in order["calls"]:
        frames = shared[taken : taken + count * setup.frame_bytes]
        results, spent = _call(setup, shared, machine, frames)
        shared[given : given + len(results)] = results
        taken, given = taken + len(frames), given + len(results)
        instructions.append(spent)
    produced = (given - setup.areas["results"][0]) // setup.result_bytes
    return {"results": produced, "instructions": instructions, **machine.inspect(order["footprint"])}


def _call(setup: Setup, shared: mmap.mmap, machine: Machine, frames: bytes) -> tuple[bytes, int]:
    """As from an interrupt handler: both buffers lie among rubbish, and last for this call only."""
    count = len(frames) // setup.frame_bytes
    most = count // setup.frames_per_result + 1
    start, room = setup.areas["call"][0], most * setup.result_bytes
    before = _GUARD + frames + _GUARD + _RUBBISH * (-len(frames) % 8)
    results_at, end = start + len(before), start + len(before) + room + GUARD_BYTES
    shared[start:end] = before + _RUBBISH * room + _GUARD
    produced, spent = machine.process(start + GUARD_BYTES, count, results_at)
    if produced > most:
        raise FirmwareFault(f"returned {produced} results for {count} frames, more than the header allows")
    if shared[start:results_at] != before or shared[results_at + room : end] != _GUARD:
        raise FirmwareFault("changed its input, or wrote outside the room that the header asks for results")
    results = shared[results_at : results_at + produced * setup.result_bytes]
    shared[start:end] = _RUBBISH * (end - start)
    return results, spent


def _listen(orders: "queue.SimpleQueue[str]") -> None:
    for line in sys.stdin:
        orders.put(line)
    # The other side has gone, and the firmware may never return.
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # The firmware may print, so answers go by a copy of stdout that it does not know.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    orders: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    setup = Setup(**json.loads(orders.get()))
    with Path(setup.shared).open("r+b") as file:
        shared = mmap.mmap(file.fileno(), 0)
    try:
        machine = _machine(setup, shared)
        print("{}", file=answers)
        while True:
            print(json.dumps(_carry_out(json.loads(orders.get()), setup, shared, machine)), file=answers)
    except FirmwareFault as fault:
        print(json.dumps({"fault": str(fault)}), file=answers)
    os._exit(0)
