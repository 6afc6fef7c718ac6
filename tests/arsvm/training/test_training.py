import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from fxdetect import size
from fxdetect.arsvm import (
    ArSvmSettings,
    agreement_by_certainty,
    ar_features,
    cut_windows,
    evaluate,
    fit_windows,
    synthetic_recording,
    train,
)
from fxdetect.arsvm.detector import DETECTOR
from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.events import Event
from fxdetect.io import read_recording
from fxdetect.registry import load
from fxdetect.signals.recording import Recording
from tests.arsvm.made import one_point, quick


def ramp(events, seconds=60):
    """Each sample holds its own number."""
    return Recording.from_array(np.arange(100 * seconds), 100, events=events)


def test_windows_are_centred_on_events_and_the_baseline_keeps_clear_of_all():
    events = [Event(0.1, 0, "a"), Event(10, 1, "a"), Event(20.03, 0, "a"), Event(22, 30, "other")]
    examples = cut_windows(ramp(events), ArSvmSettings(classes=("a",), examples=(2, 4)))
    assert examples.windows[examples.labels == "a", 0][:, [0, -1]].tolist() == [[1025, 1074], [1978, 2027]]
    assert examples.time[examples.labels == "a"] == pytest.approx([10.5, 20.03])
    with pytest.warns(FxdetectWarning, match="unbalanced"):
        many = cut_windows(ramp(events), ArSvmSettings(classes=("none", "a"), examples=(2000, 2)))
    first, last = many.windows[many.labels == "none", 0][:, [0, -1]].T / 100
    assert len(set(first)) == 2000
    assert not any(((first <= event.end) & (last >= event.onset)).any() for event in events)


def test_marked_baseline_is_used_and_missing_samples_are_not():
    samples = np.arange(6000.0)
    samples[3000] = np.nan
    events = [
        Event(at, 0, label) for at, label in ((5, "none"), (7, "none"), (10, "a"), (20, "a"), (30, "a"))
    ]
    examples = cut_windows(Recording.from_array(samples, 100, events=events))
    assert examples.time.tolist() == [5, 7, 10, 20]


def test_rare_events_get_more_baseline_and_too_few_are_reported():
    recording = ramp([Event(at, 0, "a") for at in (10, 20, 30)])
    assert sorted(cut_windows(recording).labels) == ["a"] * 3 + ["none"] * 15
    with pytest.warns(FxdetectWarning, match="only 3 examples of the 5 asked for"):
        cut_windows(recording, ArSvmSettings(examples=5))


def test_a_long_background_event_is_no_class():
    recordings = [ramp([Event(5, 20, "sz")]), ramp([Event(0, 60, "bckg")])]
    assert set(cut_windows(recordings).labels) == {"sz", "none"}


def test_cross_validation_draws_as_training_does_from_a_recording_that_the_model_resamples():
    noise = np.random.default_rng(0).normal(size=24_000)
    fast = Recording.from_array(noise, 400, events=[Event(at, 0, "a") for at in (10, 20, 30, 40)])
    model = train(fast.resampled(100), one_point(0, 0, search_folds=2))
    drawn = DETECTOR.cross_validate(model, [fast], 2, False).confusion.counts.sum(axis=1)
    assert tuple(drawn) == model.training.examples == (4, 20)


def test_with_no_room_between_events_there_is_no_baseline_class(recording):
    halves = [Event(at, 1, "ab"[at % 2]) for at in range(120)]
    with pytest.warns(FxdetectWarning, match="no class 'none'"):
        model = train(recording.with_events(halves), quick(examples=12))
    assert (model.classes, model.labels) == (("a", "b"), ("a", "b", "none"))
    with pytest.raises(InputError, match="only one class"):
        train(recording.with_events(replace(event, label="a") for event in halves), quick())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (
            {"classes": ("blink", "jaw")},
            r"no event is labelled 'jaw'; the labels are 'blink' \(\d+\), 'muscle'",
        ),
        ({"classes": ("none",)}, "only one class"),
        ({"window_s": 0.04, "slide_s": 0.02, "order": 4}, "5 samples at 128 Hz, too short for order 4"),
        ({"slide_s": 0.6}, "slide of 0.6 s is longer than the window"),
        ({"slide_s": 0.001}, "under a sample"),
        ({"examples": (5, 5, 5, 5)}, "one for each of blink, muscle, none"),
        ({"examples": 1}, "count of examples"),
        ({"certainty": 0.5}, "no policy"),
        ({"highpass_hz": 70.0}, "below 64 Hz"),
        ({"log2_c": (3, 1, 1)}, "first, last, step"),
        ({"window_s": float("nan")}, "window_s"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(recording, settings, cause):
    with pytest.raises(InputError, match=cause):
        train(recording, ArSvmSettings(**settings))


def test_recordings_that_cannot_be_used_are_refused(recording, model):
    with pytest.raises(InputError, match="no labelled events"):
        train(recording.with_events([]))
    with pytest.raises(InputError, match="same features"):
        train(Recording.from_array(np.zeros(128 * 120), 128, events=recording.events), quick(examples=12))
    with pytest.raises(InputError, match="shorter than the window"):
        model.detect(recording.cut(0, 0.4, trim=True))


def test_traces_follow_the_definition_across_blocks_and_spans():
    recording = synthetic_recording(fs=128, duration_s=1100).cut(3, trim=True)
    model = train(recording, quick(examples=20, highpass_hz=1.0, window_s=0.51, slide_s=0.3))
    detection = model.detect(recording, trace=True)
    samples = recording.data
    filtered = signal.sosfilt(signal.butter(8, 1, "highpass", fs=128, output="sos"), samples - samples[:, :1])
    starts = np.arange(0, recording.n_samples - 65 + 1, 38)
    np.testing.assert_allclose(detection.time, 3 + (starts + 32.5) / 128)
    expected = ar_features([filtered[:, start : start + 65] for start in starts])
    np.testing.assert_allclose(detection.traces["features"], expected, atol=1e-7)
    assert set(detection.traces["label"]) == {"blink", "muscle", "none"}


def test_a_saved_model_finds_the_events_of_an_unseen_recording(model, tmp_path):
    unseen = synthetic_recording(fs=128, duration_s=120, seed=1)
    model.save(tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    assert loaded.detect(unseen).events == model.detect(unseen).events
    result = evaluate(loaded, unseen)
    figures = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert figures["mean_recall"] > 0.9
    assert figures["total_agreement"] > figures["total_agreement_if_empty"] + 0.05
    assert sum(count["labelled"] for count in figures["events"].values()) == len(unseen.events)
    assert all(len(row) == len(table.header) for table in result.tables() for row in table.rows)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("support_counts", [1, 1, 1]),
        ("support_counts", []),
        ("gamma", 0),
        ("intercepts", [0]),
        ("sigmoids", []),
    ],
)
def test_a_damaged_model_file_is_refused(model, tmp_path, key, value):
    model.save(tmp_path / "model.json")
    content = json.loads((tmp_path / "model.json").read_text())
    content["svm"][key] = value
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"model\.json: svm"):
        load(tmp_path / "model.json")


