"""Training the ratio decision, against scikit-learn and a plain search."""

import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from fxdetect.seizure import SeizureSettings, cross_validate, evaluate, measure, synthetic_recording, train
from fxdetect.seizure.training import regression
from fxdetect.seizure.training.thresholds import middle_of_longest_run
from fxdetect.signals.sources import ArraySource

SEEN, UNSEEN = (synthetic_recording(fs=100, channels=2, seed=seed) for seed in (0, 1))
RATIO = SeizureSettings(decision="ratio")


@pytest.fixture(scope="module")
def model():
    return train([SEEN], RATIO)


def problem(model, recording):
    """Each step's log ratios, as the running model has them, its target and its share."""
    detection = model.detect(recording, trace=True)
    time, traces = detection.time, detection.traces
    rows = np.log2(np.maximum(traces["features"], model.floors) / traces["baseline"])
    rows = np.nan_to_num(rows * ~traces["muted"][..., None]).reshape(len(time), -1)
    targets, shares = np.zeros(len(time)), np.zeros(len(time))
    for event in (event for event in recording.events if event.label == "sz"):
        inside = np.flatnonzero((event.onset <= time + 1e-9) & (time + 1e-9 < event.end))
        fading = np.exp(-time[inside[5:]] / 60)
        targets[inside], shares[inside[5:]] = 1, fading / fading.sum() / 6
    background = (targets == 0) & (np.arange(len(time)) >= 150) & ~traces["muted"].all(axis=1)
    shares[background] = 0.5 / background.sum()
    return rows, targets, shares, background


def peer(rows, targets, shares):
    return LogisticRegression(C=1 / 0.02, tol=1e-10, max_iter=5000).fit(rows, targets, shares)


@pytest.mark.filterwarnings("ignore:.*the guard mutes")
@pytest.mark.parametrize("flat", [[], [0], [0, 1]])
def test_the_weights_are_a_regression_that_is_repeated_with_stress_on_false_alarms(flat):
    counts = SEEN.counts(0, SEEN.n_samples)
    counts[flat, 14_500:17_000] = 0
    recording = replace(SEEN, source=ArraySource(counts))
    model = train([recording], RATIO)
    rows, targets, shares, background = problem(model, recording)
    first = peer(rows, targets, shares)
    draft = replace(model, weights=first.coef_.reshape(2, 6), bias=first.intercept_[0])
    stress = np.exp(np.minimum(draft.detect(recording).traces["score"][background], 2) / 2)
    shares[background] = 0.25 / background.sum() + 0.25 * stress / stress.sum()
    second = peer(rows, targets, shares)
    np.testing.assert_allclose(
        [*model.weights.flat, model.bias], [*second.coef_[0], *second.intercept_], atol=1e-3
    )


@pytest.mark.parametrize("latency_cost", [0, 0.5, 200])
def test_the_threshold_is_amid_those_within_half_a_second_of_the_least_cost(latency_cost):
    model = train([SEEN], replace(RATIO, weights={"power": 1}, latency_cost=latency_cost))
    detection = model.detect(SEEN)
    tried, costs = np.linspace(0, detection.traces["score"].max(), 100), []
    for threshold in tried:
        alarms = measure(model, SEEN, detection.time, detection.traces["score"] > threshold)
        delay = np.fmin(alarms.latencies, 60).mean()
        costs.append(50 * (1 - alarms.sensitivity) ** 2 + alarms.false_alarms_per_hour + latency_cost * delay)
    assert model.threshold == pytest.approx(
        tried[middle_of_longest_run(np.array(costs) <= min(costs) + latency_cost / 2)]
    )


def test_what_is_given_by_hand_is_kept_and_gets_no_bias():
    model = train([SEEN], replace(RATIO, weights={"theta": 1, "F7-T7:beta": -0.5}, threshold=2.5))
    assert model.weights.tolist() == [[0, 0, 0, 1, 0, 0], [0, 0, 0, 1, 0, -0.5]]
    assert (model.threshold, model.bias) == (2.5, 0)


def test_a_solver_of_the_users_gets_the_log_ratios(model):
    theirs = train([SEEN], RATIO, solver=lambda *given: peer(*given).coef_[0])
    np.testing.assert_allclose(theirs.weights.ravel(), peer(*problem(model, SEEN)[:3]).coef_[0], atol=1e-4)


def test_lasso_removes_cells_and_still_detects(model):
    sparse = train([SEEN], replace(RATIO, solver="lasso"))
    assert np.count_nonzero(sparse.weights) <= np.count_nonzero(model.weights) / 2
    assert evaluate(sparse, [UNSEEN]).alarms.detected == 3
    weak, strong = (train([SEEN], replace(RATIO, solver="lasso", lasso=each)) for each in (0.003, 0.3))
    assert np.count_nonzero(strong.weights) < np.count_nonzero(weak.weights) < model.weights.size


def test_thinning_a_long_recording_changes_little(model, monkeypatch):
    monkeypatch.setattr(regression, "_MOST_ROWS", 400)
    thinned = train([SEEN], RATIO)
    ours, theirs = (each.detect(UNSEEN).traces["score"] for each in (thinned, model))
    assert 0 < np.std(ours - theirs) < 0.1 * np.std(theirs)


def test_results_speak_of_no_factor_or_confirmation(model):
    for result in (evaluate(model, [UNSEEN]), cross_validate(model, [SEEN, UNSEEN], 3)):
        figures = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert figures["detected"] == figures["seizures"] > 0
        for table in result.tables():
            assert not {"factor", "confirmation (s)"} & set(table.header)
            assert all(len(row) == len(table.header) for row in table.rows)
