"""Onset detection against cases worked by hand and a plain loop."""

import doctest
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from fxdetect import onset
from fxdetect.errors import InputError
from fxdetect.onset import detect_onset

X = [0, 3, 3, nan, 0, 2, 0, 1, 1]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [[1, 2], [5, 5], [7, 8]]),
        ({"n_above": 2}, [[1, 2], [7, 8]]),
        ({"n_below": 1}, [[1, 2], [5, 8]]),
        ({"n_below": 1, "n_above": 4}, [[5, 8]]),
        ({"n_below": inf}, [[1, 8]]),
        ({"threshold2": 2}, [[1, 2], [5, 5]]),
        ({"threshold2": 2, "n_above2": 2}, [[1, 2]]),
    ],
)
def test_runs_worked_by_hand(options, expected):
    assert detect_onset(X, 1, **options).tolist() == expected


@pytest.mark.parametrize("x", [[], [nan, nan], np.ma.array([5], mask=True)])
def test_no_run_is_still_a_table_of_integers(x):
    runs = detect_onset(x, -inf)
    assert (runs.shape, runs.dtype) == ((0, 2), np.int64)


@given(st.lists(st.sampled_from([0, 1, 2, nan])), st.integers(0, 5), st.integers(0, 3), st.integers(0, 3))
def test_runs_are_those_of_a_plain_loop(x, n_above, n_below, n_above2):
    runs = []
    for i in (i for i, value in enumerate(x) if value >= 1):
        if runs and i - runs[-1][1] - 1 <= n_below:
            runs[-1][1] = i
        else:
            runs.append([i, i])
    expected = [[a, b] for a, b in runs if b - a + 1 >= n_above and x[a : b + 1].count(2) >= n_above2]
    assert detect_onset(x, 1, n_above, n_below, 2, n_above2).tolist() == expected


def test_the_input_is_left_as_it_was():
    x = np.array(X)
    detect_onset(x, 1)
    np.testing.assert_array_equal(x, X)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.zeros((2, 5)), {}, "one signal"),
        (["a"], {}, "real numbers"),
        ([1j], {}, "real numbers"),
        (X, {"n_below": -1}, "0 or more"),
        (X, {"threshold": nan}, "NaN"),
    ],
)
def test_bad_arguments_are_refused(x, options, message):
    with pytest.raises(InputError, match=message):
        detect_onset(x, **options)


def test_given_axes_are_drawn_on():
    ax = Figure().subplots()
    detect_onset(X, 1, ax=ax)
    assert ax.has_data()


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(onset) == (0, 1)
