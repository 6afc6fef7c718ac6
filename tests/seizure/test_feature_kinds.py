"""Every kind of feature, from its definition to verified C."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import fxdetect
from fxdetect.seizure import synthetic_recording
from fxdetect.seizure.feature_kinds import FEATURE_KINDS
from tests.designs import design_of, model_of


def test_area_is_the_mean_of_the_rectified_band_passed_signal():
    samples = np.random.default_rng(0).integers(-900, 900, 3000)
    recording = fxdetect.Recording.from_array(samples, 256, channel_names=["A"], units="uV")
    sos = signal.butter(3, (1, 70), "bandpass", fs=256, output="sos")
    expected = np.abs(sliding_window_view(signal.sosfilt(sos, samples - samples[0]), 255)[::51]).mean(axis=1)
    found = model_of(("A",), features=("area",)).detect(recording, trace=True)
    np.testing.assert_allclose(found.traces["features"][:, 0, 0], expected, rtol=1e-9)


def test_area_is_not_among_the_default_features():
    assert [f.name for f in model_of().features] == [
        "line_length",
        "nonlinear_energy",
        "power",
        "theta",
        "alpha",
        "beta",
    ]


@pytest.mark.parametrize("name", FEATURE_KINDS)
def test_each_kind_has_the_same_value_in_integers_as_in_float(name):
    design = design_of(model_of(("A",), features=(name,)), state=20, feature=40)
    counts = np.random.default_rng(0).integers(-900, 900, (1, 1500))
    built = design.simulator([name]).process(counts)[name] * design.nodes[name].format.lsb
    np.testing.assert_allclose(built, design.reference()(counts)[name], rtol=0.01)


@pytest.mark.slow
def test_a_detector_on_area_is_trained_sized_and_verified():
    recording = synthetic_recording(channels=1)
    model = fxdetect.train(recording, features=("area",), confirm_s=4)
    design = fxdetect.size(model, recording).design
    assert fxdetect.evaluate(design, recording).alarms.caught.all()
    assert fxdetect.verify(design, recording).passed
