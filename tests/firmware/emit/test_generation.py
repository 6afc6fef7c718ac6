import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from fxdetect import InputError, generate
from tests.designs import design_of, model_of
from tests.firmware.support import STRICT, edit, make_test, need, run, self_test_on_avr


@pytest.fixture(scope="module")
def design():
    return design_of()


@pytest.fixture
def folder(design, tmp_path):
    return generate(design, tmp_path / "firmware")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_generating_twice_gives_the_same_bytes(folder, tmp_path):
    assert contents(generate(design_of(), tmp_path / "again")) == contents(folder)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_self_test_passes_without_a_warning_under_the_sanitizers(folder, compiler):
    flags = f"{STRICT} -O1 -fsanitize=undefined,address -fno-sanitize-recover=all"
    assert make_test(folder, CC=compiler, CFLAGS=flags).count("self-test passed") == 2
    assert re.search(r"which raises [1-9]\d* alarm", (folder / "README.md").read_text())


def test_the_self_test_fails_on_a_change_that_reaches_no_result(folder):
    need("make", "cc")
    edit(folder / "fxd.c", "power_term(x0, lane)", "power_term(x0 + 1, lane)")
    done = subprocess.run(["make", "-C", folder, "test", "CFLAGS=-O0"], capture_output=True, text=True)
    assert done.returncode != 0
    assert "self-test FAILED" in done.stdout


@pytest.mark.parametrize(("core", "board"), [("cortex-m0plus", "microbit"), ("cortex-m4", "mps2-an386")])
def test_the_self_test_passes_under_arm_gcc_in_qemu(folder, core, board):
    need("qemu-system-arm")
    said = make_test(
        folder,
        CC="arm-none-eabi-gcc",
        CFLAGS=f"-O2 -mcpu={core} -mthumb -ffreestanding {STRICT}",
        LDFLAGS="-nostdlib -T test/cortex_m.ld test/cortex_m_start.c -lgcc",
        RUN=f"qemu-system-arm -M {board} -display none -monitor none -serial none "
        "-nic none -semihosting -kernel",
    )
    assert said.count("self-test passed") == 2


@pytest.mark.parametrize("widths", [{}, {"state": 24, "feature": 40}])
def test_the_self_test_passes_where_int_has_16_bits(tmp_path, widths):
    assert "passed" in self_test_on_avr(design_of(model_of(["A"]), **widths), tmp_path)


def test_a_cortex_m0_needs_no_library_no_division_and_no_memory_of_its_own(folder):
    need("arm-none-eabi-gcc")
    run(
        "arm-none-eabi-gcc",
        "-O2",
        "-mcpu=cortex-m0plus",
        "-mthumb",
        "-ffreestanding",
        "-c",
        "fxd.c",
        cwd=folder,
    )
    symbols = [line.split()[-2:] for line in run("arm-none-eabi-nm", folder / "fxd.o").splitlines()]
    assert {name for kind, name in symbols if kind not in "tr"} - {"__aeabi_lmul"} == {
        "fxd_init",
        "fxd_process",
        "fxd_read_cell",
    }


def test_two_detectors_share_a_cpp_program(design, tmp_path):
    need("gcc", "g++")
    generate(design, tmp_path, prefix="left")
    generate(design_of(model_of(["C"])), tmp_path, prefix="right")
    (tmp_path / "main.cpp").write_text(
        '#include "left.h"\n#include "right.h"\nstatic left_state_t l;\nstatic right_state_t r;\n'
        "int main() { return left_init(&l) != LEFT_DESIGN_ID || right_init(&r) != RIGHT_DESIGN_ID; }\n"
    )
    run("gcc", "-c", "left.c", "right.c", cwd=tmp_path)
    run(
        "g++",
        "-Wall",
        "-Wextra",
        "-Wpedantic",
        "-Werror",
        "main.cpp",
        "left.o",
        "right.o",
        "-o",
        "both",
        cwd=tmp_path,
    )
    assert run(tmp_path / "both") == ""


def test_channel_names_stay_text(tmp_path):
    names = ["*/ <b>=1+1", "/* ??/\n#error \\", "$(shell false) µ|`"]
    folder = generate(design_of(model_of(names, features=("power",))), tmp_path)
    assert all(text.isascii() for text in contents(folder).values())
    assert "self-test passed" in make_test(folder, CFLAGS=f"{STRICT} -trigraphs")


def test_unused_cells_and_filters_generate_nothing(tmp_path):
    model = model_of(features=("power", "theta"))
    folder = generate(design_of(replace(model, weights=np.array([[1, 0], [0, 0]]))), tmp_path)
    assert "theta" not in (folder / "fxd.c").read_text() + (folder / "fxd.h").read_text()
    assert "channels[1];" in (folder / "fxd.h").read_text()


def test_an_edited_file_is_replaced_only_by_force(design, folder):
    generate(design_of(state=17), folder)
    edit(folder / "fxd.c", "#include", "/* mine */\n#include")
    before = contents(folder)
    with pytest.raises(InputError, match=r"fxd\.c: has content that would be lost"):
        generate(design, folder)
    assert contents(folder) == before
    assert "mine" not in (generate(design, folder, force=True) / "fxd.c").read_text()


@pytest.mark.parametrize("prefix", ["", "2x", "a-b", "../x", "stdint", "x; rm"])
def test_a_prefix_that_is_no_c_name_is_refused(design, tmp_path, prefix):
    with pytest.raises(InputError, match="cannot be a prefix"):
        generate(design, tmp_path, prefix=prefix)
