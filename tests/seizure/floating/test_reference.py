"""The float detector against its definition."""

import logging
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io import read_recording
from fxdetect.registry import load
from fxdetect.seizure import SeizureModel, SeizureSettings, synthetic_recording
from fxdetect.seizure.floating.reference import SeizureReference
from fxdetect.seizure.floating.vote import Confirmation
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording
from tests.seizure import plain


def untrained(recording, **chosen):
    return SeizureModel.untrained(Acquisition.of([recording]), SeizureSettings(**chosen))


def bursts(spans, duration_s=400, fs=100):
    """A steady tone that is 20 times as large during each span."""
    time = np.arange(duration_s * fs) / fs
    level = 1 + 19 * sum((start <= time) & (time < end) for start, end in spans)
    return Recording.from_array(np.rint(50 * level * np.sin(2 * np.pi * 10 * time)).astype(int), fs)


@pytest.mark.parametrize("name", ["chb01_train.edf", "siena_pn00.edf"])
def test_features_equal_the_formulas_on_real_recordings(data, name):
    recording = read_recording(data / "seizure" / name)
    recording = recording.select(recording.channel_names[:3])
    found = untrained(recording).detect(recording, trace=True).traces["features"]
    expected = np.stack([plain.features(row, recording.fs) for row in recording.data], axis=1)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("fs", [100, 256, 500, 1024])
def test_every_stage_equals_its_definition(fs):
    recording = synthetic_recording(fs=fs, channels=1, duration_s=400)
    model = replace(untrained(recording, factor=3, confirm_s=1), floors=np.full((1, 6), 90.0))
    detection = model.detect(recording, trace=True)

    step = round(0.2 * fs)
    features = plain.features(recording.data[0], fs)
    baseline = np.maximum(plain.baseline(features, round(30 * fs / step)), 90)
    confirmed = np.transpose([plain.confirmed(flags, 5, 2) for flags in (features > 3 * baseline).T])
    np.testing.assert_allclose(detection.time, (np.arange(len(features)) + 5) * step / fs)
    np.testing.assert_allclose(detection.traces["features"][:, 0], features, rtol=1e-9)
    np.testing.assert_allclose(detection.traces["baseline"][:, 0], baseline, rtol=1e-9)
    np.testing.assert_array_equal(detection.traces["confirmed"][:, 0], confirmed)
    np.testing.assert_allclose(detection.traces["score"], confirmed.mean(axis=1))
    assert detection.traces["alarm"].any()


def test_the_window_is_255_samples_at_256_hz():
    timing = untrained(synthetic_recording(duration_s=1)).timing
    assert (timing.step, timing.window, timing.block_steps, timing.hold_steps) == (51, 255, 151, 301)


BRISK = synthetic_recording(fs=100, channels=2, duration_s=70)
BRISK_MODEL = untrained(
    BRISK, baseline_s=4, baseline_delay_s=6, baseline_refresh_s=2, hold_s=3, confirm_s=1, factor=2
)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 7000) | st.integers(5100, 5200), max_size=25))
def test_any_cutting_into_blocks_gives_the_same_bits(cuts):
    counts = BRISK.counts(0, BRISK.n_samples)
    whole = SeizureReference(BRISK_MODEL).decide(counts)
    pieces = list(map(SeizureReference(BRISK_MODEL).decide, np.split(counts, sorted(cuts), axis=1)))
    assert whole["alarm"].sum() > 2
    for name, values in whole.items():
        np.testing.assert_array_equal(np.concatenate([piece[name] for piece in pieces], axis=-1), values)


@given(st.lists(st.integers(0, 3), max_size=60), st.integers(1, 12), st.integers(0, 4), st.integers(0, 60))
def test_confirming_levels_confirms_the_flag_of_every_factor(levels, n_above, n_below, cut):
    levels = np.array(levels, dtype=np.uint16)
    confirmation = Confirmation(replace(BRISK_MODEL.timing, n_above=n_above, n_below=n_below), ())
    found = np.concatenate([confirmation.process(part) for part in np.split(levels, [cut])])
    for factor in range(3):
        assert (found > factor).tolist() == plain.confirmed(levels > factor, n_above, n_below)


def test_a_run_survives_a_gap_of_two_steps_and_not_of_three():
    confirmation = Confirmation(replace(BRISK_MODEL.timing, n_above=4, n_below=2), ())
    found = confirmation.process(np.array([mark == "#" for mark in "#..##.#...####"]))
    assert "".join(".#"[int(flag)] for flag in found) == "...##.#......#"


def test_an_offset_causes_no_start_up_transient():
    recording = Recording.from_array(np.full(4000, 30_000), 100)
    assert not untrained(recording).detect(recording, trace=True).traces["features"].any()


def test_nothing_is_flagged_before_the_first_block_ends():
    recording = bursts([(20, 22)])
    assert untrained(recording).detect(recording).events == ()


