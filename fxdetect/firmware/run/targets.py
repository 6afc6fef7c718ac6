"""The machines that firmware is verified on."""

from collections.abc import Sequence
from dataclasses import dataclass

from fxdetect.errors import InputError


@dataclass(frozen=True)
class Target:
    name: str
    architecture: str = ""  # how a cross compiler's -dumpmachine starts; empty for the host
    zig_flags: tuple[str, ...] = ()
    gcc_flags: tuple[str, ...] = ()


HOST = Target("host")


def _cortex(core: str) -> Target:
    zig_flags = ("-target", "thumb-freestanding-eabi", f"-mcpu=cortex_{core}")
    return Target(f"cortex-{core}", "arm", zig_flags, (f"-mcpu=cortex-{core}", "-mthumb"))


CHIPS = (
    _cortex("m0plus"),
    _cortex("m4"),
    Target(
        "rv32imc",
        "riscv",
        ("-target", "riscv32-freestanding-none", "-mcpu=generic_rv32+m+c"),
        ("-march=rv32imc", "-mabi=ilp32"),
    ),
)
ALL = (HOST, *CHIPS)  # what `all` stands for; the other cores run when they are named
TARGETS = {target.name: target for target in (*ALL, *map(_cortex, ("m3", "m7", "m23", "m33")))}


def listed_names(given: Sequence[str]) -> list[str]:
    """Each string may hold several, between commas."""
    strings = [given] if isinstance(given, str) else given
    return [name.strip().lower() for some in strings for name in some.split(",")]


def targets_named(given: Sequence[str]) -> list[Target]:
    targets: list[Target] = []
    for name in listed_names(given):
        if name != "all" and name not in TARGETS:
            raise InputError(f"there is no target {name!r}; choose from {', '.join(TARGETS)}, all or verilog")
        targets += ALL if name == "all" else [TARGETS[name]]
    return list(dict.fromkeys(targets))
