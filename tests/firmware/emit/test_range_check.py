"""The checker that goes beside the firmware confirms what is true, and nothing else."""

import ast
import json
import runpy
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxdetect import generate
from fxdetect.firmware.emit.range_check import range_check_files
from fxdetect.seizure import SeizureSettings
from tests.designs import drawn_designs
from tests.firmware.support import released_design

PROGRAM = Path(__file__).parents[3] / "firmware_templates/seizure/check_ranges.py"
NAMES = runpy.run_path(str(PROGRAM))
Checker, Unconfirmed = NAMES["Checker"], NAMES["Unconfirmed"]
RELEASED = released_design("seizure")


def documents(design):
    files = range_check_files(design)
    return [json.loads(files[f"check/{name}.json"]) for name in ("design", "ranges")]


def confirmed(design, stated):
    checker = Checker(design, stated)
    checker.run()
    return dict(checker.confirmed)


def test_it_runs_beside_the_firmware_with_the_standard_library_alone(tmp_path):
    program = generate(RELEASED, tmp_path) / "check/check_ranges.py"
    done = subprocess.run([sys.executable, "-I", "-S", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1].split()[-2]) == (0, str(len(RELEASED.nodes)))
    assert ast.parse(program.read_text(), feature_version=(3, 8))


@settings(max_examples=25)
@given(drawn_designs(overflowing=False))
def test_it_confirms_every_node_of_a_proven_design(design):
    assert confirmed(*documents(design)).keys() == design.nodes.keys()


@settings(max_examples=15)
@given(drawn_designs(overflowing=False), st.data())
def test_it_rejects_a_word_that_is_a_bit_too_short(design, drawn):
    plain, _ = documents(design)
    name = drawn.draw(st.sampled_from(sorted(design.formats)))
    lo, hi = confirmed(plain, None)[name]
    form = plain["formats"][name]
    form["bits"] = max(hi, ~lo).bit_length() + form["signed"] - 1
    assume(form["bits"] > 0)
    with pytest.raises(Unconfirmed, match=f"^{name} can reach"):
        confirmed(plain, None)


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("name", ["bandpass.s1", "bandpass.s3", "theta.s3"])
def test_it_rejects_a_filters_bound_that_is_stated_a_ten_thousandth_too_low(name, end):
    design, stated = documents(RELEASED)
    stated["nodes"][name]["range"][end] = int(stated["nodes"][name]["range"][end] * 0.9999)
    with pytest.raises(Unconfirmed, match=f"^{name} can reach .* its stated range"):
        confirmed(design, stated)


def test_it_rejects_a_low_bound_on_any_node_or_sum():
    design, stated = documents(RELEASED)
    for name in ("input", "line_length.block", "nonlinear_energy", "theta.limit", "score", "alarm"):
        for key in {"range", "exact_range"} & stated["nodes"][name].keys():
            lowered = json.loads(json.dumps(stated))
            lowered["nodes"][name][key][1] = int(lowered["nodes"][name][key][1] * 0.99)
            with pytest.raises(Unconfirmed, match=name):
                confirmed(design, lowered)


def test_its_own_bounds_hold_what_the_worst_cases_reach():
    ranges = confirmed(documents(RELEASED)[0], None)
    for stimulus in (each for each in RELEASED.stimuli() if each.name.startswith("worst case")):
        name = stimulus.name.split()[-1]
        values = RELEASED.simulator([name]).process(np.array(stimulus.counts))[name]
        assert ranges[name][0] <= values.min() and 0.97 * ranges[name][1] < values.max() <= ranges[name][1]


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda d: d["model"]["settings"].update(new_stage=True), 2),
        (lambda d: d["model"]["settings"].update(decision="new"), 2),
        (lambda d: d["formats"].update(extra=d["formats"]["score"]), 2),
        (lambda d: d["constants"].update(extra=d["constants"]["weight"]), 2),
        (lambda d: d["formats"]["theta"].update(rounding="stochastic"), 2),
        (lambda d: d["formats"].pop("theta.s3"), 2),
        (lambda d: d.update(detector="arsvm"), 2),
        (lambda d: d.update(format_version=99), 2),
        (lambda d: d["constants"]["theta.s3.a"].update(values=[2901, 2228]), 1),
    ],
)
def test_it_never_passes_what_it_does_not_know_or_what_is_unstable(tmp_path, change, status):
    design, _ = documents(RELEASED)
    change(design)
    (tmp_path / "design.json").write_text(json.dumps(design))
    assert NAMES["main"]([tmp_path / "design.json"]) == status


def test_it_knows_every_setting():
    """A new setting joins KNOWN once the checker follows whatever it does to the data path."""
    assert {field.name for field in fields(SeizureSettings)} <= set(NAMES["KNOWN"]["settings"].split())