def test_alarms_are_a_hold_time_apart_and_close_detections_are_one_event():
    recording = bursts([(40, 42), (80, 82), (110, 112), (175, 177)])
    detection = untrained(recording).detect(recording)
    assert detection.time[detection.traces["alarm"]] == pytest.approx([40.2, 110.2, 175.2], abs=0.25)
    assert [e.onset for e in detection.events] == pytest.approx([40.2, 175.2], abs=0.25)
    assert [e.end for e in detection.events] == pytest.approx([113, 178], abs=0.5)


def test_the_floor_keeps_a_lead_that_has_come_off_quiet():
    flicker = np.zeros(10_000, dtype=int)
    flicker[7000] = 1
    recording = Recording.from_array(flicker, 100)
    model = untrained(recording, guard=False)
    assert replace(model, floors=np.full((1, 6), 1e-9)).detect(recording).events
    assert not model.detect(recording).events


def test_features_are_in_the_units_of_the_recording_at_hand():
    in_millivolts = Recording.from_array(
        BRISK.data / 1000, 100, channel_names=BRISK.channel_names, units="mV"
    )
    ours, theirs = (BRISK_MODEL.detect(r, trace=True).traces for r in (BRISK, in_millivolts))
    np.testing.assert_allclose(theirs["features"] * [1e3, *[1e6] * 5], ours["features"], rtol=1e-8)
    np.testing.assert_array_equal(theirs["alarm"], ours["alarm"])


def test_a_band_is_lowered_or_dropped_to_fit_the_rate(caplog):
    with caplog.at_level(logging.INFO, "fxdetect"), pytest.warns(FxdetectWarning, match="gamma .* left out"):
        fitted = SeizureSettings(bands_hz={"gamma": (40, 80)}).fitted_to(60)
    assert (fitted.bandpass_hz, fitted.bands_hz["beta"]) == ((1, 27), (14, 27))
    assert "gamma" not in fitted.features
    assert "lowered from 70 to 27 Hz" in caplog.text


def test_a_band_of_the_users_passes_its_own_frequencies():
    recording = bursts([])
    chosen = {"bands_hz": {"mu": (9, 11), "high": (25, 40)}, "features": ("mu", "high"), "band_order": 4}
    mu, high = untrained(recording, **chosen).detect(recording, trace=True).traces["features"][-1, 0]
    assert mu == pytest.approx(50**2 / 2, rel=0.02)
    assert high == pytest.approx(mu / 376, rel=0.05)  # the gain of that Butterworth filter at 10 Hz


def test_a_model_survives_its_file_and_pickling(tmp_path):
    BRISK_MODEL.save(tmp_path / "model.json")
    expected = BRISK_MODEL.detect(BRISK).traces["score"]
    for copy in (load(tmp_path / "model.json"), pickle.loads(pickle.dumps(BRISK_MODEL))):
        np.testing.assert_array_equal(copy.detect(BRISK).traces["score"], expected)


def test_input_beyond_the_adc_range_is_clipped_and_counted():
    counts = np.zeros(4000, dtype=int)
    counts[[100, 200, 300]] = 5000
    recording = Recording.from_array(counts, 100).with_adc_bits(12)
    with pytest.warns(FxdetectWarning, match="3 samples"):
        found = untrained(recording).detect(recording, trace=True).traces["features"][:, 0]
    np.testing.assert_allclose(found, plain.features(counts.clip(max=2047.0), 100), atol=1e-6)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"duration_s": 2}, "too short for a baseline"),
        ({"channels": 1}, "no channel 'F7-T7'"),
        ({"fs": 256}, "sampled at 256 Hz"),
    ],
)
def test_a_recording_that_does_not_suit_the_model_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        BRISK_MODEL.detect(synthetic_recording(**{"fs": 100, "channels": 2, "duration_s": 10} | other))


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"features": ("delta",)}, "no feature 'delta'"),
        ({"features": ()}, "empty"),
        ({"features": ("power", "power")}, "twice"),
        ({"bands_hz": {"a b": (1, 2)}}, "cannot be called"),
        ({"bands_hz": {"learning": (1, 2)}}, "a node has that name"),
        ({"bands_hz": {"limiter": (1, 2)}, "signal_range": 800}, "a node has that name"),
        ({"bands_hz": {"halfband": (1, 2)}, "multirate": True}, "a node has that name"),
        ({"bands_hz": {"theta_s1": (1, 2)}}, "cannot end in _s1"),
        ({"bandpass_hz": (70, 1)}, "must rise"),
        ({"bandpass_hz": (60, 70)}, "does not fit"),
        ({"bandpass_hz": (1e-7, 40)}, "too low or narrow"),
        ({"band_order": 3}, "even"),
        ({"step_s": 0.01}, "1 samples"),
        ({"window_s": 0.01}, "window_s"),
        ({"hold_s": float("nan")}, "hold_s"),
        ({"lasso": 1.0}, "solver is ridge"),
        ({"solver": "lasso", "weights": {"power": 1}}, "nothing to fit"),
    ],
)
def test_impossible_settings_are_refused(chosen, message):
    with pytest.raises(InputError, match=message):
        untrained(BRISK, **chosen)
