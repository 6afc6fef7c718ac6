"""Evaluation of the detector and its cells, and cross-validation."""

import json
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from fxdetect._util.parallel import workers
from fxdetect._util.schema import to_plain
from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.seizure import SeizureSettings, cross_validate, evaluate, measure, synthetic_recording, train
from fxdetect.seizure.training.cross_validation import cut_chunks, held_out, run_fold, shuffled_splits
from fxdetect.seizure.training.evaluation import combine, judge
from fxdetect.seizure.training.factors import CURVE_FACTORS
from fxdetect.seizure.training.feature_series import FeatureSeries
from fxdetect.signals.recording import Recording
from fxdetect.sizing import size

SEEN, UNSEEN = (synthetic_recording(fs=100, channels=2, seed=seed) for seed in (0, 1))


@pytest.fixture(scope="module")
def model():
    """Too quick to confirm, so that it and its cells make mistakes."""
    return train([SEEN], SeizureSettings(confirm_s=1, false_alarm_cost=0.1, chunk_s=20))


def test_each_cell_is_judged_as_its_own_flags_would_be(model, monkeypatch):
    monkeypatch.setattr("fxdetect.signals.recording._BLOCK_VALUES", 1)
    cells, detection = evaluate(model, [UNSEEN]).cells, model.detect(UNSEEN, trace=True)
    for cell, flags in zip(cells, detection.traces["confirmed"].reshape(-1, 12).T, strict=True):
        alarms = measure(model, UNSEEN, detection.time, flags)
        expected = (alarms.sensitivity, alarms.false_alarms_per_hour)
        assert (cell.sensitivity, cell.false_alarms_per_hour, cell.specificity) == (
            *expected,
            alarms.specificity,
        )
        own = cell.curve.thresholds.tolist().index(cell.factor)
        assert (cell.curve.sensitivity[own], cell.curve.false_alarms_per_hour[own]) == expected
    assert len({cell.false_alarms for cell in cells}) > 1


def test_each_point_of_the_curve_is_what_that_threshold_gives(model):
    curve, detection = evaluate(model, [UNSEEN]).curve, model.detect(UNSEEN)
    assert set(detection.traces["score"]) < set(curve.thresholds)
    for threshold, *point in zip(
        curve.thresholds, curve.sensitivity, curve.false_alarms_per_hour, strict=True
    ):
        alarms = measure(model, UNSEEN, detection.time, detection.traces["score"] > threshold)
        assert point == [alarms.sensitivity, alarms.false_alarms_per_hour]


def test_curves_can_run_over_ones_own_lists(model):
    evaluation = evaluate(model, [UNSEEN], thresholds=[9, model.threshold], factors=model.factors[1, :1])
    curve, cell = evaluation.curve, evaluation.cells[6]
    assert curve.thresholds.tolist() == [model.threshold, 9]
    assert curve.sensitivity.tolist() == [evaluation.alarms.sensitivity, 0]
    assert cell.curve.false_alarms_per_hour.tolist() == [cell.false_alarms_per_hour]
    for bad in ([], [np.nan], ["low"], np.arange(10_001)):
        with pytest.raises(InputError, match="finite numbers"):
            evaluate(model, [UNSEEN], thresholds=bad)


def test_a_held_out_estimate_needs_two_seizures_that_can_be_parted(model):
    def estimate(*onsets):
        return held_out(model, [SEEN.with_events(Event(onset, 3, "sz") for onset in onsets)])

    assert len(estimate(55, 130).folds) == 2
    assert estimate(55) is None
    assert estimate(55, 59) is None


def test_recordings_are_pooled_and_listed(model):
    both = evaluate(model, [SEEN, UNSEEN])
    each = [evaluate(model, [recording]).to_dict() for recording in (SEEN, UNSEEN)]
    figures = json.loads(json.dumps(both.to_dict(), allow_nan=False))
    for key in ("seizures", "detected", "false_alarms", "hours", "latencies"):
        assert figures[key] == each[0][key] + each[1][key]
        assert [listed[key] for listed in figures["recordings"]] == [one[key] for one in each]
    weights = [abs(cell["weight"]) for cell in figures["cells"]]
    assert weights == sorted(np.abs(model.weights).ravel(), reverse=True)


def test_work_done_elsewhere_gives_the_same_results(model):
    both = [SEEN, UNSEEN]
    trained, expected = to_plain(train(both)), evaluate(model, both).to_dict()
    with workers(2):
        assert to_plain(train(both)) == trained
        assert evaluate(model, both).to_dict() == expected
    sent_back = [pickle.loads(pickle.dumps(judge(model, recording, CURVE_FACTORS))) for recording in both]
    assert combine(model, sent_back, None, CURVE_FACTORS).to_dict() == expected


