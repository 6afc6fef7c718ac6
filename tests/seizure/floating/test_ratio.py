"""The ratio decision against its definition."""

from dataclasses import replace

import numpy as np
import pytest

from fxdetect import InputError
from fxdetect.seizure import SeizureSettings
from fxdetect.seizure.floating.reference import SeizureReference, decision_of
from tests.designs import model_of
from tests.seizure import plain

USUAL_TIMES = {"baseline_refresh_s": 30.0, "baseline_s": 180.0, "baseline_delay_s": 120.0, "smoothing_s": 3.2}


def test_the_score_is_the_smoothed_rise_of_each_channels_weighted_logarithms():
    random = np.random.default_rng(0)
    counts = random.normal(0, 30, (2, 100_000)) * np.repeat(random.uniform(0.5, 3, (2, 50)), 2000, axis=1)
    model = model_of(decision="ratio", **USUAL_TIMES)
    model = replace(model, weights=random.normal(size=(2, 6)), floors=np.full((2, 6), 20.0), bias=-3.0)

    evidence = -3.0
    for samples, weights in zip(counts, model.weights, strict=True):
        level = np.log2(np.maximum(plain.features(samples, 256), 20)) @ weights
        evidence = evidence + np.nan_to_num(level - plain.baseline(level, 151))
    score = [-3.0]
    for value in evidence:
        score.append(score[-1] + (value - score[-1]) / 16)

    reference = SeizureReference(model)
    found = np.concatenate([reference.decide(part)["score"] for part in np.split(counts, [7, 9000], axis=1)])
    np.testing.assert_allclose(found, score[1:], atol=1e-7)


def decided(octaves, muted=None, **settings):
    """One step a value, after a block at 0 octaves. Octaves are channels x features x steps."""
    octaves = np.array(octaves, dtype=float)
    model = model_of("AB"[: len(octaves)], decision="ratio", smoothing_s=0, **settings)
    model = replace(model, weights=np.ones(model.weights.shape), bias=-2.0, threshold=2.0)
    block = model.timing.block_steps
    features = 1000 * np.exp2(np.pad(octaves, ((0, 0), (0, 0), (block, 0))))
    silent = np.pad(np.array(muted or np.zeros_like(octaves[:, 0]), dtype=bool), ((0, 0), (block, 0)))
    return {
        name: values[..., block:] for name, values in decision_of(model).process(features, silent).items()
    }


@pytest.mark.parametrize(("hysteresis", "expected"), [(0.5, "..##..#"), (0, "..#...#")])
def test_a_detection_lasts_until_the_score_is_half_way_back(hysteresis, expected):
    found = decided([[[0, 3.9, 4.1, 2.1, 1.9, 3.9, 5]]], features=("power",), hysteresis=hysteresis)
    assert "".join(".#"[int(step)] for step in found["detection"]) == expected


def test_the_other_channels_count_three_quarters_while_one_is_left_out():
    found = decided([[[4, 4]], [[1, 9]]], muted=[[0, 0], [0, 1]], features=("power",))
    assert found["score"] == pytest.approx([-2 + 5, -2 + 3])


def test_muscle_holds_the_score_at_zero():
    model = model_of("A", decision="ratio", features=("line_length",), muscle_veto=True)
    assert model.settings.features == ("line_length", "power", "muscle")
    # Muscle's share of the power is 1/8, 1/4, and 1/4 again with a score below 0.
    found = decided([[[1, 1, -9], [6, 6, 0], [3, 4, -2]]], features=("line_length",), muscle_veto=True)
    assert found["score"] == pytest.approx([8, 0, -13])


@pytest.mark.parametrize(
    "settings",
    [{"decision": "ratio", "confirm_s": 2}, {"decision": "ratio", "factor": 3}, {"muscle_veto": True}],
)
def test_a_setting_of_the_other_decision_is_refused(settings):
    with pytest.raises(InputError, match="decision has no use for"):
        SeizureSettings(**settings)
