"""Firmware as a finished binary, and what every build needs before it can run."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from fxdetect._util.resources import shipped
from fxdetect.errors import InputError, option
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX, check_prefix
from fxdetect.firmware.run.compiler import zig
from fxdetect.firmware.run.elf import MAX_BYTES, Image, read_image
from fxdetect.firmware.run.lockstep import Builds
from fxdetect.firmware.run.protocol import Executable
from fxdetect.firmware.run.targets import HOST, TARGETS, Target


@dataclass(frozen=True, kw_only=True)
class Binary:
    content: bytes
    prefix: str
    image: Image

    @property
    def target(self) -> Target:
        """That it was built for, or the nearest."""
        return TARGETS[self.image.target]

    def build(self, target: Target) -> Builds:
        if target.architecture != self.target.architecture:
            raise InputError(f"the ELF file is for {self.target.name}, and cannot run on {target.name}")
        has_hook = f"{self.prefix}_trace" in self.image.symbols
        plain = replace(executable(target, self.content, self.prefix, traced=False), has_own_hook=has_hook)
        traced = replace(plain, traced=True) if has_hook else None
        return Builds(plain=plain, traced=traced, beyond=self.image.beyond)


def users_binary(path: Path, prefix: str | None) -> Binary:
    content = read_file(path)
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
    prefix = only_prefix(candidates, prefix, f"{path}: has", "detector")
    require_functions(image.symbols, prefix, path)
    return Binary(content=content, prefix=prefix, image=image)


def only_prefix(found: list[str], asked: str | None, owner: str, thing: str) -> str:
    if asked is None and len(found) != 1:
        choice = (
            f"more than one {thing} ({', '.join(found)}); choose with {option('prefix')}"
            if found
            else f"no {thing}"
        )
        raise InputError(f"{owner} {choice}")
    return check_prefix(asked or found[0])


def require_functions(symbols: dict[str, int], prefix: str, owner: Path) -> None:
    for name in (f"{prefix}_init", f"{prefix}_process"):
        if name not in symbols:
            raise InputError(
                f'{owner}: has no function {name}; it must be defined, unstripped, extern "C" in C++ and '
                f"kept in: with -flto or --gc-sections, add -Wl,-u,{prefix}_init,-u,{prefix}_process"
            )


def read_file(path: Path) -> bytes:
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: is not a file of at most {MAX_BYTES >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def executable(target: Target, binary: bytes, prefix: str, *, traced: bool) -> Executable:
    counter = b"" if target is HOST else instruction_counter()
    return Executable(target=target.name, binary=binary, counter=counter, prefix=prefix, traced=traced)


@cache
def instruction_counter() -> bytes:
    return zig().link(HOST, [shipped("csrc") / "instruction_counter.c"])
