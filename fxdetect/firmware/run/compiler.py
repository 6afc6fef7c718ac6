"""C compilers: zig from pip for every target, or the user's own."""

import importlib.metadata
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fxdetect._util.progress import progress, stop_if_asked
from fxdetect._util.resources import shipped
from fxdetect.errors import InputError, option
from fxdetect.firmware.run.targets import HOST, Target
from fxdetect.verification.scratch import scratch_folder

CPP_SUFFIXES = (".cpp", ".cc", ".cxx")

# zig's first build for Windows compiles a C runtime, which a slow machine takes many minutes over.
_TIMEOUT_S = 3600 if os.name == "nt" else 600
_GLANCE_S = 0.2
_CHECKS = (
    "alignment,array-bounds,bool,builtin,float-cast-overflow,integer-divide-by-zero,null,object-size,"
    "pointer-overflow,return,shift-base,shift-exponent,signed-integer-overflow,unreachable,vla-bound"
)
# clang's address sanitiser, with csrc/stack_sanitiser.c in place of its library.
_STACK_CHECKS = (
    "-Xclang -fsanitize=kernel-address -Xclang -fsanitize-address-use-after-return=never "
    "-mllvm -asan-stack=1 -mllvm -asan-globals=0 -mllvm -asan-instrument-dynamic-allocas=0 "
    "-mllvm -asan-force-dynamic-shadow -mllvm -asan-max-inline-poisoning-size=16777216 "
    "-mllvm -asan-instrumentation-with-call-threshold=0 -mllvm -asan-kernel-mem-intrinsic-prefix"
)
_CORES = {"6M": "m0plus", "7M": "m3", "8M_BASE": "m23", "8M_MAIN": "m33", "8_1M_MAIN": "m33"}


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
            # The M4's emulator also runs what most code for its relatives holds.
            return target.name == self.chip or (target.name == "cortex-m4" and self.chip != "cortex-m0plus")
        bare = re.search(r"-(eabi|eabihf|elf|none)$", self.machine) or self.machine == "avr"
        if target is HOST or not bare:
            return target is HOST and not bare
        return self.machine.replace("thumb", "arm").startswith(target.architecture)

    def link(
        self,
        target: Target,
        sources: Sequence[Path],
        flags: Sequence[str] = (),
        *,
        keep: Sequence[str] = (),
        sanitised: bool = False,
        check_locals: bool = False,
    ) -> bytes:
        """A shared library for the host, or for a chip an executable of the functions in `keep` alone.

        `check_locals` goes as far as the compiler can.
        """
        words = [*flags, *(str(path.resolve()) for path in sources)]
        if any(path.suffix in CPP_SUFFIXES for path in sources):
            words += ["-fno-exceptions", *["-fno-threadsafe-statics"] * (self.machine is None)]
        if target is HOST:
            words += [
                "-shared",
                "-fPIC",
                *["-Wl,-z,defs"] * (sys.platform == "linux" and not self.user_flags),
            ]
            ways: list[list[str]] = [[]]
        else:
            words += ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", f"-Wl,--entry={keep[0]}"]
            words += [f"-Wl,-u,{name}" for name in keep]
            # Sources that call a C library get stand-ins, or else the compiler's own.
            bare, stubs = ["-nostdlib", "-lgcc"], str(shipped("csrc") / "libc" / "stubs.c")
            ways = [[]] if self.machine is None else [bare, [stubs, *bare], [stubs, "-nostartfiles"]]
        if check_locals:
            ways = [*([*self._checking_locals(target), *way] for way in ways), *ways]
        # The two functions are looked up by name, whatever the user's flags hide.
        last = ["-fvisibility=default", *(self._sanitising(target) if sanitised else ())]
        return self._make(target, [[*words, *way] for way in ways], last)

    def compile(self, target: Target, source: Path, flags: Sequence[str]) -> bytes:
        """An object file of machine code and data."""
        return self._make(target, [[*flags, "-c", str(source.resolve())]], ["-fno-lto"])

    def compile_text(self, target: Target, flags: Sequence[str], suffix: str, text: str) -> bytes:
        with scratch_folder() as folder:
            source = folder / f"header_check{suffix}"
            source.write_text(text, encoding="utf-8")
            return self.compile(target, source, [*flags, "-w"])

    def _sanitising(self, target: Target) -> list[str]:
        """On the host zig's checks say what they found. Elsewhere a check that fails is a trap."""
        if self.machine is None and target is HOST:
            handlers = str(shipped("csrc") / "sanitiser.c")
            return ["-O1", "-UNDEBUG", "-Xclang", f"-fsanitize={_CHECKS}", handlers]
        trap = "-fsanitize-trap=undefined" if self.machine is None else "-fsanitize-undefined-trap-on-error"
        return ["-O1", "-w", "-fsanitize=undefined", trap]

    def _checking_locals(self, target: Target) -> list[str]:
        """A variable that was never set gets rubbish, where an optimiser would often choose 0."""
        flags = ["-ftrivial-auto-var-init=pattern"]
        if self.machine is None and target is HOST:
            flags += [*_STACK_CHECKS.split(), str(shipped("csrc") / "stack_sanitiser.c")]
        return flags

    def _make(self, target: Target, ways: Sequence[Sequence[str]], last: Sequence[str]) -> bytes:
        """The output of the first way that works. `last` wins even over the user's flags."""
        own = target.zig_flags if self.machine is None else target.gcc_flags
        if target is not HOST and self.machine is not None:
            own = (*(("-mthumb",) if self.chip else own), "-ffreestanding")
        start = [*self.command, "-O2", "-g0", *own, "-idirafter", str(shipped("csrc") / "libc")]
        complaints = []
        with scratch_folder() as folder, progress(f"compiling for {target.name}"):
            output = folder / ("firmware.o" if "-c" in ways[0] else "firmware.bin")
            for way in ways:
                done = _run([*start, *way, *self.user_flags, *last, "-o", str(output)])
                if done.returncode == 0 and output.is_file():
                    return output.read_bytes()
                complaints.append(_first_complaint(done.stderr))
        remedy = ""
        if re.search(r"file not found|No such file", complaints[-1]):
            remedy = f"; name the header's folder with another {option('firmware', otherwise='-I')}"
            remedy += f", or a compiler that has it with {option('cc')}"
        raise CompileError(
            f"{self.name} cannot build the firmware for {target.name}: {complaints[-1]}{remedy}"
        )


