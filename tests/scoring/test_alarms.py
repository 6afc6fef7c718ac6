"""The alarm measures and operating curves, from a decision at each step."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fxdetect.scoring.alarms import Timeline, measure_steps
from fxdetect.scoring.curves import OperatingCurve, ScoreTrace, Tally, score_curve
from tests.seizure import plain


def marked(picture):
    return np.array([mark == "#" for mark in picture])


def timeline(in_seizure, hold_steps=4):
    """One step a second."""
    edges = np.flatnonzero(np.diff(in_seizure, prepend=False, append=False))
    return Timeline(
        time=np.arange(len(in_seizure), dtype=float),
        seizures=edges.reshape(-1, 2).astype(float),
        span=(0, len(in_seizure)),
        missing=np.empty((0, 2)),
        hold_steps=hold_steps,
    )


def test_the_measures_of_a_case_worked_by_hand():
    seizures = "..####......###......."
    detected = "#...#...##.......#...#"
    alarms = measure_steps(timeline(marked(seizures)), marked(detected))
    np.testing.assert_array_equal(alarms.latencies, [2, np.nan])
    assert alarms.missed.tolist() == [[12, 15]]
    assert alarms.false_alarm_times.tolist() == [0, 8, 17, 21]
    assert (alarms.sensitivity, alarms.specificity, alarms.crossings) == (0.5, 10 / 15, 5)
    assert alarms.false_alarms_per_hour == pytest.approx(4 * 3600 / 22)


@pytest.mark.parametrize(
    ("seizures", "detected", "counted"),
    [
        pytest.param("..........", "#.#.#..#.#", [0, 4, 9], id="not within a hold time of the last counted"),
        pytest.param("..........", "##########", [0, 4, 8], id="always on counts each hold time"),
        pytest.param("###.......", ".######...", [], id="outlasting a seizure by less than a hold time"),
        pytest.param("###.........", ".###########", [7, 11], id="outlasting it by more"),
        pytest.param("###.......", ".###.#....", [5], id="rising again after a seizure"),
        pytest.param("..#####...", ".########.", [1], id="early and late counts once"),
    ],
)
def test_false_alarms(seizures, detected, counted):
    assert measure_steps(timeline(marked(seizures)), marked(detected)).false_alarm_times.tolist() == counted


runs = st.lists(
    st.tuples(st.integers(0, 4), st.sampled_from([0, 0, 0, 1]), st.integers(1, 6)), min_size=1, max_size=30
)


@given(runs, st.integers(1, 9), st.lists(st.integers(0, 80), max_size=4))
def test_one_pass_counts_every_threshold_as_a_plain_loop_does(runs, hold_steps, cuts):
    levels, in_seizure = np.array([run[:2] for run in runs for _ in range(run[2])], dtype=np.uint16).T
    line = timeline(in_seizure > 0, hold_steps)
    tally = Tally(line, 2, 4)
    for block in np.split(np.stack([levels[::-1], levels]), sorted(cuts), axis=1):
        tally.add(block)
    counts = tally.counts()
    for threshold in range(4):
        expected = plain.false_alarm_steps(levels > threshold, in_seizure, hold_steps)
        alarms = measure_steps(line, levels > threshold)
        assert alarms.false_alarm_times.tolist() == expected
        assert counts.false_alarms[1, threshold] == len(expected)
        assert counts.caught[1, threshold] == alarms.detected


def test_the_area_is_under_the_best_sensitivity_on_offer():
    curve = OperatingCurve(
        np.arange(5.0), np.array([1, 0.8, 0.4, 0.5, 0.25]), np.array([3, 0.75, 0.6, 0.5, 0])
    )
    assert curve.area(1) == pytest.approx(0.25 * 0.5 + 0.5 * 0.25 + 0.8 * 0.25)
    assert curve.area(4) == pytest.approx(0.25 * 0.5 + 0.5 * 0.25 + 0.8 * 2.25 + 1)


def test_a_score_with_very_many_values_keeps_the_threshold_that_separates():
    score = np.random.default_rng(0).random(20_000)
    in_seizure = score >= np.sort(score)[-7]
    curve = score_curve([ScoreTrace.of(timeline(in_seizure), score)])
    assert len(curve.thresholds) < 1100
    assert curve.area(0.01) == pytest.approx(0.01)
