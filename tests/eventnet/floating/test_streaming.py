from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from fxdetect.eventnet import EventNetSettings, decode
from fxdetect.eventnet.floating import decoding
from fxdetect.eventnet.floating.epochs import mask, tidied
from fxdetect.eventnet.floating.streaming import highpassed, overlapping
from fxdetect.events import Event


def reader(steps, **changes):
    settings = EventNetSettings(classes=("event",), max_duration_s=12.0, **changes)
    return decoding.Reader(settings=settings, step_s=1.0, start_s=0.0, end_s=steps)


def blocks(signals):
    return np.array_split(signals, 9, axis=-1)


@given(st.lists(st.integers(0, 30), max_size=8), st.integers(1, 20), st.integers(0, 25))
def test_overlapping_pieces_hold_each_value_once_with_its_neighbours(lengths, size, margin):
    whole = np.arange(sum(lengths))
    pieces = list(overlapping(np.split(whole, np.cumsum(lengths, dtype=int)), size, margin))
    assert [value for piece in pieces for value in piece.values[piece.own]] == whole.tolist()
    for piece in pieces:
        own = piece.values[piece.own]
        assert piece.values.tolist() == whole[max(own[0] - margin, 0) : own[-1] + margin + 1].tolist()
        assert piece.first == piece.values[0]


def test_a_piece_is_given_before_the_rest_of_the_stream_is_read():
    stream = iter([np.zeros(10)] * 100)
    next(overlapping(stream, 20, 5))
    assert len(list(stream)) == 97


def test_the_highpass_is_scipys_butterworth_and_starts_settled():
    counts = 5000 + np.random.default_rng(0).standard_normal((2, 20_000))
    level = np.median(counts[:, :1024], axis=1, keepdims=True)
    expected = signal.lfilter(*signal.butter(1, 0.5, "highpass", fs=100), counts - level)
    np.testing.assert_allclose(np.hstack(list(highpassed(blocks(counts), 0.5, 100))), expected, atol=1e-8)


@pytest.mark.parametrize("suppress", [False, True])
@pytest.mark.parametrize("highest", [None, 1, 7])
def test_peaks_read_in_pieces_are_those_of_the_whole(monkeypatch, suppress, highest):
    monkeypatch.setattr(decoding, "PIECE_STEPS", 16)
    signals = np.random.default_rng(0).random((2, 1, 2000))
    signals[0, 0, :7] = signals[0, 0, -7:] = 0  # so that no event is cut to the recording
    choices = {"suppress_overlaps": suppress, "highest": highest}
    expected = decode(*signals[:, 0], step_s=1, max_duration_s=12, threshold=0 if highest else 0.6, **choices)
    found = reader(2000, **choices).events(blocks(signals), 0.6)
    assert found == sorted(expected, key=lambda event: event.onset)


def test_events_are_cut_to_the_recording():
    signals = np.array([[[0.9, 0, 0, 0]], [[0.25, 0, 0, 0]]])
    assert replace(reader(4), start_s=100, end_s=104).events([signals], 0.5) == [Event(100, 2, "event", 0.9)]


def test_the_epoch_target_is_the_steps_whose_middle_is_in_an_event():
    events = [Event(-5, 2, "a"), Event(-1, 1.6, "a"), Event(2.6, 2, "a")]
    assert mask(events, 6, step_s=1).astype(int).tolist() == [1, 0, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("postprocessing", "spans"),
    [
        ("none", [(2, 3), (8, 11), (13, 16), (21, 23)]),
        ("median", [(8, 11), (13, 16), (21, 23)]),
        ("morphology", [(8, 16)]),
    ],
)
def test_the_three_postprocessings_of_the_epoch_method(postprocessing, spans):
    chance = np.array([0.9 * int(flag) for flag in "00100000111001110000011000"])
    epochs = reader(26, method="epoch", postprocessing=postprocessing, smoothing_s=3)
    assert [(event.onset, event.end) for event in epochs.events([chance[None, None]], 0.5)] == spans


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.sampled_from([1, 3, 9]))
def test_tidying_agrees_with_scipys_filters(flags, length):
    padded, ones = np.pad(flags, 50), np.ones(length)
    assert (tidied(padded, "median", length) == signal.medfilt(padded.astype(float), length)).all()
    expected = ndimage.binary_opening(ndimage.binary_closing(padded, ones), ones)
    assert (tidied(padded, "morphology", length) == expected).all()


@pytest.mark.parametrize("postprocessing", ["none", "median", "morphology"])
def test_runs_carry_on_across_pieces(monkeypatch, postprocessing):
    chance = ndimage.uniform_filter1d(np.random.default_rng(0).random((1, 1, 2000)), 5)
    epochs = reader(2000, method="epoch", postprocessing=postprocessing, smoothing_s=5)
    whole = [epochs.events([chance], threshold) for threshold in (0.4, 0.6)]
    monkeypatch.setattr(decoding, "PIECE_STEPS", 1)
    assert all(whole)
    assert list(epochs.sweep(blocks(chance), (0.4, 0.6), 2000).values()) == whole


@pytest.mark.parametrize(("method", "heads"), [("event", 2), ("epoch", 1)])
def test_a_sweep_gives_up_thresholds_that_find_too_much_but_never_the_first(monkeypatch, method, heads):
    monkeypatch.setattr(decoding, "PIECE_STEPS", 64)
    signals = np.zeros((heads, 1, 2000))
    signals[:, :, ::4], signals[:, :, ::40], signals[:, :, ::400] = 0.2, 0.4, 0.6
    sweep = reader(2000, method=method, suppress_overlaps=False).sweep(blocks(signals), (0.3, 0.5, 0.1), 20)
    assert {level: len(events) for level, events in sweep.items()} == {0.3: 50, 0.5: 5}
