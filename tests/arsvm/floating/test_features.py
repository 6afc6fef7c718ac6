import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from fxdetect.arsvm import ar_features
from fxdetect.arsvm.floating import burg
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.errors import InputError
from fxdetect.io import read_recording


@pytest.mark.parametrize(
    ("name", "length", "order"),
    [
        ("ecg/106.hea", 144, 4),
        ("ecg/119.hea", 144, 4),
        ("ecg/221.hea", 144, 10),
        ("blinks/blinks.edf", 50, 2),
        ("seizure/chb01_train.edf", 128, 2),
    ],
)
def test_coefficients_equal_statsmodels_on_real_recordings(data, name, length, order):
    peer = pytest.importorskip("statsmodels.regression.linear_model")
    samples = read_recording(data / name).read(0, 300 * length)
    windows = samples.reshape(len(samples), -1, length).swapaxes(0, 1)
    expected = [np.concatenate([peer.burg(row, order)[0] for row in window]) for window in windows]
    np.testing.assert_allclose(ar_features(windows, order), expected, rtol=0, atol=1e-9)


def test_a_known_process_is_recovered_at_any_level_and_offset():
    process = signal.lfilter([1], [1, -1.2, 0.5], np.random.default_rng(0).normal(size=20_000))
    found = ar_features([process, 1e-9 * process, 1e3 * process - 1e7])
    np.testing.assert_allclose(found[0], [1.2, -0.5], atol=0.02)
    np.testing.assert_allclose(found[1:], found[[0, 0]], atol=1e-9)


def test_once_nothing_is_left_the_other_coefficients_are_zero():
    assert not ar_features([[0.1] * 37], 4).any()
    assert ar_features([[0.3, 0.1] * 20], 3).tolist() == [[pytest.approx(-1), 0, 0]]
    assert doctest.testmod(burg) == (0, 1)


@pytest.mark.parametrize(
    ("windows", "cause"),
    [
        ([[1, 2, 3]], "too short for order 2"),
        ([1, 2, 3, 4], "shape"),
        ([[1, np.nan, 3, 4]], "NaN"),
        ([["a"]], "numbers"),
    ],
)
def test_unusable_windows_are_refused(windows, cause):
    with pytest.raises(InputError, match=cause):
        ar_features(windows)


@given(
    st.integers(1, 9),
    st.integers(1, 9),
    st.lists(st.integers(0, 40), max_size=6),
    st.sets(st.integers(0, 45)),
)
def test_windows_do_not_depend_on_how_the_signal_arrives(length, slide, cuts, starts):
    samples, slide = np.arange(80).reshape(2, 40), min(slide, length)
    for asked, each in (
        (slide, range(0, 40, slide)),
        (np.array(sorted(starts), dtype=np.int64), sorted(starts)),
    ):
        cutter = Cutter(length, asked)
        blocks = np.split(samples, sorted(cuts), axis=1)
        found = [window.tolist() for block in blocks for batch in cutter.process(block) for window in batch]
        assert found == [
            samples[:, start : start + length].tolist() for start in each if start + length <= 40
        ]
