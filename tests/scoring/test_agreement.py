import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.scoring.agreement import OUTCOMES, score_agreement

TENTHS = 100
events = st.lists(
    st.builds(
        lambda onset, length, label: Event(onset / 10, length / 10, label),
        st.integers(-5, TENTHS + 5),
        st.integers(0, 25),
        st.sampled_from("ab"),
    ),
    max_size=6,
)
tolerances = st.integers(0, 8)


def seconds(reference, hypothesis, tolerance=0.0, extent=10.0):
    return score_agreement([(reference, hypothesis, extent)], tolerance_s=tolerance).seconds


def tenth_by_tenth(reference, hypothesis, tolerance):
    def labels(some, tenth):
        return {event.label for event in some if event.onset < (tenth + 0.5) / 10 < event.end}

    plain = []
    for tenth in range(TENTHS):
        truth, guess = labels(reference, tenth), labels(hypothesis, tenth)
        kinds = [truth & guess, not truth | guess, truth and guess, guess, truth]
        plain.append(next(name for name, holds in zip(OUTCOMES, kinds, strict=True) if holds))
    grown = list(plain)
    for tenth in np.flatnonzero(np.array(plain) == "agreement"):
        for way in (-1, 1):
            for near in range(tenth, tenth + way * (tolerance + 1), way):
                if not 0 <= near < TENTHS or plain[near] == "type_error":
                    break
                grown[near] = "agreement"
    return {name: grown.count(name) / 10 for name in OUTCOMES}


def test_a_case_worked_by_hand_has_all_five_outcomes():
    reference = [Event(1, 2, "blink"), Event(5, 2, "jaw")]
    hypothesis = [Event(2, 1.5, "blink"), Event(6, 0.25, "blink")]
    score = score_agreement([(reference, hypothesis, 10.0)])
    assert score.seconds == dict(zip(OUTCOMES, (1, 5.5, 0.25, 0.5, 2.75), strict=True))
    assert score.segments == dict(zip(OUTCOMES, (1, 3, 1, 1, 3), strict=True))
    assert (score.total, score.total_if_empty) == (0.65, 0.6)
    assert score.to_dict()["false_negative"] == 2.75
    assert score.summary() == "65.0 % total agreement (an empty labelling: 60.0 %)"


def test_tolerance_stops_at_a_type_error_and_gives_a_near_miss_nothing():
    reference = [Event(1, 1, "a"), Event(2, 0.1, "b"), Event(6, 1, "a")]
    hypothesis = [Event(1.2, 1.3, "a"), Event(7.1, 1, "a")]
    assert seconds(reference, hypothesis, 0.5) == dict(zip(OUTCOMES, (1.3, 6.2, 0.1, 1.4, 1), strict=True))


@given(events, events, tolerances)
def test_it_equals_a_count_tenth_by_tenth(reference, hypothesis, tolerance):
    found = seconds(reference, hypothesis, tolerance / 10)
    assert found == tenth_by_tenth(reference, hypothesis, tolerance)
    assert sum(found.values()) == pytest.approx(10)


@given(events, events, tolerances)
def test_swapping_the_lists_swaps_the_false_outcomes_and_order_does_not_matter(first, second, tolerance):
    one, other = seconds(first, second, tolerance / 10), seconds(second[::-1], first[::-1], tolerance / 10)
    assert other == one | {"false_positive": one["false_negative"], "false_negative": one["false_positive"]}


def test_touching_events_leave_no_sliver_and_background_is_blank():
    pieces = [Event(0.1, 0.7, "a"), Event(0.8, 0.2, "a"), Event(1, 9, "bckg"), Event(0, 0.1, "none")]
    score = score_agreement([([Event(0.1, 0.9, "a")], pieces, 10.0)])
    assert score.segments == dict(zip(OUTCOMES, (1, 2, 0, 0, 0), strict=True))


def test_recordings_add_up_and_an_extent_may_start_late():
    score = score_agreement([([Event(1, 2, "a")], [], 4.0), ([Event(99, 2, "a")], [], (100.0, 106.0))])
    assert (score.duration_s, score.seconds["false_negative"]) == (10, 3)


def test_without_a_duration_scoring_ends_with_the_last_event():
    with pytest.warns(FxdetectWarning, match="each pair a duration"):
        assert seconds([Event(1, 2, "a")], [], extent=None)["null_agreement"] == 1


@pytest.mark.parametrize(("tolerance", "extent"), [(-1, 10), (np.nan, 10), (0, 0), (0, np.inf), (0, None)])
def test_an_impossible_tolerance_or_duration_is_refused(tolerance, extent):
    with pytest.raises(InputError):
        seconds([], [], tolerance, extent)
