"""From per-step decisions to times, events and measures, for a model and a design alike."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect.detector.base import Detection
from fxdetect.errors import InputError, option, warn
from fxdetect.events import Event, is_seizure, warn_of_doubtful_labels
from fxdetect.scoring.alarms import AlarmScore, Timeline, measure_steps
from fxdetect.scoring.spans import tidy
from fxdetect.seizure.floating.parameters import SeizureParameters
from fxdetect.signals.recording import Recording

Traces = Mapping[str, NDArray[Any]]

_ALWAYS_KEPT = ("score", "detection", "alarm")
_TRACED = ("features", "baseline", "confirmed", "evidence", "muted")  # those that the decision has


def require_baseline(model: SeizureParameters, recording: Recording) -> None:
    """Refuse a recording that ends before anything can be flagged."""
    needed_s = model.timing.warm_up / model.acquisition.fs
    if model.acquisition.match(recording).n_samples < model.timing.warm_up:
        raise InputError(
            f"{recording}: {recording.duration:g} s is too short for a baseline; "
            f"the detector needs at least {needed_s:.1f} s"
        )


def step_times(model: SeizureParameters, recording: Recording) -> FloatArray:
    """The end of each step's window, in the file's seconds."""
    timing = model.timing
    ends = np.arange(timing.window, model.acquisition.match(recording).n_samples + 1, timing.step)
    return np.asarray(recording.start_s + ends / model.acquisition.fs)


def seizures_in(model: SeizureParameters, recording: Recording) -> FloatArray:
    """Onsets and ends, n x 2. Seizures that touch are one, and those beyond the samples are left out."""
    also = model.settings.seizure_labels
    remedy = f"training with {option('seizure_labels')}"
    warn_of_doubtful_labels(recording, (event.label for event in recording.events), also, remedy)
    labelled = tidy(event for event in recording.events if is_seizure(event.label, also))
    onsets, ends = labelled.T
    present = ((ends > recording.start_s) | (onsets == recording.start_s)) & (onsets < recording.end_s)
    if not present.all():
        warn(f"{recording}: {np.sum(~present)} seizures lie outside its samples, and are left out")
    return np.asarray(labelled[present])


def timeline_of(model: SeizureParameters, recording: Recording) -> Timeline:
    """The recording's steps and seizures, with a warning of any seizure that no detector could catch."""
    timeline = Timeline(
        time=step_times(model, recording),
        seizures=seizures_in(model, recording),
        span=(recording.start_s, recording.end_s),
        missing=model.acquisition.match(recording).missing,
        hold_steps=model.timing.hold_steps,
    )
    for (onset, _), (first, stop) in zip(timeline.seizures, timeline.seizure_steps, strict=True):
        if first == stop or stop <= model.timing.block_steps:
            why = (
                "is shorter than a step"
                if stop > model.timing.block_steps
                else "ends before the first baseline"
            )
            warn(f"{recording}: the seizure at {onset:g} s {why}, so it cannot be caught")
    return timeline


def detect_with(
    model: SeizureParameters, recording: Recording, blocks: Iterable[Traces], trace: bool
) -> Detection:
    """Gather `blocks`, each like a result of `SeizureReference.decide`, keeping only what was asked for."""
    require_baseline(model, recording)
    steps = len(step_times(model, recording))
    traces: dict[str, NDArray[Any]] = {}
    done = 0
    for block in blocks:
        for name in [*_ALWAYS_KEPT, *(name for name in _TRACED if trace and name in block)]:
            values = np.moveaxis(block[name], -1, 0)
            if name not in traces:
                traces[name] = np.empty((steps, *values.shape[1:]), values.dtype)
            traces[name][done : done + len(values)] = values
        done += len(block["score"])
    return detection_from(model, recording, traces)


def detection_from(model: SeizureParameters, recording: Recording, traces: Traces) -> Detection:
    """`traces` has steps first. Its `features` and `baseline` are steps x channels x features, in counts."""
    time = step_times(model, recording)
    converted = dict(traces) | {name: np.asarray(traces[name], np.bool_) for name in ("detection", "alarm")}
    exponents = [feature.exponent for feature in model.features]
    ratios = np.abs(np.asarray(model.acquisition.unit_ratio(recording)))[:, None] ** exponents
    for name in {"features", "baseline"} & traces.keys():
        converted[name] = traces[name] * (model.unit_scales * ratios)
    return Detection(_events(model, recording, time, converted["detection"]), time, converted)


def _events(
    model: SeizureParameters, recording: Recording, time: FloatArray, detection: NDArray[Any]
) -> tuple[Event, ...]:
    """Detections less than a hold time apart are one event. A decision stands until the next step."""
    detecting = np.flatnonzero(detection)
    if not len(detecting):
        return ()
    breaks = np.flatnonzero(np.diff(detecting) >= max(2, model.timing.hold_steps))
    onsets, lasts = time[detecting[np.r_[0, breaks + 1]]], time[detecting[np.r_[breaks, -1]]]
    ends = np.minimum(lasts + model.timing.step / model.acquisition.fs, recording.end_s)
    return tuple(
        Event(float(onset), max(0.0, float(end - onset)), "sz")
        for onset, end in zip(onsets, ends, strict=True)
    )


def measure(
    model: SeizureParameters, recording: Recording, time: FloatArray, detection: NDArray[Any]
) -> AlarmScore:
    """Measure one decision a step, the detector's or one cell's confirmed flag, against the seizures.

    Args:
        model: Gives the timing, and the labels that mean a seizure.
        recording: Gives the labelled seizures.
        time: The time of each step, in the file's seconds.
        detection: True or false for each step.

    Returns the measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if the recording
    does not suit the model.
    """
    return measure_steps(replace(timeline_of(model, recording), time=time), np.asarray(detection, np.bool_))
