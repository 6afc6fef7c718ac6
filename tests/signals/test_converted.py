import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fxdetect
from fxdetect import arsvm, seizure
from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.levels import at_level
from fxdetect.signals.recording import Recording


def tones(fs, *hertz, seconds=8):
    time = np.arange(round(seconds * fs)) / fs
    return sum(np.sin(2 * np.pi * each * time) for each in hertz)


@pytest.mark.parametrize(("old", "new"), [(256, 250), (256, 2000), (2048, 250), (173.61, 256), (256, 256)])
def test_a_tone_keeps_its_size_and_its_phase_at_the_new_rate(old, new):
    result = Recording.from_array(tones(old, 11, 60) + 9000, old).resampled(new)
    inside = slice(new, 7 * new)
    assert (result.fs, round(result.duration, 1)) == (new, 8)
    np.testing.assert_allclose(result.data[0, inside], tones(new, 11, 60)[inside] + 9000, atol=2e-3)


def test_what_the_new_rate_cannot_hold_is_70_db_down():
    result = Recording.from_array(tones(512, 126), 512).resampled(250)
    assert np.abs(result.data[0, 250:-250]).max() < 10 ** (-70 / 20)


@settings(max_examples=30)
@given(st.sampled_from([25.0, 96.0, 250.0, 333.0]), st.integers(0, 70), st.integers(1, 90))
def test_any_stretch_is_read_as_it_lies_in_the_whole(fs, start, length):
    values = np.random.default_rng(0).normal(size=300)
    values[100:130] = np.nan
    result = Recording.from_array(values, 100).resampled(fs)
    np.testing.assert_allclose(result.read(start, start + length), result.data[:, start : start + length])
    np.testing.assert_allclose(result.missing, [[1.0, 1.3]], atol=max(1 / fs, 0.01))


def test_a_step_rounds_to_whole_counts_of_that_many_microvolts():
    millivolts = Recording.from_array([[0.0101, -0.0049, 0.3]], 100, units="mV")
    converted = millivolts.with_adc_step(2.0, 12)
    assert converted.counts(0, 3).tolist() == [[5, -2, 150]]
    assert (converted.channels[0].step, converted.channels[0].adc_max) == (0.002, 2047)


def test_by_default_the_new_converter_holds_the_old_ones_range():
    counts = Recording.from_array(np.array([[1, 2]]), 100, units="uV", adc_bits=12)
    assert [counts.with_adc_step(step).channels[0].adc_bits for step in (0.25, 0.3, 1, 2)] == [14, 14, 12, 11]


def test_another_level_is_rounded_and_clipped_as_the_converter_would():
    counts = Recording.from_array(np.array([[3, -40, 100, -100]]), 100, adc_bits=8)
    assert at_level(Acquisition.of([counts]), counts, 1.4).data.tolist() == [[4, -56, 127, -128]]


def test_a_step_needs_volts():
    with pytest.raises(InputError, match="is in 'mmHg'"):
        Recording.from_array([[1.0]], 100, units="mmHg").with_adc_step(1)
    with pytest.warns(FxdetectWarning, match="no unit"):
        Recording.from_array([[1.0]], 100).with_adc_step(1)


@pytest.mark.parametrize("wrong", [{"resample": 0}, {"resample": np.nan}, {"adc_step": 0}, {"adc_step": -1}])
def test_an_impossible_rate_or_step_is_refused(wrong):
    with pytest.raises(InputError, match="not "):
        fxdetect.read_recording(np.zeros((1, 50)), fs=100, unit="uV", **wrong)


@pytest.mark.parametrize(
    ("original", "options"),
    [
        (lambda: seizure.synthetic_recording(channels=1), {"confirm_s": 2}),
        (
            lambda: arsvm.synthetic_recording(duration_s=60),
            {"detector": "arsvm", "log2_c": (3, 3, 1), "log2_gamma": (1, 1, 1)},
        ),
    ],
)
def test_a_saved_model_converts_later_recordings_by_itself(original, options, tmp_path):
    recording = original()
    converted = recording.resampled(200).with_adc_step(3.0, 10)
    fxdetect.train(converted, **options).save(tmp_path / "model.json")
    model = fxdetect.load(tmp_path / "model.json")
    ours, wanted = (np.hstack(list(model.acquisition.blocks(each))) for each in (recording, converted))
    assert np.array_equal(ours, wanted)
    assert model.detect(recording).events == model.detect(converted).events != ()
    assert fxdetect.evaluate(model, recording).summary() == fxdetect.evaluate(model, converted).summary()
