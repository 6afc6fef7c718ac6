"""One build of the firmware, running in a process of its own, a block of frames at a time."""

import dataclasses
import json
import math
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import stop_if_asked
from fxdetect.detector.base import Design
from fxdetect.errors import InputError
from fxdetect.firmware.run.protocol import Executable, FirmwareFault, Setup
from fxdetect.firmware.run.shared_memory import SharedMemory, result_layout
from fxdetect.firmware.run.targets import HOST
from fxdetect.verification.findings import Given
from fxdetect.verification.loading import VERDICTS, Load, least_block, own_load, refused_loads
from fxdetect.verification.scratch import scratch_folder

# A block takes the host a hundredth of a second. A chip is stopped by its count of instructions instead.
HOST_TIMEOUT_S = 20.0
_OTHER_TIMEOUT_S = 900.0
_GLANCE_S = 0.1
_SANITISER = "undefined behaviour"  # how the reports of csrc/sanitiser.c start
_VALUES_IN_A_TIMEOUT = 1 << 21  # a longer block gets more time
_START_WORKER = (
    "import sys; sys.path.insert(0, sys.argv[1]); from fxdetect.firmware.run.worker import main; main()"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reply:
    """Its arrays are valid until the next block is sent."""

    results: dict[str, Given]
    traces: dict[str, Given]
    state: bytes
    instructions: list[int]  # of each call
    footprint: dict[str, int]


@contextmanager
def running(design: Design, build: Executable, most_frames: int, timeout_s: float) -> Iterator["Runner"]:
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        # Windows removes no file that is mapped or loaded, so the mapping and the process end first.
        memory = stack.enter_context(closing(SharedMemory(folder / "shared", design, build, most_frames)))
        command = [sys.executable, "-P", "-c", _START_WORKER, str(Path(__file__).resolve().parents[3])]
        with (folder / "stderr").open("w") as errors:
            pipe = subprocess.PIPE
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True, cwd=folder)
        stack.callback(_end, process)
        yield Runner(design, build, memory, timeout_s, folder, process)


def _end(process: "subprocess.Popen[str]") -> None:
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        # What a dead process never read is a broken pipe here, and an invalid argument on Windows.
        with suppress(OSError):
            pipe.close()
    process.wait()


class Runner:
    """Every method raises FirmwareFault if the firmware crashes or never returns."""

    def __init__(
        self,
        design: Design,
        build: Executable,
        memory: SharedMemory,
        timeout_s: float,
        folder: Path,
        process: "subprocess.Popen[str]",
    ) -> None:
        self.build, self._design, self._memory = build, design, memory
        self._folder, self._process = folder, process
        self._timeout_s = timeout_s if build.target == HOST.name else _OTHER_TIMEOUT_S
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self._started, self._sent = False, 0
        # These two are known once it has been reset.
        self.functions: list[str] = []  # those that it has of the optional ones
        self.is_for_another_patient = False
        (folder / "firmware.bin").write_bytes(build.binary)
        (folder / "counter.bin").write_bytes(build.counter)
        sample_bytes = design.sample_format.bits // 8
        setup = Setup(
            target=build.target,
            binary=str(folder / "firmware.bin"),
            counter=str(folder / "counter.bin"),
            shared=str(folder / "shared"),
            prefix=build.prefix,
            traced=build.traced,
            has_own_hook=build.has_own_hook,
            sample_bytes=sample_bytes,
            frame_bytes=len(design.acquisition.channels) * sample_bytes,
            result_bytes=result_layout(design).itemsize,
            frames_per_result=design.result_clock.period,
            areas=memory.areas,
        )
        self._send_order(dataclasses.asdict(setup))

    def reset(self, fill: int | str) -> None:
        is_first = not self._started
        if is_first:
            self._await_start()
        self._memory.fill_states(fill)
        answer = self._ask("init")
        design, prefix, self.functions = self._design, self.build.prefix, answer["functions"]
        is_own = answer["design"] == design.id
        can_load = design.hardware_id is not None and "load" in self.functions
        if not (is_own or can_load):
            raise FirmwareFault(
                f"was made from another design: {prefix}_init returns 0x{answer['design']:08X}, "
                f"and this design is 0x{design.id:08X}"
            )
        if design.hardware_id is not None and not can_load:
            raise InputError(
                f"the firmware has no function {prefix}_load; link it in with -Wl,-u,{prefix}_load"
            )
        if self.build.design_id not in (None, answer["design"]):
            raise FirmwareFault(
                f"returns 0x{answer['design']:08X} from {prefix}_init, and not its header's id"
            )
        self.is_for_another_patient = not is_own
        if not is_own:
            self._load([own_load(design)])
        if can_load and is_first:
            self._load(list(refused_loads(design)))

    def start_second(self) -> None:
        """Reset a second detector, and give it other parameters if it takes any."""
        is_programmable = self._design.hardware_id is not None
        self._ask("start_second", block=least_block(self._design).hex() if is_programmable else None)

    def load_again(self) -> None:
        """Between two calls. Its own parameters and every block that it refuses must change nothing."""
        if self._design.hardware_id is not None:
            self._load([*refused_loads(self._design), own_load(self._design)])

    def load_other(self, other: Design) -> None:
        """Between two calls."""
        self._load([Load("another patient's parameters", other.parameter_block(), "LOADED")])

    def _load(self, loads: Sequence[Load]) -> None:
        verdicts = self._ask("load", blocks=[load.block.hex() for load in loads])["verdicts"]
        for load, number in zip(loads, verdicts, strict=True):
            verdict = VERDICTS[number] if number < len(VERDICTS) else str(number)
            if load.verdict == "LOADED" and verdict in ("WRONG_HARDWARE", "WRONG_LENGTH"):
                raise FirmwareFault(
                    f"was made from another design, of other hardware: {self.build.prefix}_load says so"
                )
            if verdict != load.verdict:
                raise FirmwareFault(f"answers {verdict}, not {load.verdict}, when it loads {load.about}")

    def read_cells(self, cells: Sequence[tuple[int, int]]) -> list[list[int]]:
        members = max(map(len, self._design.readings().values()))
        readings: list[list[int]] = self._ask("read", cells=cells, members=members)["readings"]
        return readings

    def send(self, counts: IntArray, calls: Sequence[int], *, beside: bool, footprint: bool) -> None:
        """Start on a block, channels x frames, cut into calls of those lengths."""
        self._memory.put_frames(counts)
        self._sent = counts.size
        self._send_order({"do": "process", "calls": calls, "beside": beside, "footprint": footprint})

    def receive(self) -> Reply:
        answer = self._receive_answer(self._timeout_s * max(self._sent / _VALUES_IN_A_TIMEOUT, 1))
        state, footprint = self._memory.state(), answer["footprint"]
        if footprint:
            footprint["ram_bytes"] += len(state)
        return Reply(
            results=self._memory.results(answer["results"]),
            traces=self._memory.traces(),
            state=state,
            instructions=answer["instructions"],
            footprint=footprint,
        )

    def _await_start(self) -> None:
        try:
            self._receive_answer(_OTHER_TIMEOUT_S)
        except FirmwareFault as fault:
            raise InputError(f"the firmware cannot be loaded on {self.build.target}: it {fault}") from None
        self._started = True

    def _ask(self, order: str, **arguments: object) -> dict[str, Any]:
        self._send_order({"do": order, **arguments})
        return self._receive_answer(self._timeout_s)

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
        if last_words and last_words[0].startswith(_SANITISER):
            return last_words[0][:300]
        return "; ".join([str(cause).lower(), *(line[:200] for line in last_words)])
