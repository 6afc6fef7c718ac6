"""What a trained detector does when a lead comes off, is blanked or clips."""

from dataclasses import replace

import numpy as np
import pytest

from fxdetect.seizure import SeizureSettings, measure, synthetic_recording, train
from fxdetect.signals.sources import ArraySource

FS = 100
WHOLE = synthetic_recording(fs=FS, channels=2, duration_s=840, seed=1)
UNSEEN = WHOLE.with_events(event for event in WHOLE.events if event.onset > 240).cut(240, 840)
OUTAGE = 50 * FS, 350 * FS  # the first of three seizures begins a minute later


@pytest.fixture(scope="module", params=["vote", "ratio"])
def model(request):
    seen = synthetic_recording(fs=FS, channels=2, duration_s=840)
    return train([seen], SeizureSettings(decision=request.param))


def outcome(model, counts, guard=True):
    """Seizures caught, and false alarms."""
    model = replace(model, settings=replace(model.settings, guard=guard))
    recording = replace(UNSEEN, source=ArraySource(counts))
    detection = model.detect(recording)
    alarms = measure(model, recording, detection.time, detection.traces["detection"])
    return alarms.detected, alarms.false_alarms


def spoilt(rows, level, offset):
    counts = UNSEEN.counts(0, UNSEEN.n_samples)
    counts[rows, OUTAGE[0] + offset : OUTAGE[1] + offset] = level
    return counts


@pytest.mark.parametrize("level", [0, -2048, 2047, np.nan])
@pytest.mark.parametrize("rows", [[0], [1], [0, 1]])
def test_five_minutes_without_a_lead_add_no_alarm_and_lose_no_seizure(model, rows, level):
    for offset in (0, 1, 6, 13, 19):
        assert outcome(model, spoilt(rows, level, offset)) == (3, 0)


def test_without_the_guard_the_same_adds_alarms(model):
    assert outcome(model, spoilt([0, 1], 0, 0), guard=False)[1] > 0


def test_blanked_bursts_add_no_alarm(model):
    counts = UNSEEN.counts(0, UNSEEN.n_samples)
    for start in range(*OUTAGE, 1003):
        counts[:, start : start + FS] = np.nan
    assert outcome(model, counts) == (3, 0)


def test_a_seizure_that_clips_is_caught(model):
    counts = UNSEEN.counts(0, UNSEEN.n_samples)
    seizure = counts[:, 560 * FS : 580 * FS]
    np.clip(8 * seizure, -2048, 2047, out=seizure)
    assert np.mean(np.abs(seizure) >= 2047) > 0.15
    assert outcome(model, counts)[0] == 3
