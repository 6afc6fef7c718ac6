"""The machines that firmware is verified on."""

from dataclasses import dataclass

from fxdetect.errors import InputError


@dataclass(frozen=True)
class Target:
    name: str
    architecture: str = ""  # how a cross compiler's -dumpmachine starts; empty for the host
    zig_flags: tuple[str, ...] = ()
    gcc_flags: tuple[str, ...] = ()


HOST = Target("host")
_THUMB = ("-target", "thumb-freestanding-eabi")
CHIPS = (
    Target("cortex-m0plus", "arm", (*_THUMB, "-mcpu=cortex_m0plus"), ("-mcpu=cortex-m0plus", "-mthumb")),
    Target("cortex-m4", "arm", (*_THUMB, "-mcpu=cortex_m4"), ("-mcpu=cortex-m4", "-mthumb")),
    Target(
        "rv32imc",
        "riscv",
        ("-target", "riscv32-freestanding-none", "-mcpu=generic_rv32+m+c"),
        ("-march=rv32imc", "-mabi=ilp32"),
    ),
)
TARGETS = {target.name: target for target in (HOST, *CHIPS)}


def target_named(name: str) -> Target:
    if name.lower() not in TARGETS:
        raise InputError(f"there is no target {name!r}; choose from {', '.join(TARGETS)} or all")
    return TARGETS[name.lower()]
