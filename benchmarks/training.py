"""Seizure training against one float detection pass over the same data, in CPU time."""

from dataclasses import replace

import numpy as np

from benchmarks.common import best_seconds, data_folder, show
from fxdetect.io import read_recording
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.seizure.synthetic import synthetic_recording
from fxdetect.seizure.training.fit import train
from fxdetect.signals.sources import ArraySource


def in_memory(recording):
    """Reading a file costs both sides alike, which would flatter the ratio."""
    return replace(recording, source=ArraySource(recording.counts(0, recording.n_samples).astype(np.int32)))


def compare(name, recording):
    model = train([recording])
    training, lasso, ratio, detection = best_seconds(
        lambda: train([recording]),
        lambda: train([recording], SeizureSettings(solver="lasso")),
        lambda: train([recording], SeizureSettings(decision="ratio")),
        lambda: model.detect(recording),
        repeats=5,
    )
    print(
        f"{name}: {len(recording.channels)} channels, {recording.fs:g} Hz, {recording.duration / 60:.0f} min"
    )
    show("one detection pass", 1000 * detection, "ms")
    show("training over detection", training / detection, "times", at_most=3)
    show("the same with lasso", lasso / detection, "times")
    show("the same with the ratio decision", ratio / detection, "times")


def main():
    compare("synthetic", synthetic_recording(channels=16, duration_s=3600))
    for name in ("chb01_train.edf", "siena_pn00.edf"):
        compare(name, in_memory(read_recording(data_folder() / "seizure" / name)))
