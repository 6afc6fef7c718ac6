"""Cross-validation: features and baselines from whole recordings, all else from the training folds alone."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fxdetect._util.progress import progress
from fxdetect.errors import InputError, messages_held, note
from fxdetect.scoring.alarms import AlarmScore, Timeline, measure_steps
from fxdetect.scoring.curves import OperatingCurve, ScoreTrace, score_curve
from fxdetect.seizure.floating.alarms import seizures_in
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.own_features import own_features_of, untrained_with
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.seizure.training.feature_series import FeatureSeries, Stretch
from fxdetect.seizure.training.fit import fit, read_series
from fxdetect.seizure.training.results import CrossValidation, Fold
from fxdetect.seizure.training.weights import Solver
from fxdetect.signals.recording import Recording, as_recordings

_USUAL_FOLDS = 5
_SHORTEST_CHUNK_S = 30.0  # unless the user asks for less


class Chunk(NamedTuple):
    recording: int
    start_s: float
    end_s: float
    seizures: int


Split = tuple[list[Chunk], list[Chunk]]  # training, validation


def cross_validate(
    model: SeizureModel,
    recordings: Recording | Sequence[Recording],
    folds: int = _USUAL_FOLDS,
    in_time_order: bool = False,
    *,
    solver: Solver | None = None,
) -> CrossValidation:
    """Train afresh for each fold, with the model's channels and settings.

    Args:
        model: Gives the channels and the settings.
        recordings: One `Recording` or several, with their labelled events.
        folds: The number of folds, at least 2.
        in_time_order: Validate each fold on later data than all that it trained on; give the recordings in
            that order. Otherwise chunks are shuffled.
        solver: As for `train`.

    Returns the folds' measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if the
    recordings do not suit the model, or a fold cannot be made or trained.
    """
    if folds < 2:
        raise InputError(f"cross-validation needs at least 2 folds, not {folds}")
    recordings = as_recordings(recordings)
    untrained = untrained_with(model.acquisition, model.settings, own_features_of(model))
    series = read_series(untrained, recordings)
    splits = _splits([each.timeline for each in series], model.settings, folds, in_time_order)
    done = []
    with progress("cross-validating", folds) as advance:
        for number, split in enumerate(splits, 1):
            try:
                done.append(run_fold(untrained, series, split, solver))
            except InputError as error:
                raise InputError(f"fold {number}: {error}") from None
            advance(1)
    return CrossValidation(tuple(done), in_time_order)


def held_out(model: SeizureModel, recordings: Sequence[Recording]) -> CrossValidation | None:
    """With a fold for each seizure, up to five. None if the recordings allow none."""
    try:
        # Training has said what there is to say of these recordings.
        with messages_held():
            seizures = sum(len(seizures_in(model, recording)) for recording in recordings)
            return cross_validate(model, recordings, min(seizures, _USUAL_FOLDS)) if seizures > 1 else None
    except InputError as error:
        note(f"there is no held-out estimate: {error}")
        return None


def _splits(
    timelines: Sequence[Timeline], settings: SeizureSettings, folds: int, in_time_order: bool
) -> list[Split]:
    """Chunks are halved for as long as they are too few."""
    tried = settings
    while True:
        chunks = [chunk for i, timeline in enumerate(timelines) for chunk in cut_chunks(i, timeline, tried)]
        try:
            splits = (
                ordered_splits(chunks, folds) if in_time_order else shuffled_splits(chunks, folds, tried.seed)
            )
        except InputError:
            if tried.chunk_s / 2 < _SHORTEST_CHUNK_S:
                raise
            tried = replace(tried, chunk_s=tried.chunk_s / 2)
        else:
            if tried is not settings:
                note(f"chunks are shortened to {tried.chunk_s:g} s, to have enough for {folds} folds")
            return splits


def cut_chunks(recording: int, timeline: Timeline, settings: SeizureSettings) -> list[Chunk]:
    """A chunk grows so as not to split a seizure, nor part it from a detection that outlasts it."""
    start_s, end_s = timeline.span
    shortest = max(settings.chunk_s, 2 * (settings.window_s + settings.step_s))
    onsets, ends = timeline.seizures.T
    clear_after = np.minimum(ends + settings.hold_s, (ends + np.r_[onsets[1:], np.inf]) / 2)
    edges = [start_s]
    while edges[-1] < end_s:
        edge = edges[-1] + shortest
        edge = float(clear_after[onsets < edge].max(initial=edge))
        edges.append(edge if edge <= end_s - shortest / 2 else end_s)
    return [Chunk(recording, *span, len(timeline.part(*span)[1].seizures)) for span in pairwise(edges)]


def shuffled_splits(chunks: Sequence[Chunk], folds: int, seed: int) -> list[Split]:
    """Chunks with seizures are dealt first, so that the folds share them evenly."""
    _require_chunks(len(chunks), folds, "the recordings make")
    if sum(chunk.seizures > 0 for chunk in chunks) < 2:
        raise InputError(
            "cross-validation needs seizures in at least 2 chunks, or one fold has none to train on; "
            "add recordings with seizures"
        )
    shuffled = [chunks[i] for i in np.random.default_rng(seed).permutation(len(chunks))]
    deck = sorted(shuffled, key=lambda chunk: not chunk.seizures)
    return [(sorted(set(chunks) - set(deck[k::folds])), sorted(deck[k::folds])) for k in range(folds)]


def ordered_splits(chunks: Sequence[Chunk], folds: int) -> list[Split]:
    """The first part only trains, and reaches at least to the first seizure."""
    to_seizure = next((i + 1 for i, chunk in enumerate(chunks) if chunk.seizures), len(chunks))
    first = max(to_seizure, len(chunks) // (folds + 1))
    _require_chunks(len(chunks) - first, folds, "after the first seizure there are")
    edges = [first + (len(chunks) - first) * k // folds for k in range(folds + 1)]
    return [(list(chunks[:start]), list(chunks[start:stop])) for start, stop in pairwise(edges)]


def run_fold(
    untrained: SeizureModel, series: Sequence[FeatureSeries], split: Split, solver: Solver | None = None
) -> Fold:
    training, validation = map(_joined, split)
    model = fit(untrained, [Stretch.of(series[c.recording], (c.start_s, c.end_s)) for c in training], solver)
    decided = {
        number: series[number].decide(model) for number in {c.recording for c in training + validation}
    }

    def judged(chunks: Sequence[Chunk]) -> tuple[AlarmScore, OperatingCurve]:
        alarms, traces = [], []
        for chunk in chunks:
            steps, timeline = series[chunk.recording].timeline.part(chunk.start_s, chunk.end_s)
            score, detection = decided[chunk.recording]
            alarms.append(measure_steps(timeline, detection[steps]))
            traces.append(ScoreTrace.of(timeline, score[steps]))
        return AlarmScore.pooled(alarms), score_curve(traces)

    (seen, seen_curve), (unseen, unseen_curve) = judged(training), judged(validation)
    return Fold(
        model=model,
        held_out=tuple((chunk.recording, chunk.start_s, chunk.end_s) for chunk in validation),
        training=seen,
        validation=unseen,
        training_curve=seen_curve,
        validation_curve=unseen_curve,
    )


def _require_chunks(count: int, folds: int, where: str) -> None:
    if count < folds:
        raise InputError(
            f"{folds} folds need as many chunks, and {where} {count}; ask for fewer folds, or add recordings"
        )


def _joined(chunks: Sequence[Chunk]) -> list[Chunk]:
    """Neighbours as one, so that runs and hold times carry on between them."""
    joined: list[Chunk] = []
    for chunk in chunks:
        if joined and (joined[-1].recording, joined[-1].end_s) == (chunk.recording, chunk.start_s):
            joined[-1] = joined[-1]._replace(end_s=chunk.end_s, seizures=joined[-1].seizures + chunk.seizures)
        else:
            joined.append(chunk)
    return joined
