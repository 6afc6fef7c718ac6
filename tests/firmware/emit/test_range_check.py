"""The checker that goes beside the firmware confirms what is true, and nothing else."""

import ast
import json
import runpy
import subprocess
import sys
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fxdetect import InputError, generate
from fxdetect.firmware.emit.range_check import range_check_files
from fxdetect.seizure import SeizureSettings
from tests.designs import design_of, drawn_designs, model_of
from tests.firmware.support import released_design

PROGRAM = Path(__file__).parents[3] / "firmware_templates/seizure/check_ranges.py"
NAMES = runpy.run_path(str(PROGRAM))
Unconfirmed, Unknown = NAMES["Unconfirmed"], NAMES["Unknown"]
RELEASED = released_design("seizure")


def documents(design):
    files = range_check_files(design)
    return [json.loads(files[f"check/{name}.json"]) for name in ("design", "ranges")]


def confirmed(design, stated, program=NAMES):
    path = program["DataPath"](design)
    if stated:
        program["require_as_stated"](path, stated)
    return {name: node.range for name, node in path.nodes.items()}


def shipped_with(design):
    names = {"__name__": "shipped"}
    exec(range_check_files(design)["check/check_ranges.py"], names)
    return names


def test_it_runs_beside_the_firmware_with_the_standard_library_alone(tmp_path):
    program = generate(RELEASED, tmp_path) / "check/check_ranges.py"
    done = subprocess.run([sys.executable, "-I", "-S", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1].split()[-2]) == (0, str(len(RELEASED.nodes)))
    assert ast.parse(program.read_text(), feature_version=(3, 8))


@settings(max_examples=25)
@given(drawn_designs(overflowing=False))
def test_it_confirms_every_node_of_a_proven_design(design):
    assert confirmed(*documents(design), shipped_with(design)).keys() == design.nodes.keys()


@pytest.mark.parametrize(
    ("part", "own"),
    [
        ("ratio", {"decision": "ratio"}),
        ("half_band", {"multirate": True}),
        ("limiter", {"signal_range": 800}),
    ],
)
def test_a_copy_refuses_a_design_that_needs_what_it_leaves_out(part, own):
    program, other = shipped_with(RELEASED), design_of(model_of(features=("theta",), **own))
    with pytest.raises(program["Unknown"], match=f"leaves out `{part}`"):
        confirmed(*documents(other), program)


def test_formats_in_another_order_do_not_move_the_limiter():
    """Taken to be after the last section, it would hide the gain of those that follow it."""
    design = design_of(model_of(features=("line_length",), signal_range=800))
    plain, _ = documents(design)
    plain["formats"] = {name: plain["formats"][name] | {"bits": 60} for name in sorted(design.formats)}
    with pytest.raises(Unknown, match="out of order"):
        confirmed(plain, None)
    resorted = replace(design, formats=dict(sorted(design.formats.items())))
    assert confirmed(*documents(resorted)).keys() == design.nodes.keys()


@pytest.mark.parametrize(
    ("decision", "parameter", "node"),
    [
        ("vote", "power.floor", "power.baseline"),
        ("vote", "power.factor", "power.limit"),
        ("vote", "weight", "score"),
        ("ratio", "power.floor", "ratio.block"),
        ("ratio", "weight", "ratio.level"),
        ("ratio", "bias", "ratio.evidence"),
    ],
)
def test_it_takes_every_value_that_a_parameter_can_be_loaded_with(decision, parameter, node):
    design, stated = documents(design_of(model_of(features=("power",), decision=decision), programmable=True))
    constant = design["constants"][parameter]
    constant["bits"], constant["limits"][1] = 64, constant["limits"][1] << 18
    with pytest.raises(Unconfirmed, match=f"{node} can reach"):
        confirmed(design, stated)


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


def test_it_agrees_with_the_proof_on_where_the_vetos_comparison_outgrows_64_bits():
    model = model_of(fs=512.0, decision="ratio", muscle_veto=True, multirate=True, bandpass_hz=(1, 100))
    design = design_of(model)
    assert model.chain.depth("muscle") == 1
    share = design.constants["ratio.veto.share"]
    with pytest.raises(InputError, match=r"ratio\.veto"):
        for fraction in range(share.fraction, 128):
            constants = {**design.constants, "ratio.veto.share": replace(share, fraction=fraction)}
            design = replace(design, constants=constants)
    plain, _ = documents(design)
    assert "ratio.veto" in confirmed(plain, None)
    plain["constants"]["ratio.veto.share"]["fraction"] += 1
    with pytest.raises(Unconfirmed, match=r"ratio\.veto can reach"):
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


def test_an_empty_statement_of_the_ranges_is_no_pass(tmp_path):
    (tmp_path / "design.json").write_text(json.dumps(documents(RELEASED)[0]))
    (tmp_path / "ranges.json").write_text("{}")
    assert NAMES["main"]([tmp_path / "design.json", tmp_path / "ranges.json"]) == 2


def test_it_knows_every_setting():
    """A new setting joins KNOWN once the checker follows whatever it does to the data path."""
    assert {field.name for field in fields(SeizureSettings)} <= set(NAMES["KNOWN"]["settings"].split())
