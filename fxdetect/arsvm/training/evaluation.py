"""A model or a design against labelled recordings, each read once and in blocks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.parallel import map_work
from fxdetect.arsvm.floating.labeller import Labeller
from fxdetect.arsvm.floating.labelling import Labelling, joined
from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.arsvm.training.examples import centred, clear_of_events
from fxdetect.arsvm.training.results import ArSvmEvaluation, CertaintyCurve, Confusion, EventCount
from fxdetect.errors import warn
from fxdetect.events import Event
from fxdetect.scoring.agreement import Agreement, score_agreement
from fxdetect.scoring.spans import as_spans, overlaps, tidy
from fxdetect.signals.recording import Recording, as_recordings

_BASELINE_PITCH = 4  # in windows, between the baseline windows that are tested in a long gap


@dataclass(frozen=True, kw_only=True, eq=False)
class _Judged:
    known: IntArray
    given: IntArray
    events: tuple[Event, ...]
    windows: int
    same_as_model: int


def evaluate(detector: Labeller, recordings: Recording | Sequence[Recording]) -> ArSvmEvaluation:
    """Measure recall on windows of known class, and the events and agreement of the sliding windows.

    Args:
        detector: An `ArSvmModel` or an `ArSvmDesign`.
        recordings: One `Recording` or several. Events of other labels than the classes count as none.

    Returns the measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if a recording
    does not suit the model.
    """
    several, model = as_recordings(recordings), _model(detector)
    judged = map_work(partial(_judge, detector), several, label="evaluating")
    detected = [some.events for some in judged]
    labelled = [[e for e in r.events if e.end >= r.start_s and e.onset < r.end_s] for r in several]
    counts = {
        name: _count(name, labelled, detected) for name in model.classes if name != model.settings.baseline
    }
    if not any(count.labelled for count in counts.values()):
        warn(f"no event is labelled {' or '.join(map(repr, counts))}, so all detections count as false")
    known, given = np.concatenate([(some.known, some.given) for some in judged], axis=1)
    windows = sum(some.windows for some in judged)
    return ArSvmEvaluation(
        confusion=Confusion.of(model.classes, model.labels, known, given),
        events=counts,
        agreement=_agreement(model, several, detected),
        windows=windows,
        same_as_model=None if detector is model else sum(some.same_as_model for some in judged) / windows,
        training=model.training,
    )


def agreement_by_certainty(model: ArSvmModel, recordings: Recording | Sequence[Recording]) -> CertaintyCurve:
    """Try the model's policy, or else the threshold policy, at certainties from 0 to 1 by 0.1.

    Args:
        model: A trained `ArSvmModel`.
        recordings: One `Recording` or several, with their labelled events.

    Returns a curve with `.certainty`, `.agreement` (a share of the time) and the `.best` certainty. Raises
    InputError if a recording does not suit the model.
    """
    several, thresholds = as_recordings(recordings), np.arange(11) / 10
    policy = replace(model.policy, rule="unknown" if model.policy.rule == "unknown" else "threshold")
    labellings = [model.label_recording(recording, details=False) for recording in several]
    plain = [replace(labelling, codes=labelling.top_two[:, 0]) for labelling in labellings]
    scores = [
        _agreement(model, several, [replace(policy, certainty=threshold)(some).events() for some in plain])
        for threshold in thresholds
    ]
    return CertaintyCurve(thresholds, np.array([score.total for score in scores]), scores[0].total_if_empty)


def as_scored(model: ArSvmModel, events: Iterable[Event]) -> list[Event]:
    """Those of the model's classes. An instant takes no time to agree on, so it lasts for one window."""
    window_s = model.framing.window_s
    return [
        event if event.duration else Event(event.onset - window_s / 2, window_s, event.label)
        for event in events
        if event.label in model.classes
    ]


def _model(detector: Labeller) -> ArSvmModel:
    return getattr(detector, "model", detector)  # type: ignore[arg-type]


def _judge(detector: Labeller, recording: Recording) -> _Judged:
    model, framing = _model(detector), detector.framing
    time = framing.middles(recording)
    starts, known = known_windows(model, recording)
    slider, picker = Cutter(framing.window, framing.slide), Cutter(framing.window, starts)
    slid: list[Labelling] = []
    given = [np.empty(0, np.int64)]
    blocks, classify = detector.run_on(recording)
    for block in blocks:
        slid += [joined([classify(batch)], details=False) for batch in slider.process(block)]
        given += [classify(batch).codes for batch in picker.process(block)]
    labelling = detector.in_time(joined(slid, details=False), time)
    theirs = labelling if detector is model else model.label_recording(recording, details=False)
    return _Judged(
        known=known,
        given=np.concatenate(given),
        events=labelling.events(),
        windows=len(time),
        same_as_model=int(np.count_nonzero(labelling.codes == theirs.codes)),
    )


def known_windows(model: ArSvmModel, recording: Recording) -> tuple[IntArray, IntArray]:
    """Their starts, rising, and their classes."""
    framing, recording, found = model.framing, model.acquisition.match(recording), []
    for name in model.classes:
        starts = centred(framing, recording, name)
        if name == model.settings.baseline and not len(starts):
            starts = _spread(clear_of_events(framing, recording), _BASELINE_PITCH * framing.window)
        found.append(starts)
    starts, codes = np.concatenate(found), np.repeat(np.arange(len(found)), [len(some) for some in found])
    order = np.argsort(starts, kind="stable")
    return starts[order], codes[order]


def _spread(runs: IntArray, pitch: int) -> IntArray:
    """Starts `pitch` apart, centred in each run. A short run gives its middle."""
    spread = [np.arange(first + (last - first) % pitch // 2, last + 1, pitch) for first, last in runs]
    return np.concatenate([np.empty(0, np.int64), *spread])


def _agreement(
    model: ArSvmModel, recordings: Sequence[Recording], detected: Sequence[Iterable[Event]]
) -> Agreement:
    pairs = [
        (as_scored(model, recording.events), events, (recording.start_s, recording.end_s))
        for recording, events in zip(recordings, detected, strict=True)
    ]
    settings = model.settings
    return score_agreement(pairs, tolerance_s=settings.agreement_tolerance_s, blank=(settings.baseline,))


def _count(name: str, labelled: Sequence[Iterable[Event]], detected: Sequence[Iterable[Event]]) -> EventCount:
    found, true = [], []
    for both in zip(labelled, detected, strict=True):
        truth, guess = ([event for event in events if event.label == name] for events in both)
        found += _overlapping(truth, guess)
        true += _overlapping(guess, truth)
    return EventCount(labelled=len(found), found=sum(found), detected=len(true), false=len(true) - sum(true))


def _overlapping(events: Sequence[Event], others: Sequence[Event]) -> list[bool]:
    return [bool(some) for some in overlaps(tidy(others), as_spans(events))]
