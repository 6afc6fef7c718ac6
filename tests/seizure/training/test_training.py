"""Training against a plain search, the reference trials, and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import Lasso, Ridge

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.io import read_recording
from fxdetect.seizure import SeizureSettings, evaluate, synthetic_recording, train
from fxdetect.seizure.training import feature_series
from fxdetect.seizure.training.factors import TRIED_FACTORS, choose_factors
from fxdetect.seizure.training.thresholds import middle_of_longest_run
from fxdetect.signals.recording import Recording
from tests.seizure import plain

RECORDING = synthetic_recording(fs=100, channels=2)
SETTLED = SeizureSettings(confirm_s=4)


def seizure_masks(recording, time):
    return np.array([(e.onset <= time) & (time < e.end) for e in recording.events if e.label == "sz"])


def plain_cost(detection, masks, hours):
    false_alarms = plain.false_alarm_steps(detection, masks.any(axis=0).tolist(), 300)
    return 50 * (1 - (masks & detection).any(axis=1).mean()) ** 2 + len(false_alarms) / hours


def regression_rows(model, recording):
    detection = model.detect(recording, trace=True)
    flags, masks = (
        detection.traces["confirmed"].reshape(-1, model.weights.size),
        seizure_masks(recording, detection.time),
    )
    background = ~masks.any(axis=0) & (np.arange(len(flags)) >= 150)
    for mask in masks:
        stop = step = np.flatnonzero(mask)[-1] + 1
        while flags[step - 1].any() and flags[step].any():
            step += 1
        background[stop : max(step, stop + 5)] = False
    rows = np.vstack([flags[background], *(flags[mask].any(axis=0) for mask in masks)]).astype(float)
    targets = np.arange(len(rows)) >= len(rows) - len(masks)
    return rows, targets.astype(float), np.where(targets, 50.0, 1.0)


def with_samples(samples):
    names = [f"c{number}" for number in range(len(samples))]
    return Recording.from_array(samples, 100, channel_names=names, events=RECORDING.events)


def test_factors_run_from_1_to_10_by_tenths_and_to_100_by_fifths():
    np.testing.assert_allclose(TRIED_FACTORS, [*np.linspace(1, 10, 91), *np.linspace(10.2, 100, 450)])


def test_each_factor_is_that_of_a_plain_search():
    recording = RECORDING.select(["F7-T7"])
    model = train([recording], SeizureSettings(features=("line_length", "theta"), confirm_s=1))
    detection = model.detect(recording, trace=True)
    masks = seizure_masks(recording, detection.time)
    ratios = (detection.traces["features"] / detection.traces["baseline"])[:, 0].T
    for ratio, found in zip(ratios, model.factors[0], strict=True):
        flags = (plain.confirmed((ratio > factor).tolist(), 5, 2) for factor in TRIED_FACTORS)
        costs = [plain_cost(each, masks, 240 / 3600) for each in flags]
        place = lowest = int(np.argmin(costs))
        while (
            costs[place + 1] == costs[lowest] and TRIED_FACTORS[place + 1] <= 1.1001 * TRIED_FACTORS[lowest]
        ):
            place += 1
        assert found == TRIED_FACTORS[place]


@pytest.mark.parametrize(
    ("cheapest", "expected"),
    [([(3, 50)], 3.3), ([(3, 3.1), (3.3, 9)], 3.1), ([(1, 100)], 1.1), ([(20, 100)], 22), ([(99, 100)], 100)],
)
def test_a_factor_moves_up_by_a_tenth_while_the_cost_stays(cheapest, expected):
    costs = 1.0 - sum((low <= TRIED_FACTORS) & (high >= TRIED_FACTORS) for low, high in cheapest)
    assert TRIED_FACTORS[choose_factors(costs[None], TRIED_FACTORS)] == [expected]


@pytest.mark.parametrize(("marks", "expected"), [("#.###.", 3), (".##.##", 2), ("####", 2), ("..#", 2)])
def test_the_threshold_is_the_upper_middle_of_the_lowest_longest_run(marks, expected):
    assert middle_of_longest_run(np.array([mark == "#" for mark in marks])) == expected


def test_weights_threshold_and_floors_follow_their_definitions():
    model = train([RECORDING], SeizureSettings(confirm_s=1))
    ridge = Ridge(alpha=0.1 * 50 * 3, fit_intercept=False).fit(*regression_rows(model, RECORDING))
    np.testing.assert_allclose(model.weights.ravel(), ridge.coef_, atol=1e-9)

    detection = model.detect(RECORDING, trace=True)
    score, masks = detection.traces["score"], seizure_masks(RECORDING, detection.time)
    tried = np.linspace(0, score.max(), 100)
    costs = np.array([plain_cost((score > threshold).tolist(), masks, 240 / 3600) for threshold in tried])
    assert model.threshold == tried[middle_of_longest_run(costs == costs.min())]
    np.testing.assert_allclose(model.floors, np.median(detection.traces["features"], axis=0) / 100, rtol=1e-6)


def test_confirmation_takes_four_seconds_unless_longer_saves_more_than_one_false_alarm():
    quiet = RECORDING.with_events(RECORDING.events[:3]).cut(0, 80)
    assert evaluate(train([quiet], SeizureSettings(confirm_s=2)), [quiet]).alarms.false_alarms == 0
    assert train([quiet]).confirm_s == 4

    samples = RECORDING.data
    for start, expected in ((7800, 4), (16_200, 6)):
        samples[:, start : start + 400] = 2 * samples[:, 5800:6200]  # four seconds, stronger than any seizure
        assert train([with_samples(samples.copy())]).confirm_s == expected


def test_short_seizures_get_a_short_confirmation():
    bursts = [replace(e, label="sz") for e in RECORDING.events if e.label in ("tapping", "sz")][1::2]
    assert [burst.duration for burst in bursts] == [2, 2]
    assert train([RECORDING.with_events(bursts)]).confirm_s == 0


def test_a_seizure_that_ends_with_its_recording_does_not_upset_the_weights():
    cut = replace(RECORDING, n_samples=21_200)
    exact, longer = (
        train([cut.with_events([*RECORDING.events[:-2], Event(200, duration, "sz")])])
        for duration in (12, 13)
    )
    np.testing.assert_allclose(exact.weights, longer.weights)
    assert exact.weights.max() < 0.2 * exact.weights.sum()


@pytest.mark.parametrize("others", [None, 7.5])
def test_factors_can_be_given_by_feature_and_by_cell(others):
    expected = train([RECORDING], replace(SETTLED, factor=others)).factors.copy()
    expected[:, 3], expected[1, 3] = 3.21, 250
    given = replace(SETTLED, factor=others, factors={"F7-T7:theta": 250, "theta": 3.21})
    np.testing.assert_array_equal(train([RECORDING], given).factors, expected)


def test_a_channel_that_is_often_muted_is_pointed_out():
    samples = RECORDING.data
    samples[1, 7000:12_000] = 0
    with pytest.warns(FxdetectWarning, match=r"the guard mutes 2\d ?% of c1 .*flat_counts"):
        model = train([with_samples(samples)])
    evaluation = evaluate(model, [with_samples(samples)])
    assert evaluation.to_dict()["muted"] == {"c0": 0, "c1": pytest.approx(53 / 240, abs=0.01)}
    assert "the guard muted 11." in evaluation.summary()


def test_a_given_lasso_penalty_reaches_the_minimum_of_the_full_problem():
    model = train([RECORDING], SeizureSettings(confirm_s=1, solver="lasso", lasso=5))
    rows, targets, row_weights = regression_rows(model, RECORDING)
    peer = Lasso(alpha=5 / (2 * row_weights.sum()), fit_intercept=False, tol=1e-10, max_iter=100_000)
    best = peer.fit(rows, targets, row_weights).coef_
    ours, theirs = (
        row_weights @ (targets - rows @ w) ** 2 + 5 * np.abs(w).sum() for w in (model.weights.ravel(), best)
    )
    assert ours == pytest.approx(theirs, rel=1e-5)


def test_lasso_removes_cells_and_keeps_the_training_cost():
    dense, sparse = train([RECORDING], SETTLED), train([RECORDING], replace(SETTLED, solver="lasso"))
    assert np.count_nonzero(sparse.weights) < np.count_nonzero(dense.weights) / 4
    alarms = evaluate(sparse, [RECORDING]).alarms
    assert (alarms.detected, alarms.false_alarms) == (3, 0)


def test_a_solver_of_the_users_gets_the_same_problem():
    def ridge(rows, targets, row_weights):
        assert row_weights.sum() == len(regression_rows(built_in, RECORDING)[0]) + 3 * 49
        return 2 * Ridge(alpha=0.01, fit_intercept=False).fit(rows, targets, row_weights).coef_

    built_in = train([RECORDING], SeizureSettings(confirm_s=1, ridge=0.01))
    theirs = train([RECORDING], SeizureSettings(confirm_s=1), solver=ridge)
    np.testing.assert_allclose(theirs.weights, 2 * built_in.weights, atol=1e-9)
    with pytest.raises(InputError, match="12 finite weights"):
        train([RECORDING], solver=lambda *problem: [1.0])


def test_what_is_given_by_hand_is_kept():
    weights = {"F7-T7:power": 2.0, "power": 1.0, "FP1-F7:beta": -0.5}
    model = train([RECORDING], SeizureSettings(weights=weights, factor=4.25, threshold=2.5, confirm_s=3))
    assert model.weights.tolist() == [[0, 0, 1, 0, 0, -0.5], [0, 0, 2, 0, 0, 0]]
    assert (set(model.factors.flat), model.threshold, model.confirm_s) == ({4.25}, 2.5, 3)
    assert [cell[:2] for cell in model.ranked_cells()[:2]] == [("F7-T7", "power"), ("FP1-F7", "power")]


def test_the_size_of_the_blocks_does_not_change_the_model(monkeypatch):
    whole = train([RECORDING])
    monkeypatch.setattr(feature_series, "_BLOCK_VALUES", 1)
    monkeypatch.setattr("fxdetect.signals.recording._BLOCK_VALUES", 1)
    cut = train([RECORDING])
    assert (cut.weights.tolist(), cut.factors.tolist()) == (whole.weights.tolist(), whole.factors.tolist())


def test_a_recording_without_seizures_teaches_what_to_ignore():
    longer_artifacts = synthetic_recording(fs=100, channels=2, seed=1, duration_s=56)
    samples = synthetic_recording(fs=100, channels=2, seed=1).counts(0, 5600)
    samples = np.hstack([samples, longer_artifacts.counts(0, 3000)]) * RECORDING.channels[0].step
    other = Recording.from_array(samples, 100, channel_names=RECORDING.channel_names, units="uV")
    alone, together = train([RECORDING], SETTLED), train([RECORDING, other], SETTLED)
    assert evaluate(alone, [other]).alarms.false_alarms == 1
    alarms = evaluate(together, [RECORDING, other]).alarms
    assert (alarms.detected, alarms.false_alarms) == (3, 0)


@pytest.mark.parametrize("level", [7.0, np.nan])
def test_a_flat_or_absent_channel_is_left_out(level):
    recording = with_samples([np.full(RECORDING.n_samples, level), RECORDING.data[1]])
    with pytest.warns(FxdetectWarning, match="flat in training: c0"):
        model = train([recording], replace(SETTLED, weights={"power": 1, "c0:beta": 1}))
    assert model.acquisition.channel_names == ["c1"]
    assert model.weights.tolist() == [[0, 0, 1, 0, 0, 0]]
    assert evaluate(model, [recording]).alarms.hours == 240 / 3600


def test_other_labels_can_mean_a_seizure():
    recording = RECORDING.with_events(replace(e, label="Anfall") for e in RECORDING.events if e.label == "sz")
    with pytest.raises(InputError, match=r"no seizures to train on.*'Anfall'"):
        train([recording])
    assert len(train([recording], replace(SETTLED, seizure_labels=("anfall",))).detect(recording).events) == 3


@pytest.mark.filterwarnings("ignore::fxdetect.errors.FxdetectWarning")
@pytest.mark.parametrize(
    ("recordings", "chosen", "message"),
    [
        ([], {}, "no recording"),
        ([RECORDING.with_events([])], {}, "no seizures to train on"),
        ([RECORDING.with_events([Event(60.1, 0, "sz")])], {}, "none covers a step"),
        ([RECORDING.with_events([Event(900, 10, "sz")])], {}, "none covers a step"),
        ([RECORDING.with_events([Event(5, 10, "sz")])], {}, "no cell got a weight"),
        ([synthetic_recording(fs=100, duration_s=30)], {}, "too short for a baseline"),
        ([RECORDING, RECORDING.select(["F7-T7"])], {}, "no channel 'FP1-F7'"),
        ([RECORDING, synthetic_recording(duration_s=40)], {}, "sampled at 256 Hz"),
        ([with_samples(np.zeros((1, 24_000)))], {}, "every channel is flat"),
        ([RECORDING], {"weights": {"delta": 1}}, "the feature 'delta'"),
        ([RECORDING], {"weights": {"Cz:power": 1}}, "no channel 'Cz'"),
        ([RECORDING], {"factors": {"delta": 2}}, "`factors` names the feature 'delta'"),
        ([RECORDING], {"factors": {"power": 0}}, "the factor of 'power'"),
        ([RECORDING], {"decision": "ratio", "solver": "lasso", "lasso": 1e6}, "lower `lasso`"),
        ([RECORDING.with_events([Event(5, 10, "sz")])], {"decision": "ratio"}, "no cell got a weight"),
        ([RECORDING], {"weights": {"power": 0}}, "every weight is 0"),
        ([RECORDING], {"solver": "lasso", "lasso": 1e6}, "lower `lasso`"),
    ],
)
def test_what_cannot_be_trained_is_refused_in_one_line(recordings, chosen, message):
    with pytest.raises(InputError, match=message) as refusal:
        train(recordings, SeizureSettings(**chosen))
    assert "\n" not in str(refusal.value)


def test_a_detector_that_catches_nothing_is_not_handed_over_in_silence():
    with pytest.warns(FxdetectWarning, match="catches no seizure"):
        train([RECORDING], SeizureSettings(threshold=100))


def test_chb01_needs_six_seconds_of_confirmation_to_catch_unseen_seizures(data):
    seen, unseen = (read_recording(data / "seizure" / f"chb01_{part}.edf") for part in ("train", "test"))
    model = train([seen])
    alarms = evaluate(model, [unseen]).alarms
    assert (model.confirm_s, alarms.detected, alarms.false_alarms) == (6, 3, 4)
    assert evaluate(train([seen], SeizureSettings(confirm_s=0)), [unseen]).alarms.detected < 3


def test_siena_is_learnt_without_a_false_alarm(data):
    recording = read_recording(data / "seizure" / "siena_pn00.edf")
    alarms = evaluate(train([recording]), [recording]).alarms
    assert (alarms.detected, alarms.false_alarms) == (2, 0)


@pytest.mark.parametrize("decision", ["vote", "ratio"])
@pytest.mark.parametrize(("fs", "bits"), [(100, 10), (256, 12), (500, 16), (1024, 24)])
def test_what_is_learnt_on_one_synthetic_recording_holds_on_another(fs, bits, decision):
    seen, again, unseen = (synthetic_recording(fs=fs, adc_bits=bits, seed=seed) for seed in (0, 0, 1))
    counts = seen.counts(0, seen.n_samples)
    np.testing.assert_array_equal(counts, again.counts(0, seen.n_samples))
    assert 2 ** (bits - 2) < np.abs(counts).max() <= 2 ** (bits - 1)
    alarms = evaluate(train([seen], SeizureSettings(decision=decision)), [unseen]).alarms
    assert (alarms.detected, alarms.false_alarms) == (3, 0)
