"""Ways to build and run any design's firmware."""

import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

import fxdetect
from fxdetect.datapath.stimulus import Stimulus
from fxdetect.firmware.run.compiler import users_compiler, zig
from fxdetect.firmware.run.lockstep import compare
from fxdetect.firmware.run.sources import generated_sources
from fxdetect.firmware.run.targets import HOST, TARGETS
from fxdetect.verification.feeds import Feed

RELEASED = Path(__file__).parents[1] / "released/version_1_firmware"
STRICT = "-std=c99 -Wall -Wextra -Wconversion -Wpedantic -Werror"


def need(*tools):
    for name in tools:
        if not shutil.which(name):
            pytest.skip(f"needs {name} on the PATH")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def assert_equal_in_c(design, counts, calls="step"):
    """Both compilers accept the C without a warning, and under UBSan it gives every node's values."""
    need("gcc", "clang")
    compiler = users_compiler(f"gcc {STRICT} -O0 -fsanitize=undefined -fsanitize-undefined-trap-on-error")
    with generated_sources(design, "fxd", calls) as sources:
        run("clang", *STRICT.split(), "-fsyntax-only", sources.folder / "fxd.c")
        tally = compare(design, sources.build(HOST, compiler), [Feed.whole(Stimulus("drawn counts", counts))])
    assert tally.failure is None
    assert tally.seen == {name for name, node in design.nodes.items() if node.clock.ticks(counts.shape[1])}


def make_test(folder, **variables):
    """The output of the generated `make test`, which must succeed."""
    need("make", variables.get("CC", "cc"))
    return run("make", "-C", folder, "test", *(f"{name}={value}" for name, value in variables.items()))


def self_test_on_avr(design, folder):
    """What the self-test says on an ATmega1284P, where int has 16 bits. Every node is checked."""
    need("avr-gcc", "simavr")
    fxdetect.generate(design, folder)
    sources = (folder / "fxd.c", folder / "test/fxd_self_test.c", Path(__file__).with_name("avr_main.c"))
    flags = ("-mmcu=atmega1284p", "-O2", *STRICT.split(), "-DFXD_NO_MAIN", "-DFXD_TRACE")
    run("avr-gcc", *flags, *sources, "-o", folder / "test.elf")
    return run("simavr", "-m", "atmega1284p", "-f", "16000000", folder / "test.elf")


def arduino_build(folder, sketch):
    """An example of the library in `folder`, built for an Uno without a warning of its own."""
    need("arduino-builder")
    (build := folder.parents[1] / sketch).mkdir()
    said = run(
        *(
            "arduino-builder",
            "-compile",
            "-fqbn",
            "arduino:avr:uno",
            "-warnings",
            "all",
            "-tools",
            "/usr/bin",
        ),
        *("-hardware", "/usr/share/arduino/hardware", "-hardware", "/usr/share/arduino-builder"),
        # Debian's core uses this macro, which its own compiler hides from C++.
        *("-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__"),
        *("-libraries", folder.parent, "-build-path", build, folder / "examples" / sketch / f"{sketch}.ino"),
    )
    assert not [line for line in said.splitlines() if "warning" in line and str(folder) in line]
    return build / f"{sketch}.ino.hex"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@cache
def released_design(name):
    small = RELEASED / "small/design.json"
    return fxdetect.load(
        small if name == "small" else RELEASED.with_name("version_1") / f"{name}_design.json"
    )


def released_firmware(name, folder):
    """A copy that may be edited."""
    shutil.copytree(RELEASED / name, folder, ignore=shutil.ignore_patterns("*.json"))
    shutil.copy(RELEASED / "fxdetect_arith.h", folder)
    return folder


def remove_hooks(folder):
    (folder / "fxd.c").write_text(re.sub(r"(?m)^ *TRACE\([^;]*;", "", (folder / "fxd.c").read_text()))


def elf_of(folder, target="cortex-m4", compiler=None, flags=()):
    path, sources = folder / "firmware.elf", sorted(folder.glob("*.c"))
    keep = ["fxd_process", "fxd_init"]
    path.write_bytes((compiler or zig()).link(TARGETS[target], sources, flags, keep=keep))
    return path
