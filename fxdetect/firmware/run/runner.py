"""One build of the firmware, running in a process of its own, a block of frames at a time."""

import dataclasses
import json
import math
import mmap
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import stop_if_asked
from fxdetect.detector.base import Design
from fxdetect.errors import InputError
from fxdetect.firmware.emit.c_text import ctype
from fxdetect.firmware.run.protocol import GUARD_BYTES, FirmwareFault, Setup

# A block takes the host a hundredth of a second. A chip is stopped by its count of instructions instead.
HOST_TIMEOUT_S = 20.0
_OTHER_TIMEOUT_S = 900.0
_GLANCE_S = 0.1
_AREA_ALIGNMENT = 1 << 16
_START_WORKER = (
    "import sys; sys.path.insert(0, sys.argv[1]); from fxdetect.firmware.run.worker import main; main()"
)


@dataclass(frozen=True, kw_only=True)
class Executable:
    target: str
    binary: bytes
    counter: bytes = b""  # for a chip: the library that counts its instructions
    prefix: str
    traced: bool


@dataclass(frozen=True, eq=False)
class Given:
    """What the firmware gave for one node: lanes x ticks, of which each lane has its first `counts`."""

    values: IntArray
    counts: IntArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Reply:
    """Valid until the next block is sent."""

    results: dict[str, Given]
    traces: dict[str, Given]
    state: tuple[int, str]  # its size and a digest
    instructions: list[int]  # of each call
    footprint: dict[str, int]


@contextmanager
def running(design: Design, build: Executable, most_frames: int, timeout_s: float) -> Iterator["Runner"]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fxdetect-")))
        command = [sys.executable, "-P", "-c", _START_WORKER, str(Path(__file__).resolve().parents[3])]
        with (folder / "stderr").open("w") as errors:
            pipe = subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True, cwd=folder)
        stack.enter_context(suppress(BrokenPipeError))
        stack.enter_context(process)
        stack.callback(process.kill)
        yield Runner(design, build, most_frames, timeout_s, folder, process)


