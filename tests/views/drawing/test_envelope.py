import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views import plot_recording
from fxdetect.views.drawing.envelope import Extremes, Series
from fxdetect.views.drawing.spans import Spans
from tests.views.looking import legend, pixels

DAY = 86_400 * 64


@given(
    st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1, max_size=40),
    st.integers(1, 7),
    st.lists(st.integers(0, 40), max_size=4),
)
def test_extremes_are_those_of_each_bin_however_the_values_arrive(values, width, cuts):
    found = Extremes(1, len(values), width)
    for block in np.split(np.array([values]), sorted(cuts), axis=1):
        found.add(block)
    bins = [[v for v in values[i : i + width] if not np.isnan(v)] for i in range(0, len(values), width)]
    np.testing.assert_array_equal(found.lows[0], [min(some, default=np.nan) for some in bins])
    np.testing.assert_array_equal(found.highs[0], [max(some, default=np.nan) for some in bins])


@given(st.integers(0, 199_999), st.integers(0, 200_000), st.integers(1, 200_000), st.integers(50, 2000))
def test_a_spike_in_view_is_drawn_at_full_height_within_a_pixel_of_its_time(at, before, after, columns):
    values = np.zeros(200_000)
    values[at] = 7
    times, (heights,) = Series.of(values, 0, 1).outline(at - before, at + after, columns)
    assert heights.max() == 7
    assert abs(times[heights.argmax()] - at) <= (before + after + 1) / columns
    assert len(times) <= 4 * columns + 8


def test_one_sample_in_a_day_shows_and_zooming_brings_back_the_samples(ax):
    counts = np.zeros(DAY, np.int16)
    counts[DAY // 4] = 1000
    plot_recording(Recording.from_array(counts, 64, units="uV"), ax=ax)
    upper_half = (picture := pixels(ax))[len(picture) // 2 :]
    (dark,) = np.nonzero((upper_half.max(axis=2) < 200).any(axis=0))
    assert dark / picture.shape[1] == pytest.approx(0.25, abs=0.01)
    assert 0 < len(dark) <= 3
    assert len(ax.lines[0].get_xdata()) < 5000

    ax.set_xlim(21_600 - 2 / 64, 21_600 + 2 / 64)
    pixels(ax)
    assert ax.lines[0].get_ydata().tolist() == [0, 0, 1000, 0, 0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (s)", "ch1 (uV)")


def test_an_instant_and_a_missing_sample_show_in_an_hour(ax):
    values = np.zeros((2, 36_000))
    values[1, 27_000] = np.nan
    plot_recording(Recording.from_array(values, 10, events=[Event(900, 0, "_beat")]), ax=ax)
    strip = pixels(ax)[-2]
    shown = np.flatnonzero(strip.min(axis=1) < 200) / len(strip)
    assert set(shown.round(2)) == {0.25, 0.75}
    assert legend(ax) == ["_beat", "missing samples"]


def test_spans_within_a_pixel_are_joined_and_part_again_on_zooming():
    spans = Spans([(5, 6), (1, 4), (2, 3), (4.05, 4.5), (20, 21)], 0, 1)
    assert spans.visible(0, 10, 100).tolist() == [[1, 4.5], [5, 6]]
    assert spans.visible(3.5, 4.4, 100).tolist() == [[3.5, 4], [4.05, 4.4]]


def test_channels_of_other_units_and_sizes_state_their_own_scale(ax):
    wave = np.sin(np.arange(500) / 5)
    rows = [40 * wave, 45 * wave + 1e4, 40 * wave, 2000 * wave, 0.4 * wave, np.full(500, np.nan)]
    plot_recording(Recording.from_array(rows, 100, units=["uV"] * 4 + ["mV", "uV"]), ax=ax)
    assert ax.get_ylabel() == "channel\n(100 uV a row)"
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["ch1", "ch2", "ch3", "ch4\n(5000 uV)", "ch5\n(1 mV)", "ch6"]
    pixels(ax)
    assert ax.lines[1].get_ydata() == pytest.approx(0.45 * wave - 1, abs=0.02)