def test_tables_lay_the_cells_out_by_channel_and_feature(model):
    evaluation = evaluate(model, [UNSEEN])
    tables = {table.title: table for table in evaluation.tables()}
    false_alarms = tables["False alarms, by cell"]
    assert false_alarms.header == (
        "channel",
        "line_length",
        "nonlinear_energy",
        "power",
        "theta",
        "alpha",
        "beta",
    )
    assert false_alarms.rows[1] == ("F7-T7", *(str(cell.false_alarms) for cell in evaluation.cells[6:]))
    assert all(len(row) == len(table.header) for table in tables.values() for row in table.rows)


def test_a_recording_without_seizures_has_false_alarms_and_no_sensitivity():
    evaluation = evaluate(train([SEEN], SeizureSettings(confirm_s=4)), [SEEN.with_events([])])
    figures = json.loads(json.dumps(evaluation.to_dict(), allow_nan=False))
    assert (figures["false_alarms"], figures["sensitivity"], figures["curve_area"]) == (3, None, None)
    assert ("sensitivity", "n/a") in evaluation.tables()[0].rows


def test_missing_samples_are_left_out_of_the_hours(model):
    samples = SEEN.data
    samples[0, 7000:8000] = np.nan
    recording = Recording.from_array(samples, 100, channel_names=SEEN.channel_names, units="uV")
    assert evaluate(model, [recording]).alarms.hours == pytest.approx(230 / 3600)


def test_times_stay_those_of_the_file_after_a_cut(model):
    alarms = evaluate(model, [SEEN.cut(10, 240)]).alarms
    assert alarms.seizures.tolist() == [[50, 68], [125, 141], [200, 220]]
    assert alarms.hours == pytest.approx(230 / 3600)


@pytest.mark.parametrize(
    ("event", "message", "seizures"),
    [
        (Event(5, 9, "sz"), "before the first baseline", 1),
        (Event(100.1, 0, "sz"), "shorter than a step", 1),
        (Event(500, 9, "sz"), "outside", 0),
    ],
)
def test_a_seizure_that_cannot_be_caught_is_pointed_out(model, event, message, seizures):
    with pytest.warns(FxdetectWarning, match=message):
        alarms = evaluate(model, [SEEN.with_events([event])]).alarms
    assert (len(alarms.seizures), alarms.detected) == (seizures, 0)


def test_evaluation_keeps_less_than_a_byte_for_each_cell_and_step():
    piece = synthetic_recording(fs=40, channels=16)
    model = train(
        [piece], SeizureSettings(features=("line_length", "nonlinear_energy", "power"), confirm_s=4)
    )
    evaluate(model, [piece])  # so that loading compiled code is not measured
    peaks = []
    for repeats in (8, 24):
        source = replace(piece.source, values=np.tile(piece.source.values, repeats))
        recording = replace(piece, source=source, n_samples=repeats * piece.n_samples)
        tracemalloc.start()
        evaluate(model, [recording])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 16 * 1200 * model.weights.size


def test_a_design_is_set_beside_its_model():
    model = train([SEEN], SeizureSettings(confirm_s=4, weights={"F7-T7:line_length": 1}))
    evaluation = evaluate(size(model, [SEEN]).design, [UNSEEN])
    assert evaluation.tables()[0].header == ("measure", "model", "design")
    assert evaluation.tables()[0].rows[0] == ("seizures caught", "3 of 3", "3 of 3")
    assert evaluation.to_dict()["model"] == evaluate(model, [UNSEEN]).alarms.to_dict()
    assert [(cell.channel, cell.feature, cell.sensitivity) for cell in evaluation.cells] == [
        ("F7-T7", "line_length", 1)
    ]


