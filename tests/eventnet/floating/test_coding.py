import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.errors import InputError
from fxdetect.eventnet import decode, encode
from fxdetect.eventnet.floating.coding import centred, without_overlaps
from fxdetect.events import Event

GRID = {"step_s": 1.0, "max_duration_s": 10.0}


@given(
    st.lists(st.tuples(st.integers(2, 40), st.floats(0.01, 0.99), st.floats(0.01, 200)), max_size=12),
    st.floats(1e-3, 10),
    st.floats(0, 1e4),
)
def test_decoding_an_encoded_target_returns_the_events(drawn, step_s, start_s):
    """However they nest or overlap, so long as a step lies between their centres."""
    events, at = [], -2
    for gap, within, steps in drawn:
        at += gap
        events.append(Event(start_s + (at + within - steps / 2) * step_s, steps * step_s, "event"))
    grid = {"step_s": step_s, "max_duration_s": 201 * step_s, "start_s": start_s}
    decoded = decode(*encode(events[::-1], max(at + 1, 1), **grid), **grid)
    assert len(decoded) == len(events)
    for true, found in zip(events, decoded, strict=True):
        assert found.duration == pytest.approx(true.duration)
        assert abs(found.onset - true.onset) <= step_s / 2
        assert found.confidence == 1


def test_the_target_is_a_bump_whose_sigma_is_a_twelfth_of_the_event():
    centre, duration = encode([Event(8.2, 24, "a")], 40, step_s=1, max_duration_s=96)
    assert centre[20] == 1
    assert centre[[18, 22, 24]] == pytest.approx([math.exp(-0.5), math.exp(-0.5), math.exp(-2)])
    assert duration.tolist() == [0] * 20 + [0.25] + [0] * 19


def test_overlapping_bumps_take_the_maximum():
    centre, _ = encode([Event(0.5, 24, "a"), Event(4.5, 24, "a")], 30, step_s=1, max_duration_s=24)
    assert centre[14] == pytest.approx(math.exp(-0.5))


def test_only_the_centre_of_a_very_long_event_is_one_in_single_precision():
    centre, _ = encode([Event(0, 200_000, "a")], 200_000, step_s=1, max_duration_s=200_000)
    assert np.flatnonzero(centre.astype(np.float32) == 1).tolist() == [100_000]


def test_an_event_over_the_longest_duration_is_capped_and_one_outside_is_left_out():
    _, duration = encode([Event(-8, 20, "a"), Event(-3, 2, "a"), Event(4, 2, "a")], 4, **GRID)
    assert duration.tolist() == [0, 0, 1, 0]


def test_peaks_above_the_threshold_become_events():
    centre = [0.9, 0.1, 0.5, 0.1, 0.7, 0.7, 0.1, 0.8]
    duration = [0.1, 0, 0.9, 0, 0.2, 0.9, 0, 0.05]
    assert decode(centre, duration, threshold=0.5, label="x", **GRID) == [
        Event(0, 1, "x", 0.9),
        Event(3.5, 2, "x", 0.7),
        Event(7.25, 0.5, "x", 0.8),
    ]
    assert [event.confidence for event in decode(centre, duration, highest=2, **GRID)] == [0.9, 0.8]


@pytest.mark.parametrize(("share", "kept"), [(0.6, [0.6, 0.9]), (0.61, [0.9])])
def test_the_weaker_event_goes_only_when_the_iou_is_over_a_half(share, kept):
    # Two events of 6 s with centres 2 s apart share 4 s of 8.
    found = decode([0.6, 0, 0.9], [share] * 3, suppress_overlaps=True, **GRID)
    assert [event.confidence for event in found] == kept


@given(st.dictionaries(st.integers(0, 30), st.tuples(st.integers(1, 10), st.integers(1, 9)), max_size=15))
def test_suppression_agrees_with_comparing_every_pair(peaks):
    events = [centred(at, 2 * half, "a", height / 10) for at, (half, height) in sorted(peaks.items())]
    seconds = {event: set(range(int(event.onset), int(event.end))) for event in events}
    kept = []
    for event in sorted(events, key=lambda event: -event.confidence):
        if all(2 * len(seconds[event] & seconds[k]) <= len(seconds[event] | seconds[k]) for k in kept):
            kept.append(event)
    assert set(without_overlaps(events, 20)) == set(kept)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: decode([3.0], [0.5], **GRID), "sigmoid"),
        (lambda: decode([math.nan], [0.5], **GRID), "must lie in"),
        (lambda: decode([0.5, 0.5], [0.5], **GRID), "one length"),
        (lambda: decode([0.5], [0.5], highest=-1, **GRID), "negative"),
        (lambda: encode([], 4, step_s=0, max_duration_s=1), "above 0"),
        (lambda: encode([Event(1, 0, "N")], 4, **GRID), "no duration"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
