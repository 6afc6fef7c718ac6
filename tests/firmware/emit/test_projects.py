"""The firmware folder in a user's project: CMake's, and Arduino's."""

import subprocess

import pytest

from fxdetect import generate
from tests.arsvm.made import random_model, roomy_design
from tests.designs import design_of, model_of
from tests.firmware.support import STRICT, arduino_build, edit, need, run, self_test_on_avr

SMALL = {
    "vote": lambda: design_of(model_of(["A"], features=("power", "theta"), guard=True)),
    "programmable ratio": lambda: design_of(
        model_of(["A"], features=("power", "theta"), decision="ratio"), programmable=True
    ),
    "arsvm": lambda: roomy_design(random_model(order=2)),
}
PROJECT = """cmake_minimum_required(VERSION 3.13)
project(product C)
enable_testing()
add_subdirectory("the left one")
add_subdirectory(right)
add_executable(product main.c)
target_link_libraries(product PRIVATE left right_agent)
add_test(NAME product COMMAND product)
"""
MAIN = """#include "left.h"
#include "board/right_agent.h"
int main(int count, char **words)
{
    static left_state_t state;

    if (count > 1 && words[1]) {
        right_agent_run(0, 0, 0);
    }
    return left_init(&state) != LEFT_DESIGN_ID;
}
"""


@pytest.mark.slow
def test_two_detectors_are_cmake_libraries_with_their_self_tests_under_ctest(tmp_path):
    need("cmake", "ctest", "make", "cc")
    generate(SMALL["vote"](), tmp_path / "the left one", prefix="left")
    generate(SMALL["arsvm"](), tmp_path / "right", prefix="right")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "main.c").write_text(MAIN)
    run("cmake", "-B", "build", f"-DCMAKE_C_FLAGS={STRICT}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert "0 tests failed out of 5" in run("ctest", cwd=tmp_path / "build")
    edit(tmp_path / "the left one/left.c", "alarm ? 1u : 0u", "0u")
    run("cmake", "--build", "build", cwd=tmp_path)
    assert (
        "2 tests failed"
        in subprocess.run(["ctest"], cwd=tmp_path / "build", capture_output=True).stdout.decode()
    )


def test_cmake_leaves_the_makefile_alone(tmp_path):
    need("cmake")
    makefile = generate(SMALL["vote"](), tmp_path) / "Makefile"
    before = makefile.read_text()
    assert subprocess.run(["cmake", "."], cwd=tmp_path, capture_output=True).returncode != 0
    assert makefile.read_text() == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vote", "arsvm"])
def test_the_arduino_examples_build_for_an_uno(tmp_path, name):
    folder = generate(SMALL[name](), tmp_path / "libraries/fxd")
    for sketch in ("Detect", "Verify"):
        assert arduino_build(folder, sketch).stat().st_size


@pytest.mark.parametrize("name", SMALL)
def test_an_avr_keeps_no_table_in_its_ram(tmp_path, name):
    need("avr-gcc")
    generate(SMALL[name](), tmp_path)
    run("avr-gcc", "-mmcu=atmega328p", "-Os", *STRICT.split(), "-c", "fxd.c", cwd=tmp_path)
    rows = [line.split() for line in run("avr-size", "-A", tmp_path / "fxd.o").splitlines()]
    sections = {row[0] for row in rows if len(row) == 3 and row[1].isdigit() and int(row[1])}
    assert sections - {".comment"} <= {".text", ".progmem.data", ".progmem.gcc_sw_table"}
    assert ".progmem.data" in sections or name == "vote"


def test_an_avr_reads_its_first_parameters_from_flash(tmp_path):
    assert "passed" in self_test_on_avr(SMALL["programmable ratio"](), tmp_path)
