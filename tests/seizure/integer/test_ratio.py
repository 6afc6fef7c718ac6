"""The ratio decision in integers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.seizure.integer.ratio import logarithms
from tests.designs import design_of, model_of

DESIGN = design_of(model_of(decision="ratio", features=("power",)))


@given(st.integers(1, 2**63 - 1) | st.integers(1, 300))
def test_a_logarithm_is_within_its_tables_step(value):
    ratio = DESIGN.datapath.decision
    (found,) = logarithms(np.array([value]), np.array(ratio.log_table), ratio.log_bits)
    # Half an entry's stretch, and the entry's own rounding.
    assert abs(found - math.log2(value) * 2**ratio.log_bits) <= 0.5 / math.log(2) + 0.65


@pytest.mark.parametrize("veto", [False, True])
def test_with_wide_words_every_node_is_its_float_counterpart(veto):
    random = np.random.default_rng(1)
    model = model_of(
        decision="ratio", features=("line_length", "power", "theta"), muscle_veto=veto, veto_share=0.42
    )
    model = replace(model, weights=random.uniform(-0.2, 0.6, model.weights.shape), bias=-2.0)
    design = design_of(model, state=30, coefficient=26, feature=46)
    levels = np.repeat(random.choice([10, 10, 10, 200], (2, 20)), 1000, axis=1)
    counts = (random.normal(size=levels.shape) * levels).astype(np.int64)
    counts[0, 9000:11_000], counts[1, 15_000] = 0, -32768
    ours, ideal = design.simulator(design.nodes).process(counts), design.reference()(counts)
    assert ours["alarm"].sum() >= 2
    assert ours["bad_channels"].max() == 1
    for name, node in design.nodes.items():
        wrong = np.abs(node.real(ours[name]) - ideal[name])
        if node.format.bits == 1:
            assert wrong.mean() <= 0.01, name
        else:
            assert wrong.max() <= 0.003 * np.abs(ideal[name]).max(), name


@pytest.mark.parametrize(("fs", "highest", "depth"), [(512.0, 70, 0), (512.0, 100, 1), (1024.0, 300, 2)])
def test_the_veto_is_the_models_when_muscle_runs_at_a_lower_rate_than_the_total(fs, highest, depth):
    options = {"muscle_veto": True, "multirate": True, "bandpass_hz": (1, highest)}
    model = model_of(fs=fs, decision="ratio", features=("power",), veto_share=32 / highest, **options)
    assert model.chain.depth("muscle") == depth
    design = design_of(model, state=24, coefficient=18, feature=36)
    counts = np.random.default_rng(0).integers(-500, 500, (2, round(60 * fs)))
    ours, ideal = design.simulator(["ratio.veto"]).process(counts), design.reference()(counts)
    assert 0.1 < ideal["ratio.veto"].mean() < 0.9
    assert (ours["ratio.veto"] != ideal["ratio.veto"]).mean() <= 0.01


@pytest.mark.parametrize("guard", [False, True])
def test_a_stimulus_lands_the_score_on_each_level_and_one_above(guard):
    design = design_of(model_of(decision="ratio", fs=100.0, features=("line_length", "power"), guard=guard))
    (calls,) = (stimulus for stimulus in design.stimuli() if stimulus.name == "close calls")
    results = design.simulator().process(calls.counts)
    seen = set(zip(results["detection"][0, :-1].tolist(), results["score"][0, 1:].tolist(), strict=True))
    threshold, release = design.datapath.threshold.values[0], design.datapath.decision.release.values[0]
    assert seen >= {(0, threshold), (0, threshold + 1), (1, release), (1, release + 1)}
