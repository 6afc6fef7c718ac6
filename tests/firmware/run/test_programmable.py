"""The parts of the header that came after the first release: the read-out, and the loading of parameters."""

import re
from dataclasses import replace
from itertools import pairwise

import pytest

from fxdetect import generate, verify
from fxdetect.firmware.run.compiler import users_compiler
from fxdetect.firmware.run.lockstep import compare
from fxdetect.firmware.run.sources import users_sources
from fxdetect.firmware.run.targets import HOST
from fxdetect.verification.feeds import loading_feed, stimulus_feeds
from fxdetect.verification.loading import single_changes
from tests.designs import design_of, model_of
from tests.firmware.support import edit, elf_of, remove_hooks

pytestmark = pytest.mark.usefixtures("briefly")
SETTINGS = {"fs": 100.0, "features": ("line_length", "power"), "guard": True}
DESIGN = design_of(model_of(**SETTINGS), programmable=True)


def host_builds(design, folder):
    return users_sources(design, [folder], None).build(HOST, users_compiler("gcc -O0"), sanitise=False)


def planted(folder, pattern, new):
    text, count = re.subn(pattern, new, (generate(DESIGN, folder) / "fxd.c").read_text(), count=1)
    assert count
    (folder / "fxd.c").write_text(text)
    return verify(DESIGN, firmware=folder).summary()


