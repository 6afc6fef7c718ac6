from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.views.labelling.marks import Marks


def marks(events=(), classes=("a",), window_s=None, save=lambda events: None):
    """Over 100 to 110 s, at 10 Hz."""
    return Marks(events, classes, fs=10, start_s=100, n_samples=100, window_s=window_s, save=save)


def test_a_drag_either_way_lands_on_samples_inside_the_recording():
    assert marks().extent(102.26, 101.04) == pytest.approx((101.0, 1.3))
    assert marks().extent(90, 120) == (100, 10)


def test_with_a_window_a_mark_has_that_length_about_the_middle_of_the_drag():
    snapping = marks(window_s=2)
    assert snapping.extent(103, 107) == (104, 2)
    assert snapping.extent(109.9, 109.9) == (108, 2)


@pytest.mark.parametrize("window_s", [0, -1, 11, float("nan")])
def test_a_window_that_cannot_fit_is_refused(window_s):
    with pytest.raises(InputError, match="does not fit"):
        marks(window_s=window_s)


def test_marks_may_touch_but_not_overlap():
    made = marks([Event(102, 1, "b")])
    made.add(103, 104, "a")
    with pytest.raises(InputError, match="overlap 'b' at 102"):
        made.add(101, 102.1, "a")
    assert made.counts() == {"a": 1, "b": 1}


def test_a_click_finds_the_instant_inside_a_long_mark():
    long, instant = Event(101, 5, "a"), Event(103, 0, "b")
    made = marks([long, instant])
    assert [made.at(time, 0.05) for time in (103.04, 104, 108)] == [instant, long, None]


def test_a_change_that_cannot_be_saved_does_not_happen():
    def full_disk(events):
        raise InputError("no space")

    made = marks(save=full_disk)
    with pytest.raises(InputError, match="no space"):
        made.add(101, 102, "a")
    assert made.events == ()
    with pytest.raises(InputError, match="nothing to undo"):
        made.undo()


@pytest.mark.parametrize("name", ["", "  ", "bckg", "n/a", "a\tb", "x" * 65])
def test_a_class_that_an_events_file_could_not_hold_is_refused(name):
    with pytest.raises(InputError):
        marks().add_class(name)


def test_a_class_takes_the_spelling_of_the_events_opened():
    assert marks([Event(101, 1, "Blink")], ["blink", "chew"]).classes == ["Blink", "chew"]


@given(st.lists(st.tuples(st.booleans(), st.floats(99, 111), st.floats(99, 111)), max_size=20))
def test_every_state_is_saved_has_no_overlap_and_can_be_undone_and_redone(steps):
    start = (Event(104, 1, "b", 0.5),)
    saved = [start]
    made = marks(start, save=saved.append)
    for deleting, time, other in steps:
        if deleting and (hit := made.at(time)):
            made.delete(hit)
        else:
            with suppress(InputError):
                made.add(time, other, "a")
        assert made.events == saved[-1]
        assert all(one.end <= next_one.onset + 1e-9 for one, next_one in pairwise(made.events))
    history = list(saved)
    for earlier in history[-2::-1]:
        made.undo()
        assert made.events == saved[-1] == earlier
    for later in history[1:]:
        made.redo()
        assert made.events == later
