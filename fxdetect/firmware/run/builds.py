"""Whose firmware is verified, and how it is built: the generated sources, the user's, or their binary."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from fxdetect._util.resources import shipped
from fxdetect.detector.base import Design
from fxdetect.errors import InputError, option, warn
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX, Calls, check_prefix, detector_sources
from fxdetect.firmware.run.compiler import CompileError, Compiler, zig
from fxdetect.firmware.run.elf import MAX_BYTES, read_image
from fxdetect.firmware.run.lockstep import Builds
from fxdetect.firmware.run.runner import Executable
from fxdetect.firmware.run.targets import HOST, TARGETS, Target


@dataclass(frozen=True, kw_only=True)
class Sources:
    """Every C file directly in a folder, behind the header `prefix`.h."""

    folder: Path
    prefix: str
    is_generated: bool

    def build(self, target: Target, compiler: Compiler) -> Builds:
        traced = None
        plain = self._build(target, compiler, traced=False)
        try:
            traced = self._build(target, compiler, traced=True)
        except CompileError as error:
            if self.is_generated:
                raise
            warn(f"{self.folder}: only its results are compared, since with traces on {error}")
        return Builds(plain=plain, traced=traced)

    def _build(self, target: Target, compiler: Compiler, *, traced: bool) -> Executable:
        prefix, files = self.prefix, sorted(self.folder.glob("*.c"))
        keep = [f"{prefix}_process", f"{prefix}_init"]
        flags = ["-I", str(self.folder.resolve())]
        # Without traces a chip gets no harness, so that what is measured is what ships.
        if traced or target is HOST:
            files.append(shipped("csrc") / "harness.c")
            flags += [f'-DHARNESS_HEADER="{prefix}.h"', f"-DHARNESS_STATE={prefix}_state_t"]
        if traced:
            flags += [f"-D{prefix.upper()}_TRACE", f"-DHARNESS_TRACE={prefix}_trace"]
            keep.append("fxdetect_trace_into")
        binary = compiler.link(target, files, flags, keep=keep)
        if target is not HOST:
            _require_functions(read_image(binary).symbols, prefix, self.folder)
        return _build_of(target, binary, prefix, traced)


@contextmanager
def generated_sources(design: Design, prefix: str, calls: Calls = "step") -> Iterator[Sources]:
    with TemporaryDirectory(prefix="fxdetect-") as folder:
        for name, text in detector_sources(design, prefix, calls).items():
            Path(folder, name).write_text(text, encoding="utf-8")
        yield Sources(folder=Path(folder), prefix=prefix, is_generated=True)


def users_sources(design: Design, folder: Path, prefix: str | None) -> Sources:
    if not folder.is_dir() or not any(folder.glob("*.c")):
        raise InputError(f"{folder}: is not a folder with C files; name the one that holds the firmware")
    headers = {path.stem: _read(path).decode(errors="replace") for path in sorted(folder.glob("*.h"))}
    ours = [stem for stem, text in headers.items() if f"#define {stem.upper()}_DESIGN_ID" in text]
    matching = [stem for stem in ours if f"0x{design.id:08X}" in headers[stem]]
    prefix = _only(matching or ours, prefix, f"{folder}: has", "generated header")
    if prefix not in headers:
        raise InputError(f"{folder}: has no {prefix}.h; keep the generated header beside the sources")
    return Sources(folder=folder, prefix=prefix, is_generated=False)


@dataclass(frozen=True, kw_only=True)
class Binary:
    content: bytes
    prefix: str
    target: Target  # that it was built for

    def build(self, target: Target) -> Builds:
        if target.architecture != self.target.architecture:
            raise InputError(f"the ELF file is for {self.target.name}, and cannot run on {target.name}")
        return Builds(plain=_build_of(target, self.content, self.prefix, False), traced=None)


def users_binary(path: Path, prefix: str | None) -> Binary:
    content = _read(path)
    try:
        image = read_image(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    stems = [
        name.removesuffix("_process") for name in image.symbols if re.fullmatch(r"[A-Za-z]\w*_process", name)
    ]
    candidates = [stem for stem in stems if f"{stem}_init" in image.symbols]
    if prefix is None and (DEFAULT_PREFIX in candidates or not candidates):
        prefix = DEFAULT_PREFIX
    prefix = _only(candidates, prefix, f"{path}: has", "detector")
    _require_functions(image.symbols, prefix, path)
    return Binary(content=content, prefix=prefix, target=TARGETS[image.target])


def _only(found: list[str], asked: str | None, owner: str, thing: str) -> str:
    if asked is None and len(found) != 1:
        choice = (
            f"more than one {thing} ({', '.join(found)}); choose with {option('prefix')}"
            if found
            else f"no {thing}"
        )
        raise InputError(f"{owner} {choice}")
    return check_prefix(asked or found[0])


def _require_functions(symbols: dict[str, int], prefix: str, owner: Path) -> None:
    for name in (f"{prefix}_init", f"{prefix}_process"):
        if name not in symbols:
            raise InputError(
                f"{owner}: has no function {name}; it must be defined, linked in and not stripped"
            )


def _read(path: Path) -> bytes:
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: is not a file of at most {MAX_BYTES >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _build_of(target: Target, binary: bytes, prefix: str, traced: bool) -> Executable:
    counter = b"" if target is HOST else instruction_counter()
    return Executable(target=target.name, binary=binary, counter=counter, prefix=prefix, traced=traced)


@cache
def instruction_counter() -> bytes:
    return zig().link(HOST, [shipped("csrc") / "instruction_counter.c"])