@pytest.mark.parametrize("chosen", [{}, {"solver": "lasso"}, {"decision": "ratio", "smoothing_s": 0}])
def test_nothing_from_a_validation_fold_reaches_training(model, chosen):
    model = model.untrained(model.acquisition, replace(model.settings, confirm_s=None, **chosen))
    stretch = FeatureSeries.of(model, SEEN)

    def trained(m):
        return [*m.weights.flat, *m.factors.flat, *m.floors.flat, m.threshold, m.bias, m.confirm_s]

    def spoilt(chunks):
        """Other labels in those chunks, and other features, in an order that leaves the baselines alone."""
        features, seizures = stretch.features.copy(), stretch.timeline.seizures
        for chunk in chunks:
            steps, _ = stretch.timeline.part(chunk.start_s, chunk.end_s)
            for start in range(0, features.shape[1], model.timing.block_steps):
                within = slice(max(start, steps.start), min(start + model.timing.block_steps, steps.stop))
                features[:, within] = np.sort(features[:, within], axis=1)
            elsewhere = (seizures[:, 0] < chunk.start_s) | (seizures[:, 0] >= chunk.end_s)
            seizures = np.sort([*seizures[elsewhere], (chunk.end_s - 3, chunk.end_s - 1)], axis=0)
        return replace(stretch, features=features, timeline=replace(stretch.timeline, seizures=seizures))

    for split in shuffled_splits(cut_chunks(0, stretch.timeline, model.settings), 3, seed=0):
        honest, tempted, retaught = (
            run_fold(model, [spoilt(part)], split) for part in ([], split[1], split[0][-1:])
        )
        assert trained(tempted.model) == pytest.approx(trained(honest.model), abs=1e-4)
        assert tempted.validation.to_dict() != honest.validation.to_dict()
        assert trained(retaught.model) != pytest.approx(trained(honest.model), rel=1e-2)


def test_what_the_given_model_learnt_does_not_reach_the_folds(model):
    other = replace(
        model, weights=-model.weights, factors=3 * model.factors, floors=1e6 * model.floors, threshold=9
    )
    assert cross_validate(other, [SEEN], 3).to_dict() == cross_validate(model, [SEEN], 3).to_dict()


def test_every_moment_and_seizure_is_validated_once(model):
    result = cross_validate(model, [SEEN, UNSEEN], 3)
    whole = evaluate(model, [SEEN, UNSEEN]).alarms
    assert sorted(result.validation.seizures.tolist()) == sorted(whole.seizures.tolist())
    assert result.validation.outside_steps == whole.outside_steps
    assert (result.validation.hours, result.training.hours) == pytest.approx((whole.hours, 2 * whole.hours))
    for fold in result.folds:
        assert (len(fold.training.seizures), len(fold.validation.seizures)) == (4, 2)
        edges = np.ravel([chunk[1:] for chunk in fold.held_out])
        assert not any(((onset < edges) & (edges < end)).any() for onset, end in whole.seizures)
    assert result.tables()[0].header == ("measure", "training", "validation")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["seizures"] == 6


def test_a_fold_is_judged_as_its_model_would_run(model):
    for fold in cross_validate(model, [SEEN], 3).folds:
        alarms = evaluate(fold.model, [SEEN]).alarms
        (onset,) = fold.validation.seizures[:, 0]
        np.testing.assert_array_equal(
            fold.validation.latencies, alarms.latencies[alarms.seizures[:, 0] == onset]
        )
        assert fold.validation_curve.sensitivity[[0, -1]].tolist() == [1, 0]


def test_the_seed_decides_the_folds(model):
    def folds(seed):
        seeded = replace(model, settings=replace(model.settings, seed=seed))
        return [fold.held_out for fold in cross_validate(seeded, [SEEN], 2).folds]

    assert folds(1) == folds(1) != folds(2)


def test_chunks_are_shortened_to_suit_a_short_recording(model):
    usual = replace(model, settings=replace(model.settings, chunk_s=300))
    assert [len(fold.validation.seizures) for fold in cross_validate(usual, [SEEN], 3).folds] == [1, 1, 1]


def test_splits_in_time_order_train_only_on_the_past(model):
    folds = cross_validate(model, [SEEN, UNSEEN], 3, True).folds
    for fold in folds:
        recording, start_s, _ = min(fold.held_out)
        assert fold.training.hours * 3600 == pytest.approx(240 * recording + start_s)
    assert max(folds[-1].held_out)[::2] == (1, 240)


@pytest.mark.parametrize(
    ("recording", "folds", "in_time_order", "message"),
    [
        (SEEN, 1, False, "at least 2 folds"),
        (SEEN, 50, False, "50 folds need as many chunks"),
        (SEEN, 50, True, "after the first seizure"),
        (SEEN.with_events([Event(50, 18, "sz")]), 2, False, "seizures in at least 2 chunks"),
        (SEEN.with_events([]), 2, False, "no seizures"),
    ],
)
def test_impossible_folds_are_refused(model, recording, folds, in_time_order, message):
    with pytest.raises(InputError, match=message):
        cross_validate(model, [recording], folds, in_time_order)