def test_ready_cut_windows_train_and_are_labelled(recording):
    examples = cut_windows(recording, ArSvmSettings(examples=18, window_s=0.75))
    model = fit_windows(examples.windows, examples.labels, examples.acquisition, quick())
    assert model.framing.window == 96
    assert model.label_windows(examples.windows).accuracy(examples.labels) > 0.95
    with pytest.raises(InputError, match="2 channels x 96 samples"):
        model.label_windows(examples.windows[:, :, 1:])


def test_a_feature_function_sees_the_files_units_and_has_no_file_or_firmware(recording, tmp_path):
    model = train(recording, quick(examples=18), features=lambda windows: np.log(windows.std(axis=2)))
    features = model.detect(recording, trace=True).traces["features"]
    np.testing.assert_allclose(features[0], np.log(recording.read(0, 64).std(axis=1)))
    assert evaluate(model, recording).confusion.mean_recall > 0.9
    with pytest.raises(InputError, match="cannot be saved"):
        model.save(tmp_path / "model.json")
    with pytest.raises(InputError, match="no firmware"):
        size(model, recording)


def test_the_certainty_is_chosen_for_the_most_agreement(recording):
    model = train(recording, quick(examples=18, policy="threshold"))
    each = [
        evaluate(replace(model, certainty=tenths / 10), recording).agreement.total for tenths in range(11)
    ]
    assert agreement_by_certainty(model, recording).agreement == pytest.approx(each)
    assert 0 < model.certainty == np.argmax(each) / 10 < 1


@pytest.mark.parametrize("in_time_order", [False, True])
def test_cross_validation_holds_out_each_example_once_and_cannot_learn_noise(model, recording, in_time_order):
    result = DETECTOR.cross_validate(model, [recording], 4, in_time_order)
    assert result.confusion.counts.sum(axis=1).tolist() == [20, 20, 20]
    assert result.confusion.accuracy > 0.9
    noise = np.random.default_rng(0).normal(size=(2, recording.n_samples))
    meaningless = Recording.from_array(
        noise, 128, channel_names=["FP1", "T7"], units="uV", events=recording.events
    )
    memoriser = replace(model, settings=one_point(10, 10, examples=20))
    assert DETECTOR.cross_validate(memoriser, [meaningless], 4, in_time_order).confusion.accuracy < 0.6


def test_evaluation_does_not_hold_the_recording_in_memory(recording):
    model = train(recording, quick(examples=18, slide_s=0.5))
    samples = np.tile(recording.counts(0, recording.n_samples).astype(np.int16), 200)
    long = replace(recording, source=Recording.from_array(samples, 128).source, n_samples=samples.shape[1])
    tracemalloc.start()
    evaluate(model, long)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.size * 8 / 2


def test_beats_of_an_unseen_half_are_told_apart(ecg_model, ecg_halves):
    assert evaluate(ecg_model, ecg_halves[1]).confusion.mean_recall > 0.979


def test_blinks_of_an_unseen_half_are_found(data):
    recording = read_recording(data / "blinks" / "blinks.edf", events=data / "blinks" / "blinks_events.tsv")
    model = train(recording.cut(0, 900, trim=True), ArSvmSettings(window_s=0.35))
    result = evaluate(model, recording.cut(900, trim=True))
    assert result.events["blink"].found >= 0.88 * result.events["blink"].labelled
    assert result.agreement.total >= result.agreement.total_if_empty + 0.005
