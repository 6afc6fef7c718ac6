"""Firmware that is wrong in some way never passes, and is told how."""

import re
from dataclasses import replace

import numpy as np
import pytest

from fxdetect import InputError, generate, verify
from fxdetect.firmware.run.compiler import users_compiler, zig
from fxdetect.firmware.run.lockstep import compare
from fxdetect.firmware.run.sources import users_sources
from fxdetect.firmware.run.targets import ALL, HOST, TARGETS, targets_named
from fxdetect.verification.feeds import Feed
from fxdetect.verification.mismatch import describe
from tests.firmware.support import edit, elf_of, need, released_design, remove_hooks

START = "    size_t produced = 0;\n"


pytestmark = pytest.mark.usefixtures("briefly")


def small_design():
    return released_design("small")


def on(target, **options):
    return verify(small_design(), targets=[target], **options).targets[target]


def test_the_stimuli_last_six_minutes_with_two_alarms_and_every_node_is_seen():
    result = on("host")
    assert (result.passed, result.unseen_nodes) == (True, ())
    assert result.runs[0].seconds_run >= 360
    assert result.runs[0].alarms >= 2


def test_a_mismatch_names_the_earliest_node_its_channel_and_sample_and_both_values(folder):
    edit(
        folder / "fxd.c",
        "    TRACE(FXD_NODE_BANDPASS_S2, lane, y);\n    return y;",
        "    TRACE(FXD_NODE_BANDPASS_S2, lane, y);\n    return y + (lane == 1 && y > 2000);",
    )
    design, result = small_design(), on("host", firmware=folder)
    counts = next(design.stimuli()[0].blocks(2000))
    first = int(np.argmax(design.simulator(["bandpass.s2"]).process(counts)["bandpass.s2"][1] > 2000))
    found = result.mismatch
    assert (result.passed, found.node, found.channel, found.sample) == (False, "bandpass.s2", "B", first + 1)
    assert f"expected {found.expected}, got {found.got}" in result.failure


def test_wrapping_in_place_of_saturating_is_named(folder):
    edit(folder / "fxd.c", "fx_saturate32(fx_nearest", "fx_wrap32(fx_nearest")
    found = on("host", firmware=folder).mismatch
    assert found.node == "theta.term"
    assert "wrapped instead of saturated" in found.pattern


@pytest.mark.parametrize(
    ("wrong", "pattern"),
    [
        (lambda x: x[0] + (np.arange(40) == 9), "off by one LSB"),
        (lambda x: np.r_[0, x[0, :-1]], "shifted by 1 sample: the values come late"),
        (lambda x: np.r_[x[0, 2:], 0, 0], "shifted by 2 samples: the values come early"),
        (lambda x: x[1], "the values of 'B'"),
        (lambda x: -x[0], "sign is inverted"),
        (lambda x: x[0] >> 2, "too small by a factor of 4"),
        (lambda x: x[0].astype(np.int8).astype(np.int64), "wrapped at"),
        (lambda x: x[0] + 77, None),
    ],
)
def test_a_telling_pattern_is_named_and_none_is_made_up(wrong, pattern):
    expected = np.random.default_rng(3).integers(-900, 900, (2, 40))
    found = describe("input", small_design().nodes["bandpass.s1"], 0, 0, expected, wrong(expected)).pattern
    assert found is None if pattern is None else pattern in found


def test_a_change_in_the_build_without_traces_alone_is_caught_though_no_result_shows_it(folder):
    edit(
        folder / "fxd.c",
        "    return term;",
        "#ifdef FXD_TRACE\n    return term;\n#else\n    return term + (term == 7);\n#endif",
    )
    edit(folder / "fxd.h", "#ifndef", "/* Copyright */\n#ifndef")
    assert "without traces" in on("host", firmware=folder).failure


def test_sources_without_trace_hooks_pass_and_the_unseen_nodes_are_listed(folder):
    remove_hooks(folder)
    result = on("host", firmware=folder)
    assert (result.passed, result.state_compared) == (True, True)
    assert set(result.unseen_nodes) == set(small_design().nodes) - {"score", "detection", "alarm"}
    edit(folder / "fxd.c", "HOLD_STEPS - 1u", "HOLD_STEPS")
    assert on("host", firmware=folder).mismatch.node == "alarm"


