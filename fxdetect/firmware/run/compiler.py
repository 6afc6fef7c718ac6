"""C compilers: zig from pip for every target, or the user's own."""

import importlib.metadata
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fxdetect.errors import InputError, option
from fxdetect.firmware.run.targets import HOST, Target

_TIMEOUT_S = 600


class CompileError(InputError):
    """The compiler refused the sources. The message is its first complaint."""


@dataclass(frozen=True)
class Compiler:
    """`machine` is the triple that it builds for, or None if it builds for any."""

    command: tuple[str, ...]
    name: str
    machine: str | None = None
    user_flags: tuple[str, ...] = ()  # come last, so that they win
    chip: str | None = None  # the one that those flags choose, if they do

    def serves(self, target: Target) -> bool:
        if self.machine is None:
            return True
        if self.chip:
            return target.name == self.chip
        bare = re.search(r"-(eabi|eabihf|elf|none)$", self.machine) or self.machine == "avr"
        if target is HOST or not bare:
            return target is HOST and not bare
        return self.machine.replace("thumb", "arm").startswith(target.architecture)

    def link(
        self, target: Target, sources: Sequence[Path], flags: Sequence[str] = (), *, keep: Sequence[str] = ()
    ) -> bytes:
        """A shared library for the host, or for a chip an executable of the functions in `keep` alone."""
        if target is HOST:
            ways = [["-shared", "-fPIC"]]
        else:
            own = target.zig_flags if self.machine is None else (*target.gcc_flags, "-ffreestanding")
            common = [
                *own,
                "-ffunction-sections",
                "-fdata-sections",
                "-Wl,--gc-sections",
                f"-Wl,--entry={keep[0]}",
            ]
            common += [f"-Wl,-u,{name}" for name in keep]
            # Sources that call a C library get one, if the compiler has it.
            libraries = [[]] if self.machine is None else [["-nostdlib", "-lgcc"], ["-nostartfiles"]]
            ways = [common + library for library in libraries]
        with tempfile.TemporaryDirectory(prefix="fxdetect-") as folder:
            output = Path(folder, "firmware.bin")
            start = [*self.command, "-O2", "-g0", *flags, *(str(path.resolve()) for path in sources)]
            complaints = []
            for way in ways:
                done = _run([*start, *way, *self.user_flags, "-o", str(output)])
                if done.returncode == 0 and output.is_file():
                    return output.read_bytes()
                complaints.append(_first_complaint(done.stderr))
        lacks_libc = self.machine is None and target is not HOST and "file not found" in complaints[0]
        remedy = (
            f"; zig has no C library for chips, so name a compiler that has with {option('cc')}" * lacks_libc
        )
        raise CompileError(
            f"{self.name} cannot build the firmware for {target.name}: {complaints[0]}{remedy}"
        )


@cache
def zig() -> Compiler:
    return Compiler(
        (sys.executable, "-m", "ziglang", "cc"), f"zig {importlib.metadata.version('ziglang')} -O2"
    )


def users_compiler(command: str) -> Compiler:
    """A compiler that takes gcc's options, with any flags of the user's after its name."""
    try:
        words = [command] if Path(command).is_file() else shlex.split(command, posix=os.name != "nt")
    except (ValueError, OSError) as error:
        raise InputError(f"{option('cc')} {command!r} cannot be read: {error}") from None
    first_flag = next((i for i, word in enumerate(words) if re.match(r"-(?!m$)", word)), len(words))
    if not first_flag:
        raise InputError(f"{option('cc')} {command!r} names no compiler")
    machine, version = (_run([*words, option]) for option in ("-dumpmachine", "-dumpversion"))
    if machine.returncode:
        raise InputError(
            f"{option('cc')} {command!r} does not answer -dumpmachine; name one that takes gcc's options"
        )
    flags = words[first_flag:]
    level = [] if any(flag.startswith("-O") for flag in flags) else ["-O2"]
    name = " ".join([Path(words[0]).name, *words[1:first_flag], version.stdout.strip(), *level, *flags])
    chip = None
    if re.match(r"(arm|thumb).*eabi", machine.stdout) and any(
        re.match("-m(cpu|arch)=", flag) for flag in flags
    ):
        macros = _run([*words, "-dM", "-E", "-x", "c", os.devnull]).stdout
        chip = "cortex-m0plus" if "__ARM_ARCH_6M__" in macros else "cortex-m4"
    return Compiler(tuple(words[:first_flag]), name, machine.stdout.strip(), tuple(flags), chip)


def _run(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except OSError as error:
        raise InputError(f"the compiler {command[0]!r} cannot be run: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise InputError(f"the compiler {command[0]!r} did not finish in {_TIMEOUT_S} s") from None


def _first_complaint(output: str) -> str:
    lines = output.strip().splitlines() or ["it gave no reason"]
    telling = (line for line in lines if re.search(r"error|undefined|multiple definition", line))
    return next(telling, lines[0]).strip()[:300]
