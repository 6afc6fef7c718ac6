"""From per-step decisions to times, events and measures, for a model and a design alike."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._arrays import FloatArray
from fxdetect.detector import Detection
from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.recording import Recording
from fxdetect.seizure.model import SeizureModel

Traces = Mapping[str, NDArray[Any]]

_DECISIONS = ("score", "detection", "alarm")
_PER_CELL = ("features", "baseline", "confirmed")


def named(recording: Recording) -> str:
    return str(recording.path or "the recording")


def require_baseline(model: SeizureModel, recording: Recording) -> None:
    """Refuse a recording that ends before anything can be flagged."""
    needed_s = model.timing.warm_up / model.acquisition.fs
    if model.acquisition.match(recording).n_samples < model.timing.warm_up:
        raise InputError(
            f"{named(recording)}: {recording.duration:g} s is too short for a baseline; "
            f"the detector needs at least {needed_s:.1f} s"
        )


def step_times(model: SeizureModel, recording: Recording) -> FloatArray:
    """The end of each step's window, in the file's seconds."""
    timing = model.timing
    ends = np.arange(timing.window, recording.n_samples + 1, timing.step)
    return np.asarray(recording.start_s + ends / model.acquisition.fs)


def detect_with(
    model: SeizureModel, recording: Recording, blocks: Iterable[Traces], trace: bool
) -> Detection:
    """Gather `blocks`, each like a result of `SeizureReference.decide`, keeping only what was asked for."""
    require_baseline(model, recording)
    steps = len(step_times(model, recording))
    traces: dict[str, NDArray[Any]] = {}
    done = 0
    for block in blocks:
        for name in _DECISIONS + _PER_CELL if trace else _DECISIONS:
            values = np.moveaxis(block[name], -1, 0)
            if name not in traces:
                traces[name] = np.empty((steps, *values.shape[1:]), values.dtype)
            traces[name][done : done + len(values)] = values
        done += len(block["score"])
    return detection_from(model, recording, traces)


def detection_from(model: SeizureModel, recording: Recording, traces: Traces) -> Detection:
    """`traces` has steps first. Its `features` and `baseline` are steps x channels x features, in counts."""
    time = step_times(model, recording)
    converted = dict(traces) | {name: np.asarray(traces[name], np.bool_) for name in ("detection", "alarm")}
    exponents = [feature.exponent for feature in model.features]
    ratios = np.abs(np.asarray(model.acquisition.unit_ratio(recording)))[:, None] ** exponents
    for name in {"features", "baseline"} & traces.keys():
        converted[name] = traces[name] * (model.unit_scales * ratios)
    return Detection(_events(model, recording, time, converted["detection"]), time, converted)


def _events(
    model: SeizureModel, recording: Recording, time: FloatArray, detection: NDArray[Any]
) -> tuple[Event, ...]:
    """Detections less than a hold time apart are one event. A decision stands until the next step."""
    detecting = np.flatnonzero(detection)
    if not len(detecting):
        return ()
    breaks = np.flatnonzero(np.diff(detecting) >= max(2, model.timing.hold_steps))
    onsets, lasts = time[detecting[np.r_[0, breaks + 1]]], time[detecting[np.r_[breaks, -1]]]
    ends = np.minimum(
        lasts + model.timing.step / model.acquisition.fs, recording.start_s + recording.duration
    )
    return tuple(
        Event(float(onset), max(0.0, float(end - onset)), "sz")
        for onset, end in zip(onsets, ends, strict=True)
    )
