from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording


@given(st.lists(st.none() | st.integers(-9, 9), min_size=1, max_size=30), st.integers(1, 7))
def test_a_missing_sample_takes_the_nearest_valid_value_however_it_is_read(values, block):
    recording = Recording.from_array(np.array(values, dtype=float), 1)
    valid = [i for i, value in enumerate(values) if value is not None]
    expected = [values[min(valid, key=lambda j: abs(j - i))] if valid else 0 for i in range(len(values))]
    pieces = [recording.read(i, i + block, fill=True)[0] for i in range(0, len(values), block)]
    assert np.concatenate(pieces).tolist() == expected
    assert np.diff(recording.missing).sum() == len(values) - len(valid)


def test_missing_stretches_of_all_channels_are_merged():
    data = np.ones((2, 100_000))
    data[0, 10:30] = data[1, 20:40] = data[1, 99_990:] = np.nan
    assert Recording.from_array(data, 10).missing.tolist() == [[1, 4], [9999, 10_000]]


def test_cutting_keeps_the_files_times_and_warns_of_dropped_events():
    recording = Recording.from_array(np.arange(100), 10, events=[Event(1, 1, "a"), Event(6, 1, "b")])
    with pytest.warns(FxdetectWarning, match="1 events lie outside"):
        part = recording.cut(5, 8)
    assert (part.start_s, part.data[0, 0], part.n_samples, part.events) == (5, 50, 30, (Event(6, 1, "b"),))


def test_cutting_through_an_event_is_refused_unless_it_may_be_trimmed():
    recording = Recording.from_array(np.arange(100), 10, events=[Event(4, 2, "a")])
    with pytest.raises(InputError, match="goes through 'a'"):
        recording.cut(5, 8)
    with pytest.warns(FxdetectWarning, match="trimmed"):
        assert recording.cut(5, 8, trim=True).events == (Event(5, 1, "a"),)


def test_downsampling_keeps_a_low_tone_in_place_and_removes_one_that_would_alias():
    time = np.arange(5120) / 512
    low = np.sin(2 * np.pi * 10 * time)
    result = Recording.from_array(low + np.sin(2 * np.pi * 70 * time), 512).downsampled(4)
    assert result.fs == 128
    np.testing.assert_allclose(result.data[0, 30:-30], low[::4][30:-30], atol=1e-3)
    np.testing.assert_allclose(result.read(100, 200), result.data[:, 100:200], atol=1e-12)


def test_downsampling_to_a_fractional_rate_is_refused():
    with pytest.raises(InputError, match="not a whole rate"):
        Recording.from_array(np.zeros(10), 512).downsampled(3)


def test_channels_are_matched_by_name_and_converted_to_the_detectors_unit():
    data = np.array([[100.0, -50.0], [3.0, 4.0]])
    acquisition = Acquisition.of([Recording.from_array(data, 1, channel_names=["Fp1", "Cz"], units="uV")])
    other = Recording.from_array(data[::-1] / 1000, 1, channel_names=["CZ", "fp1"], units="mV")
    steps = [[channel.step] for channel in acquisition.channels]
    np.testing.assert_allclose(next(acquisition.blocks(other)) * steps, data)


def test_another_rate_is_refused_with_the_factor_that_would_mend_it():
    recording = Recording.from_array(np.zeros(10), 256)
    with pytest.raises(InputError, match="downsample=2"):
        Acquisition.of([recording]).match(replace(recording, fs=512.0))


def test_input_beyond_the_adc_range_is_clipped_and_counted():
    recording = Recording.from_array([0, 127, 128, -129, 500], 1).with_adc_bits(8)
    with pytest.warns(FxdetectWarning, match="3 samples lie beyond"):
        (block,) = Acquisition.of([recording]).whole_blocks(recording)
    assert block.tolist() == [[0, 127, 127, -128, 127]]


@pytest.mark.parametrize("factor", [2, 5, 50])
def test_the_anti_alias_filter_is_flat_to_four_fifths_of_nyquist_and_70_db_down_above_it(factor):
    impulses = np.zeros((factor, 200 * factor))
    impulses[np.arange(factor), 100 * factor - np.arange(factor)] = 1  # one row for each phase of the filter
    taps = Recording.from_array(impulses, 100).downsampled(factor).data.T.ravel()
    gain, of_nyquist = np.abs(np.fft.rfft(taps, 1 << 17)), np.fft.rfftfreq(1 << 17) * 2 * factor
    np.testing.assert_allclose(gain[of_nyquist <= 0.8], 1, atol=1e-3)
    assert gain[of_nyquist >= 1].max() < 10 ** (-70 / 20)
