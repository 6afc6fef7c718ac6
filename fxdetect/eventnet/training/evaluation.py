"""A model against labelled recordings, and cross-validation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxdetect.errors import InputError, option, warn
from fxdetect.eventnet.floating.decoding import Sweep, above
from fxdetect.eventnet.floating.model import EventNetModel
from fxdetect.eventnet.training import splitting
from fxdetect.eventnet.training.choices import tell_of_channels, with_targets
from fxdetect.eventnet.training.fit import train
from fxdetect.eventnet.training.results import EventNetEvaluation
from fxdetect.eventnet.training.thresholds import CANDIDATES, by_threshold, score, worth_scoring
from fxdetect.events import Event
from fxdetect.scoring.iou import Pair, PrecisionRecallCurve
from fxdetect.signals.recording import Recording, as_recordings

IOUS = (0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Judged:
    """One recording's events, those reported, and those that each of the candidate thresholds would give."""

    true: Sequence[Event]
    found: Sequence[Event]
    sweep: Sweep


def evaluate(model: EventNetModel, recordings: Recording | Iterable[Recording]) -> EventNetEvaluation:
    """Match the events found to those of the model's classes, one to one by IoU.

    Args:
        model: A trained `EventNetModel`.
        recordings: One `Recording` or several, with their labelled events.

    Returns the measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if torch is
    missing, or a recording does not suit the model.
    """
    labelled = _labelled(model, recordings)
    if not any(recording.events for recording in labelled):
        warn(
            f"{labelled[0]}: has no event of the model's classes, so all found count as false; "
            f"give {option('events', of='read_recording')}"
        )
    tell_of_channels(model.settings, labelled, model.acquisition.channel_names)
    return _combined(model, list(zip(map(str, labelled), _judged(model, labelled), strict=True)))


def cross_validate(
    model: EventNetModel,
    recordings: Recording | Iterable[Recording],
    folds: int = 5,
    in_time_order: bool = False,
) -> EventNetEvaluation:
    """Train afresh for each fold, with the model's channels and settings, and pool what the folds find.

    Args:
        model: Gives the channels and the settings.
        recordings: One `Recording` or several, with their labelled events.
        folds: The number of folds, at least 2. Each is an unbroken part of the recordings, end to end.
        in_time_order: Train only on what comes before each fold; give the recordings in that order.

    Returns the measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if torch is
    missing, or the recordings do not suit the model or have too few separate events.
    """
    if folds < 2:
        raise InputError(f"cross-validation needs at least 2 folds, not {folds}")
    backbone = model.own_backbone()
    labelled = [model.acquisition.match(recording) for recording in _labelled(model, recordings)]
    stretches = splitting.fold_edges(labelled, folds + in_time_order)
    if len(stretches) < folds + in_time_order:
        raise InputError(
            f"{folds} folds need {folds + in_time_order} separate events; ask for fewer, or add recordings"
        )
    parts = []
    for number, (start, end) in enumerate(stretches[in_time_order:], 1):
        seen = splitting.between(labelled, stretches[0][0], start)
        if not in_time_order:
            seen += splitting.between(labelled, end, stretches[-1][1])
        present = {event.label for recording in seen for event in recording.events}
        settings = replace(model.settings, classes=tuple(c for c in model.classes if c in present))
        trained = train(seen, settings, backbone=backbone)
        judged = _judged(trained, splitting.between(labelled, start, end))
        parts.append((str(number), [lane for own in judged for lane in own]))
    return replace(_combined(model, parts), folds=folds, in_time_order=in_time_order)


def _labelled(model: EventNetModel, recordings: Recording | Iterable[Recording]) -> list[Recording]:
    return [with_targets(recording, model.settings) for recording in as_recordings(recordings)]


def _judged(model: EventNetModel, recordings: Sequence[Recording]) -> list[list[Judged]]:
    """Each lane of each recording."""
    network = model.network()

    def judge(lane: Recording) -> Judged:
        reader, signals = model.reader(lane), model.signals(network, lane)
        if model.settings.highest:
            found = reader.events(signals, model.threshold)
            return Judged(lane.events, found, {level: above(found, level) for level in CANDIDATES})
        sweep = reader.sweep(signals, [model.threshold, *CANDIDATES], worth_scoring(lane))
        return Judged(lane.events, sweep[model.threshold], sweep)

    return [[*map(judge, model.lanes(recording))] for recording in recordings]


def _combined(model: EventNetModel, parts: Sequence[tuple[str, Sequence[Judged]]]) -> EventNetEvaluation:
    iou = model.settings.iou_threshold
    judged = [one for _, own in parts for one in own]
    by_iou = {level: score(_pairs(judged), level) for level in sorted({iou, *IOUS})}
    return EventNetEvaluation(
        score=by_iou[iou],
        curve=_curve(judged, iou),
        by_iou=tuple(by_iou.values()),
        by_class=tuple((label, score(_pairs(judged, label), iou)) for label in model.classes),
        by_part=tuple((name, score(_pairs(own), iou)) for name, own in parts),
    )


def _pairs(judged: Sequence[Judged], label: str | None = None) -> list[Pair]:
    def chosen(events: Sequence[Event]) -> list[Event]:
        return [event for event in events if label in (None, event.label)]

    return [(chosen(one.true), chosen(one.found)) for one in judged]


def _curve(judged: Sequence[Judged], iou: float) -> PrecisionRecallCurve:
    """Scored afresh at each threshold, since the epoch method's events change shape with it."""
    scores = by_threshold([one.true for one in judged], [one.sweep for one in judged], iou)
    rows = [(level, at.precision, at.recall, at.f1) for level, at in scores.items() if at.hypotheses]
    return PrecisionRecallCurve(*np.array(rows[::-1]).reshape(-1, 4).T)
