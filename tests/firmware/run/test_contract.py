"""Firmware that gives the right values in one plain run, and still breaks a promise of its header."""

import re

import pytest

from fxdetect import generate, verify
from fxdetect.cli import main
from fxdetect.seizure import SeizureSettings
from fxdetect.verification.feeds import long_feeds
from tests.designs import QUICK, design_of, model_of
from tests.firmware.support import RELEASED, edit, elf_of, released_design, released_firmware, remove_hooks

START = "    size_t produced = 0;\n"
COUNT_DOWN = r"(?s)    result->alarm = result->detection.*?--state->hold;\n    }\n"


@pytest.fixture
def failure(capsys):
    """What the command says as it exits with 1."""

    def run(*options, design=RELEASED / "small/design.json"):
        assert main(["verify", str(design), *map(str, options)]) == 1
        return " ".join(capsys.readouterr().err.split())

    return run


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("_PER_RESULT + 1)", "_PER_RESULT)", "FXD_MAX_RESULTS(1) is 0, and must be at least 1"),
        ("((frames) / FXD", "(frames / FXD", "the difference between FXD_MAX_RESULTS(180 + 140)"),
        ("((frames) / FXD", "((uint16_t)(frames) / FXD", "FXD_MAX_RESULTS(1073741825)"),
        ("_PER_RESULT 20", "_PER_RESULT 21", "FXD_FRAMES_PER_RESULT is 21, and must be 20"),
        ("_CHANNELS 2", "_CHANNELS 1 + 1", "the difference between ~FXD_CHANNELS and ~(FXD_CHANNELS)"),
        ("int16_t fxd_sample_t", "uint16_t fxd_sample_t", "(fxd_sample_t)-1 is 65535"),
        ("    uint8_t detection;", "    uint8_t spare, detection;", "sizeof(fxd_result_t)"),
        (
            "FXD_NODE_DETECTION,\n    FXD_NODE_ALARM",
            "FXD_NODE_ALARM, FXD_NODE_DETECTION",
            "NODE_DETECTION is",
        ),
    ],
)
def test_a_wrong_header_fails_with_the_fact_that_is_wrong(folder, failure, old, new, cause):
    edit(folder / "fxd.h", old, new)
    assert cause in failure("--firmware", folder)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("BLINK, /* blink */\n    FXD_LABEL_MUSCLE", "MUSCLE, FXD_LABEL_BLINK", "FXD_LABEL_BLINK is 1"),
        ("uint16_t certainty", "int16_t certainty", "32768 in the type of the result's certainty is -32768"),
    ],
)
def test_swapped_labels_and_a_field_of_the_wrong_sign_fail(tmp_path, failure, old, new, cause):
    folder = released_firmware("arsvm", tmp_path / "firmware")
    edit(folder / "fxd.h", old, new)
    design = RELEASED.with_name("version_1") / "arsvm_design.json"
    assert cause in failure("--firmware", folder, "--target", "rv32imc", design=design)


@pytest.mark.parametrize(
    ("old", "new", "suffix", "cause"),
    [
        ("size_t frame_count", "uint16_t frame_count", ".c", "fxd_process's count of frames is 2"),
        ("size_t frame_count", "uint16_t frame_count", ".cpp", "fxd_process's count of frames is 2"),
        ("size_t fxd_process", "uint16_t fxd_process", ".c", "what fxd_process returns is 2"),
    ],
)
def test_a_prototype_that_cuts_a_long_call_fails(folder, failure, old, new, suffix, cause):
    for path in (folder / "fxd.h", folder / "fxd.c"):
        path.write_text(path.read_text().replace(old, new))
    (folder / "fxd.c").rename(folder / f"fxd{suffix}")
    assert cause in failure("--firmware", folder)


def given(folder, form):
    return ("--firmware", folder) if form == "sources" else ("--elf", elf_of(folder))


@pytest.mark.parametrize("form", ["sources", "elf"])
def test_a_member_that_init_forgets_fails_whatever_its_sign(folder, failure, form):
    edit(folder / "fxd.h", "uint8_t hold;", "int16_t hold;")
    edit(folder / "fxd.c", "state->hold == 0u", "state->hold <= 0")
    edit(folder / "fxd.c", "state->hold != 0u", "state->hold > 0")
    edit(folder / "fxd.c", "bytes[i] = 0;", "if (i / 2 != offsetof(fxd_state_t, hold) / 2) bytes[i] = 0;")
    assert "held 0x5A: init leaves part of it unset" in failure(*given(folder, form))


def test_an_init_that_stops_short_of_the_last_member_fails(folder, failure):
    edit(folder / "fxd.c", "i < sizeof *state", "i < offsetof(fxd_state_t, theta_cells)")
    assert "init leaves part of it unset" in failure(*given(folder, "elf"))


@pytest.mark.parametrize(("member", "form"), [("state->hold", "elf"), ("state->sample_in_step", "sources")])
def test_a_variable_that_two_detectors_share_fails(folder, failure, member, form):
    source = (folder / "fxd.c").read_text().replace(member, "shared")
    (folder / "fxd.c").write_text(source.replace("#define STEP_F", "static uint8_t shared;\n#define STEP_F"))
    edit(folder / "fxd.c", "    return FXD_DESIGN_ID;", "    shared = 0;\n    return FXD_DESIGN_ID;")
    assert "the two share a variable" in failure(*given(folder, form))


