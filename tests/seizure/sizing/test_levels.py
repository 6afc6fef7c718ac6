"""Constraints that hold away from the level that a design was sized at."""

from dataclasses import replace

import numpy as np

from fxdetect import Recording
from fxdetect.datapath.precision import Goals, Precision
from fxdetect.seizure.sizing.problem import SeizureProblem
from fxdetect.signals.levels import at_level
from tests.designs import design_of, model_of

MODEL = model_of("A", features=("power",))


def recording_of(counts):
    return Recording.from_array(counts, 256, channel_names="A", units="uV")


def test_a_scaled_recording_is_rounded_and_clipped_as_the_converter_would():
    recording = recording_of([[1, 3, -700, 700]])
    assert at_level(MODEL.acquisition, recording, 0.25).data.tolist() == [[0, 1, -175, 175]]
    assert at_level(MODEL.acquisition, recording, 4).data.tolist() == [[4, 12, -2048, 2047]]


def test_words_that_do_at_one_level_fail_at_a_quarter_of_it():
    recording = recording_of(np.random.default_rng(0).integers(-100, 100, (1, 6000)))
    model = replace(MODEL, floors=MODEL.floors * 40)
    design = design_of(model, state=24, feature=40, power__term=Precision(bits=18))
    at_one, over_the_range = (SeizureProblem(model, [recording], Goals(level_range=r)) for r in (1, 4))
    assert not at_one.assess(design).failures
    assert "at 0.25 times its level" in over_the_range.assess(design).failures[0].finding
    assert 4 < at_one.error_at(design, 0.25) / at_one.error_at(design, 1) < 32


def test_a_floor_that_the_baselines_rounding_takes_away_fails():
    design = design_of(MODEL, state=24, feature=40, power__baseline=Precision(bits=16))
    assert min(design.datapath.decision.cells["power"].floor.values) > 0
    problem = SeizureProblem(MODEL, [], Goals())
    assert [str(check) for check in problem.assess(design, complete=True).failures] == [
        "node power.floor fails the constants check: it is off by up to 100.00%"
    ]
    higher = replace(MODEL, floors=MODEL.floors * 1e4)
    assert not SeizureProblem(higher, [], Goals()).assess(design_of(higher, state=24, feature=40)).failures