@pytest.mark.parametrize(
    ("target", "statement", "failure"),
    [
        ("host", "*(volatile int *)frame_count = 1;", "crashed: segmentation fault"),
        ("host", "results[FXD_MAX_RESULTS(frame_count)].alarm = 0;", "outside the room"),
        ("host", "if (frame_count) *(fxd_sample_t *)frames = 1;", "changed its input"),
        ("host", "if (frame_count && state->has_input) state->channels[0].x1 = frames[-2];", "bandpass.s1"),
        ("host", "if (frame_count) return 0;", "node score has 0 values"),
        ("host", "if (frame_count) return 99999;", "more than the header allows"),
        ("host", "((volatile char *)state)[sizeof *state] = 0;", "wrote outside its state"),
        (
            "cortex-m4",
            "*(volatile int *)0x40000000 = 1;",
            "crashed: fxd_process wrote memory that does not exist",
        ),
        (
            "rv32imc",
            'for (volatile int i = 0; !i;) { __asm__ volatile(".rept 99; nop; .endr"); }',
            "never returned",
        ),
    ],
)
def test_firmware_that_misbehaves_is_reported_as_that(folder, target, statement, failure):
    edit(folder / "fxd.c", START, f"{START}    {statement}\n")
    result = on(target, firmware=folder)
    assert failure in result.failure
    assert not result.passed
    assert result.mismatches > 0


def test_firmware_that_never_returns_on_the_host_is_stopped(folder):
    edit(folder / "fxd.c", START, f"{START}    for (volatile int i = 0; !i;) {{}}\n")
    design = small_design()
    builds = replace(users_sources(design, [folder], None).build(HOST, zig()), traced=None, timeout_s=1.0)
    assert "never returned" in compare(design, builds, [Feed.whole(design.stimuli()[1])]).failure


def test_firmware_of_another_design_never_passes_however_alike(tmp_path):
    design = small_design()
    other = replace(design, model=replace(design.model, threshold=0.5001))
    assert "made from another design" in on("host", firmware=generate(other, tmp_path)).failure


def test_sources_that_do_not_compile_are_bad_input(folder):
    edit(folder / "fxd.c", START, "    oops\n")
    with pytest.raises(InputError, match=r"fxd\.c:\d+.*error"):
        on("host", firmware=folder)


def test_a_users_binary_runs_on_the_chip_that_it_was_built_for(folder):
    need("arm-none-eabi-gcc")
    found = verify(small_design(), elf=elf_of(folder, "cortex-m0plus", users_compiler("arm-none-eabi-gcc")))
    assert (found.passed, list(found.targets)) == (True, ["cortex-m0plus"])
    assert "bandpass.s1" in found.targets["cortex-m0plus"].unseen_nodes


def test_an_m0_does_not_run_code_for_an_m4(folder):
    assert "crashed" in on("cortex-m0plus", elf=elf_of(folder, "cortex-m4", zig())).failure


def test_a_binary_with_another_threshold_fails(folder):
    edit(folder / "fxd.c", "score > THRESHOLD", "score > THRESHOLD / 4")
    assert on("rv32imc", elf=elf_of(folder, "rv32imc", zig())).mismatch.node == "detection"


def test_a_fault_on_constant_input_does_not_pass_for_another_layout(folder):
    edit(folder / "fxd.c", "channel->x2 : x[0]", "channel->x2 : 0")
    assert not on("cortex-m4", elf=elf_of(folder, "cortex-m4", zig())).passed


def test_a_file_that_is_no_elf_is_bad_input(folder):
    with pytest.raises(InputError, match="not an ELF file"):
        verify(small_design(), elf=folder / "fxd.c")


def test_all_targets_go_with_others_and_hide_no_wrong_name():
    assert targets_named(["all, Cortex-M33", "host"]) == [*ALL, TARGETS["cortex-m33"]]
    with pytest.raises(InputError, match="no target 'm33'"):
        targets_named(["all", "m33"])


def test_an_empty_list_of_sources_is_not_taken_for_the_generated_ones():
    with pytest.raises(InputError, match="names no folder or file"):
        verify(small_design(), firmware=[])


def test_the_users_compiler_builds_for_the_targets_that_it_serves():
    need("arm-none-eabi-gcc")
    result = on("cortex-m4", cc="arm-none-eabi-gcc -Os")
    assert result.passed
    assert re.fullmatch(r"arm-none-eabi-gcc [\d.]+ -Os", result.built_by)
    with pytest.raises(InputError, match="builds for arm-none-eabi, which is none of rv32imc"):
        on("rv32imc", cc="arm-none-eabi-gcc")
    with pytest.raises(InputError, match="builds for cortex-m0plus, which is none of cortex-m4"):
        on("cortex-m4", cc="arm-none-eabi-gcc -mcpu=cortex-m0plus")
