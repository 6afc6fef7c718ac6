"""Firmware whose nodes cannot be traced: old or new, as sources or as a binary, right or slightly wrong."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect import generate, verify
from fxdetect.firmware.run.compiler import zig
from fxdetect.firmware.run.lockstep import Builds, compare
from fxdetect.firmware.run.sources import generated_sources
from fxdetect.firmware.run.targets import HOST
from fxdetect.verification.feeds import stimulus_feeds
from fxdetect.verification.state_search import StateSearch
from tests.designs import drawn_designs
from tests.firmware.support import edit, elf_of, released_design, released_firmware, remove_hooks

pytestmark = pytest.mark.usefixtures("briefly")
SMALL = released_design("small")


@pytest.mark.parametrize("hooks", [True, False])
@pytest.mark.parametrize("name", ["small", "arsvm", pytest.param("seizure", marks=pytest.mark.slow)])
def test_sources_from_the_first_release_pass(tmp_path, name, hooks):
    folder = released_firmware(name, tmp_path / "firmware")
    if not hooks:
        remove_hooks(folder)
    found = verify(released_design(name), firmware=folder)
    assert found.passed
    assert ("equals the golden model" in found.summary()) == hooks == (not found.targets["host"].unseen_nodes)


@pytest.mark.parametrize("name", ["small", pytest.param("arsvm", marks=pytest.mark.slow)])
def test_a_binary_from_the_first_release_passes_and_the_verdict_says_how(tmp_path, name):
    found = verify(released_design(name), elf=elf_of(released_firmware(name, tmp_path / "firmware")))
    assert found.passed
    assert found.summary().startswith("only the results of")
    assert "not checked: the header, undefined behaviour" in found.summary()


def test_a_binary_with_a_trace_function_of_its_own_is_compared_on_every_node(folder):
    (folder / "uart.c").write_text(
        '#include "fxd.h"\n'
        "void fxd_trace(unsigned n, unsigned l, int64_t v) { *(volatile int *)0x40004000 = v; }"
    )
    edit(folder / "fxd.c", "x[0] * x[0];", "x[0] * x[0] + 4096 * (x[0] == -77);")
    found = verify(SMALL, elf=elf_of(folder, "rv32imc", flags=["-DFXD_TRACE"])).targets["rv32imc"]
    assert (found.mismatch.node, found.unseen_nodes) == ("theta.term", ())


def test_the_filters_and_limits_are_found_in_a_state_of_any_layout(tmp_path):
    folder = generate(SMALL, tmp_path)
    remove_hooks(folder)
    edit(folder / "fxd.h", "} fxd_state_t;", "    const void *my_own[3];\n} fxd_state_t;")
    result = verify(SMALL, firmware=folder).targets["host"]
    assert (result.passed, result.state_compared) == (True, True)
    assert {"bandpass.s1", "theta.s3", "theta.limit", "line_length.limit"} <= set(result.nodes_in_state)


@pytest.mark.parametrize(
    ("old", "new", "node"),
    [
        ("theta_factors[] = {1365, 1365}", "theta_factors[] = {1365, 1366}", "theta.limit, channel 'B'"),
        ("gain = 13145", "gain = 13146", "theta.s3"),
        ("x[0] * x[0];", "x[0] * x[0] + 8 * (x[0] > 99);", "theta."),
    ],
)
def test_an_error_too_small_for_the_results_is_found_in_a_changed_state(folder, old, new, node):
    remove_hooks(folder)
    edit(folder / "fxd.h", "    uint8_t has_input;", "    uint32_t my_own;\n    uint8_t has_input;")
    edit(folder / "fxd.c", old, new)
    assert f"follows node {node}" in verify(SMALL, firmware=folder).targets["host"].failure


def test_results_only_leaves_the_state_alone_and_says_so(folder):
    remove_hooks(folder)
    edit(folder / "fxd.c", "x[0] * x[0];", "x[0] * x[0] + 8 * (x[0] > 999);")
    assert "by its results alone" in verify(SMALL, firmware=folder, results_only=True).summary()


def test_a_factor_that_is_8_percent_off_shows_in_a_binarys_results(folder):
    edit(folder / "fxd.c", "theta_factors[] = {1365, 1365}", "theta_factors[] = {1365, 1471}")
    assert verify(SMALL, elf=elf_of(folder), results_only=True).targets["cortex-m4"].mismatch.node == "score"


@pytest.mark.slow
@settings(max_examples=12)
@given(st.data())
def test_the_search_never_blames_the_state_of_right_firmware(drawn):
    design = drawn.draw(drawn_designs(overflowing=drawn.draw(st.booleans())))
    search = StateSearch(design)
    with generated_sources(design, "fxd") as sources:
        builds = Builds(plain=sources.link(HOST, zig()))
    assert compare(design, builds, stimulus_feeds(design), search).failure is None
    assert search.conclude(design.nodes)[1] is None
