"""A board on a pseudo-terminal: a program that runs the agent, and a wire to it that can go wrong."""

import os
import select
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.firmware.support import STRICT, arduino_build, need, run

HERE = Path(__file__).parent
TO, FROM = "to", "from"
QEMU = (
    "-display",
    "none",
    "-monitor",
    "none",
    "-chardev",
    "stdio,id=line,signal=off",
    "-serial",
    "chardev:line",
)


def on_host(folder, *flags):
    """The command that runs the folder's agent."""
    need("gcc")
    sources = (folder / "fxd.c", folder / "board/fxd_agent.c", HERE / "host_main.c")
    run("gcc", *STRICT.split(), *flags, "-I", folder, *sources, "-o", folder / "agent")
    return [folder / "agent"]


def in_qemu(folder, *flags):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    sources = ("fxd.c", "board/fxd_agent.c", "test/cortex_m_start.c", HERE / "mps2_main.c")
    chip = ("-O2", "-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib", "-T", "test/cortex_m.ld")
    run(
        "arm-none-eabi-gcc",
        *STRICT.split(),
        *chip,
        *flags,
        "-I.",
        *sources,
        "-lgcc",
        "-o",
        "agent",
        cwd=folder,
    )
    return ["qemu-system-arm", "-M", "mps2-an386", *QEMU, "-nic", "none", "-kernel", folder / "agent"]


def as_an_uno(folder):
    """The folder must be in one that holds Arduino libraries."""
    need("gcc")
    if not Path("/usr/include/simavr").is_dir():
        pytest.skip("needs simavr's headers")
    run("gcc", "-O1", HERE / "uno.c", "-lsimavr", "-o", folder / "uno")
    return [folder / "uno", arduino_build(folder, "Verify")]


class Wire:
    """`fault(wire, byte)` gives what arrives in place of one byte: that at `offset` in the packet number
    `packet` that goes that `way`, counted from the first that starts a detector."""

    def __init__(self, command, way=None, packet=0, offset=0, fault=None):
        self._command, self._way, self._place, self._fault = command, way, (packet, offset), fault
        self._passed = b""
        self.is_dead = self.is_over = False
        self.terminal, self._other_end = os.openpty()
        pytest.importorskip("tty").setraw(self._other_end)
        self.device = os.ttyname(self._other_end)
        self.board = self._boot()

    def reset(self):
        self._power_off()
        self.board = self._boot()

    def carry(self):
        with suppress(OSError):
            while not self.is_over:
                ready = select.select([self.terminal, self.board.stdout], [], [], 0.02)[0]
                if self.terminal in ready:
                    data = self._spoil(TO, os.read(self.terminal, 1 << 16))
                    self.board.stdin.write(data)
                elif ready:
                    os.write(self.terminal, self._spoil(FROM, self.board.stdout.read(1 << 16)))
        self._power_off()
        os.close(self.terminal)
        os.close(self._other_end)

    def _boot(self):
        return subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

    def _power_off(self):
        with self.board:
            self.board.kill()

    def _spoil(self, way, data):
        if self.is_dead:
            return b""
        if way != self._way:
            return data
        before, self._passed = len(self._passed), self._passed + data
        at = self._find()
        if at is None or at >= len(self._passed):
            return data
        self._way, at = None, at - before
        arrives = self._fault(self, data[at])
        return data[:at] if arrives is None else data[:at] + arrives + data[at + 1 :]

    def _find(self):
        """Where in the stream the fault belongs, once that is known."""
        (wanted, offset), stream, at, number = self._place, self._passed, 0, None
        while len(rest := stream[at:].lstrip(b"\0")) >= 8:
            at, size = len(stream) - len(rest), 16 + int.from_bytes(rest[4:8], "little")
            number = number + 1 if number is not None else 0 if rest[:1] in b"Ss" else None
            if number == wanted:
                return at + offset % size
            at += size
        return None


@contextmanager
def board(command, *fault):
    pytest.importorskip("serial")
    wire = Wire(command, *fault)
    thread = threading.Thread(target=wire.carry)
    thread.start()
    try:
        yield wire.device
    finally:
        wire.is_over = True
        thread.join()


def noise(wire, byte):
    return bytes([byte ^ 0x10])


def extra(wire, byte):
    return bytes([0x5A, byte])


def drop(wire, byte):
    return b""


def reset(wire, byte):
    wire.reset()


def hang(wire, byte):
    wire.is_dead = True


def unplug(wire, byte):
    wire.is_over = True