def test_firmware_for_one_patient_passes_for_another_on_the_same_hardware_only(tmp_path):
    threshold = DESIGN.constants["threshold"]
    other = replace(
        DESIGN,
        constants={**DESIGN.constants, "threshold": replace(threshold, values=(threshold.values[0] // 2,))},
    )
    found = verify(other, firmware=generate(DESIGN, tmp_path))
    assert found.passed
    assert "which are another patient's" in found.summary()
    wider = design_of(model_of(**SETTINGS), programmable=True, state=18)
    assert "another design" in verify(wider, firmware=tmp_path).summary()


@pytest.mark.parametrize(
    ("pattern", "new", "cause"),
    [
        (r"read_parameters\(state, block, true\)", "0", "another patient's parameters"),
        (r"\(value <= highest\)", "(value <= highest + 1)", "answers LOADED, not OUT_OF_RANGE"),
        (r"read_parameters\(state, block, false\)", "read_parameters(state, block, true)", "node "),
        (r"1u, -16, 16\)", "1u, -16, i ? 16 : 17)", r"weight\[0\] is 17"),
        (r"\(length != ", "((uint8_t)length != ", "answers LOADED, not WRONG_LENGTH"),
        (r"read_parameters\(state, block, true\);", r"\g<0> state->sample_in_step = 0;", "not loaded again"),
        ("return FXD_DESIGN_ID", "return FXD_HARDWARE_ID", "not its header's id"),
        ("unsigned lane = channel;", "uint16_t lane = channel;", "for channel 65536"),
        (r"\(int64_t\)cell->limit;", "(int16_t)cell->limit;", "fxd_read_cell gives"),
        (
            r"lane < CHANNELS_IN_USE\) \{\n( +if \(feature)",
            r"lane <= CHANNELS_IN_USE) {\n\1",
            "for channel 2",
        ),
    ],
)
def test_a_fault_in_loading_or_in_the_read_out_fails(tmp_path, pattern, new, cause):
    assert re.match(f"NOT verified.*{cause}", planted(tmp_path, pattern, new))


def test_parameters_that_two_detectors_share_fail(tmp_path):
    source = generate(DESIGN, tmp_path) / "fxd.c"
    source.write_text(source.read_text().replace("state->parameters", "shared"))
    edit(source, "#define CHANNELS ", "static fxd_parameters_t shared;\n#define CHANNELS ")
    assert "the two share a variable" in verify(DESIGN, firmware=tmp_path).summary()


def test_a_header_with_another_blank_than_the_source_fails(tmp_path):
    source = generate(DESIGN, tmp_path) / "fxd.c"
    source.write_text(source.read_text().replace("FXD_BLANK", "INT16_MIN"))
    edit(tmp_path / "fxd.h", "BLANK INT16_MIN", "BLANK INT16_MAX")
    assert "FXD_BLANK is 32767" in verify(DESIGN, firmware=tmp_path).summary()


def test_a_detector_that_forgets_its_baseline_when_its_own_parameters_come_again_fails(tmp_path):
    design = design_of(model_of(**SETTINGS, decision="ratio"), programmable=True)
    edit(generate(design, tmp_path) / "fxd.c", "rescaled = false", "rescaled = true")
    assert "were not loaded again" in verify(design, firmware=tmp_path).summary()


@pytest.mark.parametrize(
    ("decision", "pattern", "new"),
    [
        ("ratio", r"rescaled \|\| (\(parameters->line_length_floor)", r"rescaled && \1"),
        ("ratio", r"rescaled \|\| (\(parameters->power_weight)", r"rescaled && \1"),
        ("ratio", r"(parameters->threshold\[i\]) = value;", r"rescaled |= \1 != value; \g<0>"),
        ("ratio", r"state->step_in_block = 0u;", ""),
        ("ratio", r"state->channels\[lane\].block_sum = 0;", ""),
        ("ratio", r"state->channels\[lane\].gathered = 0u;", ""),
        ("ratio", r"score > to_pass", "score >= to_pass"),
        ("vote", r"parameters->power_factor\[i\] = value;", r"\g<0> state->channels[i].has_baseline = 0u;"),
        ("vote", r"parameters->hold\[i\] = value;", r"\g<0> state->hold = 0u;"),
    ],
)
def test_a_fault_in_taking_other_parameters_during_a_run_fails(tmp_path, decision, pattern, new):
    design = design_of(model_of(**SETTINGS, decision=decision), programmable=True)
    source = generate(design, tmp_path) / "fxd.c"
    text, count = re.subn(pattern, new, source.read_text(), count=1)
    source.write_text(text)
    assert count
    assert compare(design, host_builds(design, tmp_path), [loading_feed(design)]).failure


@pytest.mark.parametrize("decision", ["vote", "ratio"])
@pytest.mark.parametrize("guard", [False, True])
def test_the_golden_model_takes_other_parameters_during_a_run_as_the_c_does(tmp_path, decision, guard):
    design = design_of(model_of(**SETTINGS | {"guard": guard}, decision=decision), programmable=True)
    builds = host_builds(design, generate(design, tmp_path))
    assert compare(design, builds, [loading_feed(design)]).failure is None


def test_a_rail_that_is_wrong_only_in_a_call_of_one_frame_fails(tmp_path):
    source = generate(DESIGN, tmp_path) / "fxd.c"
    before, found, after = source.read_text().rpartition("sample <= LOW_RAIL")
    assert found
    feeds = [feed for feed in stimulus_feeds(DESIGN) if feed.call_frames == 1]
    assert compare(DESIGN, host_builds(DESIGN, tmp_path), feeds).failure is None
    source.write_text(f"{before}sample < LOW_RAIL{after}")
    assert "guard.bad" in compare(DESIGN, host_builds(DESIGN, tmp_path), feeds).failure


def test_each_single_change_is_of_one_value_and_every_parameter_has_one():
    for (old, new), parameter in zip(
        pairwise([DESIGN, *single_changes(DESIGN)]), DESIGN.parameters, strict=True
    ):
        pairs = zip(old.parameters, new.parameters, strict=True)
        changed = [p.name for p, q in pairs for a, b in zip(p.values, q.values, strict=True) if a != b]
        assert changed == [parameter.name]


@pytest.mark.slow
def test_a_binary_of_the_ratio_decision_passes_without_hooks(tmp_path):
    design = design_of(model_of(**SETTINGS, decision="ratio"))
    remove_hooks(generate(design, tmp_path))
    assert verify(design, elf=elf_of(tmp_path, flags=["-Wl,-u,fxd_read_cell"])).passed