@pytest.mark.parametrize(
    ("is_free", "form", "run"),
    [
        ("state->now >= state->then", "sources", "hours with alarms throughout"),
        ("state->now >= state->then", "elf", "hours with alarms throughout"),
        ("(int16_t)(state->now - state->then) >= 0", "sources", "two alarms hours apart"),
    ],
)
def test_a_clock_of_16_bits_fails(folder, failure, is_free, form, run):
    edit(folder / "fxd.h", "uint8_t hold;", "uint16_t now, then;")
    clock = f"""result->alarm = result->detection && {is_free};
        if (result->alarm) state->then = (uint16_t)(state->now + HOLD_STEPS);
        ++state->now;"""
    (folder / "fxd.c").write_text(re.sub(COUNT_DOWN, clock, (folder / "fxd.c").read_text()))
    assert re.search(f"node alarm, .* of {run}", failure(*given(folder, form)))


def test_a_shared_flag_that_only_the_first_call_reads_fails(folder, failure):
    source = (folder / "fxd.c").read_text().replace("state->has_input", "primed")
    (folder / "fxd.c").write_text(source.replace("#define STEP_F", "static uint8_t primed;\n#define STEP_F"))
    edit(folder / "fxd.c", "    return FXD_DESIGN_ID;", "    primed = 0;\n    return FXD_DESIGN_ID;")
    assert "the two share a variable" in failure("--firmware", folder)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("samples[BATCH_FRAMES]", "samples[BATCH_FRAMES - 1]", "outside a local array"),
        (
            "size_t taken = 0u;",
            "size_t taken = 0u, skip; if (!frame_count) skip = 0u; taken += skip;",
            "unset",
        ),
    ],
)
def test_a_fault_in_a_local_variable_fails_though_the_host_forgives_it(tmp_path, failure, old, new, cause):
    edit(generate(released_design("small"), tmp_path) / "fxd.c", old, new)
    assert cause in failure("--firmware", tmp_path)


def test_a_member_that_init_forgets_fails_though_it_matters_only_after_one_first_label(tmp_path, failure):
    folder = generate(released_design("arsvm"), tmp_path)
    edit(folder / "fxd.c", "bytes[i] = 0u;", "if (i != offsetof(fxd_state_t, run_length)) bytes[i] = 0u;")
    design = RELEASED.with_name("version_1") / "arsvm_design.json"
    assert re.search("node settled, .* leave part of it unset", failure("--firmware", folder, design=design))


def test_a_count_of_equal_labels_that_wraps_fails(tmp_path, failure):
    folder = released_firmware("arsvm", tmp_path / "firmware")
    edit(folder / "fxd.c", "if (state->run_length != SHORTEST_RUN)", "if (1)")
    edit(folder / "fxd.c", "state->run_length == SHORTEST_RUN", "state->run_length >= SHORTEST_RUN")
    design = RELEASED.with_name("version_1") / "arsvm_design.json"
    assert re.search("node settled, .* for hours", failure("--firmware", folder, design=design))


def test_the_long_runs_do_not_shrink_with_the_channels():
    design = design_of(model_of([f"C{number}" for number in range(23)], features=("line_length",)))
    assert all(design.result_clock.ticks(feed.frames) > 1 << 16 for feed in long_feeds(design))


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("host", r"undefined behaviour at fxd.c:\d+: a signed \w+ overflows"),
        ("cortex-m4", "undefined behaviour"),
    ],
)
def test_sums_that_wrap_in_signed_words_fail(folder, failure, target, cause):
    remove_hooks(folder)
    source = (folder / "fxd.c").read_text().replace("uint32_t sum = (uint32_t)gain", "int32_t sum = gain")
    (folder / "fxd.c").write_text(re.sub(r"\(uint32_t\)(-a\d|y\d|\(x\[)", r"\1", source))
    assert re.search(cause, failure("--firmware", folder, "--target", target))


@pytest.mark.parametrize(
    ("new", "form", "cause"),
    [
        (f"{START}frame_count = (uint16_t)frame_count;", "elf", "passed in short calls"),
        ("uint8_t produced = 0;", "sources", "passed in short calls"),
        ("uint16_t produced = 0;", "sources", "hours with alarms"),
    ],
)
def test_a_count_that_is_too_narrow_for_a_long_call_fails(folder, failure, new, form, cause):
    edit(folder / "fxd.c", START, new)
    assert cause in failure(*given(folder, form))


def test_the_verdict_gives_the_longest_run_and_what_no_target_checked(folder):
    design = released_design("small")
    verdict = verify(design, firmware=folder).summary()
    assert re.search(r"equals the golden model on host: .* values; the longest run was 3\.\d h$", verdict)
    assert verify(design, targets=["rv32imc"]).summary().endswith("undefined behaviour, runs of hours")


def test_a_count_of_flags_that_wraps_in_a_long_alarm_fails_though_the_hold_time_is_short(tmp_path):
    baseline = {name: getattr(SeizureSettings(), name) for name in QUICK if name.startswith("baseline")}
    design = design_of(model_of(hold_s=10, confirm_s=2, **baseline))
    edit(generate(design, tmp_path) / "fxd.c", "if (run->length < needed)", "if (1)")
    assert "hours with alarms throughout" in verify(design, firmware=tmp_path).summary()


def test_a_member_that_init_forgets_fails_without_hooks_though_it_matters_only_on_a_flat_start(tmp_path):
    design = design_of(model_of(features=("line_length",)))
    remove_hooks(generate(design, tmp_path))
    forgetful = "if (i != offsetof(fxd_state_t, channels[1].has_moved)) bytes[i] = 0u;"
    edit(tmp_path / "fxd.c", "bytes[i] = 0u;", forgetful)
    assert "with a flat start" in verify(design, firmware=tmp_path).summary()
