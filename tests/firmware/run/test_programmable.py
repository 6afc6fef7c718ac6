"""The parts of the header that came after the first release: the read-out, and the loading of parameters."""

import re
from dataclasses import replace

import pytest

from fxdetect import generate, verify
from tests.designs import design_of, model_of
from tests.firmware.support import edit, elf_of, remove_hooks

pytestmark = pytest.mark.usefixtures("briefly")
SETTINGS = {"fs": 100.0, "features": ("line_length", "power"), "guard": True}
DESIGN = design_of(model_of(**SETTINGS), programmable=True)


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
    assert verify(other, firmware=generate(DESIGN, tmp_path)).passed
    wider = design_of(model_of(**SETTINGS), programmable=True, state=18)
    assert "another design" in verify(wider, firmware=tmp_path).summary()


@pytest.mark.parametrize(
    ("pattern", "new", "cause"),
    [
        (r"read_parameters\(state, block, true\)", "0", "another patient's parameters"),
        (r"\(value <= highest\)", "(value <= highest + 1)", "answers LOADED, not OUT_OF_RANGE"),
        (r"read_parameters\(state, block, false\)", "read_parameters(state, block, true)", "node "),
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


def test_a_detector_that_forgets_its_baseline_when_its_own_parameters_come_again_fails(tmp_path):
    design = design_of(model_of(**SETTINGS, decision="ratio"), programmable=True)
    edit(generate(design, tmp_path) / "fxd.c", "rescaled = false", "rescaled = true")
    assert "were not loaded again" in verify(design, firmware=tmp_path).summary()


@pytest.mark.slow
def test_a_binary_of_the_ratio_decision_passes_without_hooks(tmp_path):
    design = design_of(model_of(**SETTINGS, decision="ratio"))
    remove_hooks(generate(design, tmp_path))
    assert verify(design, elf=elf_of(tmp_path, flags=["-Wl,-u,fxd_read_cell"])).passed