@cache
def zig() -> Compiler:
    return Compiler(
        (sys.executable, "-m", "ziglang", "cc"), f"zig {importlib.metadata.version('ziglang')} -O2"
    )


def users_compiler(command: str) -> Compiler:
    """A compiler that takes gcc's options, with any flags of the user's after its name."""
    try:
        words = [command] if Path(command).is_file() else split_command(command, windows=os.name == "nt")
    except (ValueError, OSError) as error:
        raise InputError(f"{option('cc')} {command!r} cannot be read: {error}") from None
    first_flag = next((i for i, word in enumerate(words) if re.match(r"-(?!m$)", word)), len(words))
    if not first_flag:
        raise InputError(f"{option('cc')} {command!r} names no compiler")
    machine, version = (_run([*words, question]) for question in ("-dumpmachine", "-dumpversion"))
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
        architecture = re.search(r"__ARM_ARCH_(\w+)__ ", macros)
        nearest = "m7" if any(re.match("-mcpu=cortex.m7", flag) for flag in flags) else "m4"
        chip = f"cortex-{_CORES.get(architecture[1] if architecture else '', nearest)}"
    return Compiler(tuple(words[:first_flag]), name, machine.stdout.strip(), tuple(flags), chip)


def split_command(command: str, *, windows: bool) -> list[str]:
    """On Windows a backslash is part of a path, and quotes only group."""
    if not windows:
        return shlex.split(command)
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape, lexer.quotes = True, "", "", '"'
    return list(lexer)


def _run(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    pipe, deadline = subprocess.PIPE, time.monotonic() + _TIMEOUT_S
    try:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, text=True, errors="replace"
        )
    except OSError as error:
        raise InputError(f"the compiler {command[0]!r} cannot be run: {error.strerror}") from None
    with process:
        try:
            while time.monotonic() < deadline:
                stop_if_asked()
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=_GLANCE_S)
                    return subprocess.CompletedProcess(command, process.returncode, output, errors)
        finally:
            process.kill()
    raise InputError(f"the compiler {command[0]!r} did not finish in {_TIMEOUT_S} s")


def _first_complaint(output: str) -> str:
    lines = output.strip().splitlines() or ["it gave no reason"]
    telling = (line for line in lines if re.search(r"error|undefined|multiple definition", line))
    return next(telling, lines[0]).strip()[:300]
