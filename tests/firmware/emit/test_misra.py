"""cppcheck's MISRA add-on, on each detector with each option that changes its C."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from fxdetect import generate
from tests.arsvm.made import random_model, roomy_design
from tests.designs import design_of, model_of
from tests.firmware.support import edit, need, run

TWO = ("nonlinear_energy", "theta")
FRONT = {"fs": 1000.0, "notch_hz": 50, "multirate": True, "signal_range": 500.0, "features": TWO}


def pruned():
    model = model_of("ABC", features=TWO, guard=True)
    return design_of(replace(model, weights=np.reshape([1, 0, 0, 0, 0, 1], model.weights.shape)))


DESIGNS = {
    "vote": lambda: design_of(model_of(guard=False)),
    "vote, pruned and guarded": pruned,
    "vote, programmable": lambda: design_of(model_of(features=TWO, guard=True), programmable=True),
    "vote, wide, with a front end": lambda: design_of(model_of(**FRONT), state=24, feature=40),
    "vote, by the frame": lambda: design_of(model_of(**FRONT, guard=True)),
    "ratio": lambda: design_of(model_of(decision="ratio", guard=True, muscle_veto=True)),
    "ratio, programmable and wide": lambda: design_of(
        model_of(decision="ratio", features=TWO, guard=False), feature=40, programmable=True
    ),
    "arsvm": lambda: roomy_design(random_model(classes=2, order=2, policy="threshold", certainty=0.5)),
    "arsvm, narrow": lambda: roomy_design(random_model(order=3), window=12, residual=12, reflection=12),
    "arsvm, with everything": lambda: roomy_design(
        random_model(channels=2, order=3, policy="unknown", certainty=0.8, min_run_s=0.1, highpass_hz=5.0)
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_no_rule_is_broken_but_the_six_at_most_that_the_folder_explains(tmp_path, name):
    need("make", "cppcheck")
    generate(DESIGNS[name](), tmp_path, calls="frame" if "frame" in name else "step")
    allowed = re.findall(r"--suppress=misra-c2012-(\S+)", run("make", "-C", tmp_path, "misra"))
    explained = re.findall(r"^\| (\d+\.\d+) \|.*\w\. \|$", (tmp_path / "MISRA.md").read_text(), re.MULTILINE)
    assert allowed == explained
    assert len(explained) <= 6
    for source in ("fxd.c", "fxd.h", "fxdetect_arith.h"):
        assert max(map(len, (tmp_path / source).read_text().splitlines())) <= 110


@pytest.mark.slow
def test_make_misra_fails_on_another_rule(tmp_path):
    need("make", "cppcheck")
    generate(design_of(model_of(features=("power",))), tmp_path)
    edit(tmp_path / "fxd.c", "(state->hold != 0u)", "(state->hold)")
    done = subprocess.run(["make", "-C", tmp_path, "misra"], capture_output=True, text=True)
    assert done.returncode != 0
    assert "misra-c2012-14.4" in done.stderr
