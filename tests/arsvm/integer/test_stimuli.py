"""What the AR-SVM's stimuli reach."""

import numpy as np
import pytest

from fxdetect.datapath.stimulus import render
from tests.arsvm.made import random_model, roomy_design


def test_the_close_calls_tell_a_strict_threshold_from_a_lax_one(design):
    (calls,) = (stimulus for stimulus in design.stimuli() if stimulus.name == "close calls")
    certainty = design.simulator().process(calls.counts)["certainty"][0]
    # 0.6 is 19660.8 at 15 fraction bits.
    assert {0, 19660, 19661} <= set(certainty)


@pytest.mark.parametrize("wrong", [0, 2])
def test_the_close_calls_tell_a_bound_on_the_energy_that_is_one_off(model, monkeypatch, wrong):
    design = roomy_design(model, window=12, residual=16, reflection=16)
    (calls,) = (stimulus for stimulus in design.stimuli() if stimulus.name == "close calls")
    right = design.simulator(["residual.shift"]).process(calls.counts)["residual.shift"]

    def one_off(energy, k, fraction):
        return np.maximum((energy >> fraction) + wrong, 1), (1 << fraction) - (k * k >> fraction) + 2

    monkeypatch.setattr("fxdetect.arsvm.integer.burg.energy_left", one_off)
    assert (design.simulator(["residual.shift"]).process(calls.counts)["residual.shift"] != right).any()


def test_the_close_calls_leave_an_energy_that_exactly_fills_a_shift_s_room(model):
    design = roomy_design(model, window=12, residual=16, reflection=12)
    (calls,) = (stimulus for stimulus in design.stimuli() if stimulus.name == "close calls")
    values = design.simulator(["energy", "reflection"]).process(calls.counts)
    one, residuals = 2 ** design.nodes["reflection"].format.fraction, design.datapath.burg.residuals
    left = (values["energy"] // one + 1) * (one - values["reflection"] ** 2 // one + 2)
    assert np.isin(left, [residuals.top // 4**shift for shift in range(1, residuals.longest_shift)]).any()


def test_the_stimuli_reach_every_label_and_a_run_too_short_to_keep(design):
    results = design.simulator().process(design.stimuli()[0].counts)
    labels, settled = results["label"][0], results["settled"][0]
    assert set(labels) == set(range(len(design.model.labels)))
    assert (labels[:-1] != settled[1:]).any()
    in_self_test = design.simulator().process(render(design.self_test()))["settled"][0]
    assert set(in_self_test) >= set(range(len(design.model.classes)))


def test_the_stimuli_take_every_reflection_coefficient_all_over_its_range():
    design = roomy_design(random_model(channels=2, order=4, window=64, slide=16))
    (spectra,) = (stimulus for stimulus in design.stimuli() if stimulus.name == "spectra of every shape")
    reflections = design.simulator(["reflection"]).process(spectra.counts)["reflection"]
    for lane in reflections * design.nodes["reflection"].format.lsb:
        assert np.histogram(lane, bins=10, range=(-1, 1))[0].all()