class Runner:
    """Every method raises FirmwareFault if the firmware crashes or never returns."""

    def __init__(
        self,
        design: Design,
        build: Executable,
        most_frames: int,
        timeout_s: float,
        folder: Path,
        process: "subprocess.Popen[str]",
    ) -> None:
        self.build, self._design, self._folder, self._process = build, design, folder, process
        self._timeout_s = timeout_s if build.target == "host" else _OTHER_TIMEOUT_S
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self._started = False

        def dtype(name: str) -> str:
            return ctype(design.nodes[name].format).removesuffix("_t")

        channels, clock = len(design.acquisition.channels), design.result_clock
        sample, result = (
            np.dtype(f"int{design.sample_format.bits}"),
            np.dtype([(n, dtype(n)) for n in design.outputs], align=True),
        )
        table = self._trace_table(most_frames)
        # Each call may return one result more than its share, and a call may be a single frame.
        sizes = {
            "frames": most_frames * channels * sample.itemsize,
            "results": (2 * most_frames + 16) * result.itemsize,
        }
        sizes["call"] = sizes["frames"] + sizes["results"] + 4 * GUARD_BYTES
        sizes["trace"] = 8 * table.pop()
        areas, end = {}, 0
        for name, size in sizes.items():
            areas[name], end = (end, size), end + size - size % -_AREA_ALIGNMENT
        with (folder / "shared").open("w+b") as file:
            file.truncate(end)
            shared = np.frombuffer(mmap.mmap(file.fileno(), end), np.uint8)
        views = {name: shared[start : start + size] for name, (start, size) in areas.items()}
        self._frames = views["frames"].view(sample).reshape(most_frames, channels)
        self._results, self._trace = views["results"].view(result), views["trace"].view(np.int64)
        self._trace[: len(table)] = table
        self._rows = {
            name: self._trace[first : first + lanes * (room + 1)].reshape(lanes, room + 1)
            for name, (lanes, room, first) in zip(design.nodes, np.reshape(table[2:], (-1, 3)), strict=False)
        }
        (folder / "firmware.bin").write_bytes(build.binary)
        (folder / "counter.bin").write_bytes(build.counter)
        setup = Setup(
            target=build.target,
            binary=str(folder / "firmware.bin"),
            counter=str(folder / "counter.bin"),
            shared=str(folder / "shared"),
            prefix=build.prefix,
            traced=build.traced,
            frame_bytes=channels * sample.itemsize,
            result_bytes=result.itemsize,
            frames_per_result=clock.period,
            areas=areas,
        )
        self._send_order(dataclasses.asdict(setup))

    def reset(self) -> None:
        if not self._started:
            try:
                self._receive_answer(_OTHER_TIMEOUT_S)
            except FirmwareFault as fault:
                raise InputError(
                    f"the firmware cannot be loaded on {self.build.target}: it {fault}"
                ) from None
            self._started = True
        self._send_order({"do": "init"})
        made_from = self._receive_answer(self._timeout_s)["design"]
        if made_from != self._design.id:
            raise FirmwareFault(
                f"was made from another design: {self.build.prefix}_init returns 0x{made_from:08X}, "
                f"and this design is 0x{self._design.id:08X}"
            )

    def send(self, counts: IntArray, calls: Sequence[int], *, footprint: bool = False) -> None:
        """Start on a block, channels x frames, cut into calls of those lengths."""
        self._frames[: counts.shape[1]] = counts.T
        for rows in self._rows.values():
            rows[:, 0] = 0
        self._send_order({"do": "process", "calls": calls, "footprint": footprint})

    def receive(self) -> Reply:
        answer = self._receive_answer(self._timeout_s)
        if self._trace[1]:
            raise FirmwareFault("traced a node or a lane that the design does not have")
        count = answer.pop("results")
        results = self._results[:count]
        return Reply(
            results={
                n: Given(results[n][None].astype(np.int64), np.array([count])) for n in self._design.outputs
            },
            traces={name: Given(rows[:, 1:], rows[:, 0]) for name, rows in self._rows.items()},
            state=tuple(answer.pop("state")),
            instructions=answer.pop("instructions"),
            footprint=answer,
        )

    def _trace_table(self, most_frames: int) -> list[int]:
        """The head of the trace area, as csrc/harness.c reads it, and then the area's length."""
        nodes = self._design.nodes.values() if self.build.traced else ()
        table, first = [len(nodes), 0], 2 + 3 * len(nodes)
        for node in nodes:
            room = most_frames // node.clock.period + 2
            table += [len(node.lanes), room, first]
            first += len(node.lanes) * (room + 1)
        return [*table, first]

    def _send_order(self, order: dict[str, Any]) -> None:
        assert self._process.stdin
        # If the process has died, the missing answer says so.
        with suppress(OSError):
            print(json.dumps(order), file=self._process.stdin, flush=True)

    def _listen(self) -> None:
        assert self._process.stdout
        with suppress(ValueError, OSError):
            for line in self._process.stdout:
                self._answers.put(line)
        self._answers.put("")

    def _receive_answer(self, timeout_s: float) -> dict[str, Any]:
        for _ in range(math.ceil(timeout_s / _GLANCE_S)):
            stop_if_asked()
            with suppress(queue.Empty):
                line = self._answers.get(timeout=_GLANCE_S)
                break
        else:
            raise FirmwareFault(f"never returned: it was still running after {timeout_s:g} s")
        if not line:
            raise FirmwareFault(f"crashed: {self._cause_of_death()}")
        answer: dict[str, Any] = json.loads(line)
        if "fault" in answer:
            raise FirmwareFault(answer["fault"])
        return answer

    def _cause_of_death(self) -> str:
        status = self._process.wait()
        cause = signal.strsignal(-status) if status < 0 else f"it ended the process with status {status}"
        last_words = (self._folder / "stderr").read_text(errors="replace").strip().splitlines()[-1:]
        return "; ".join([str(cause).lower(), *(line[:200] for line in last_words)])
