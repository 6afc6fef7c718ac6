"""Training: each cell's factor, the weights, the threshold and the confirmation time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.parallel import map_work
from fxdetect._util.progress import progress
from fxdetect.errors import InputError, option, warn
from fxdetect.events import is_seizure
from fxdetect.scoring.alarms import Timeline
from fxdetect.scoring.curves import Counts, Levels, Tally
from fxdetect.seizure.floating.alarms import require_baseline
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.parameters import Timing
from fxdetect.seizure.floating.vote import Confirmation
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.seizure.training.factors import TRIED_FACTORS, choose_factors, training_costs
from fxdetect.seizure.training.feature_series import FeatureSeries
from fxdetect.seizure.training.weights import Flags, Solver, Vote, VoteFit, weights_by_hand
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording, as_recordings

CONFIRM_TIMES_S = (0.0, 2.0, 4.0, 6.0, 8.0, 10.0)

_FLAT = 1e-6  # a feature, in counts, that is no more than the filters' rounding errors


def train(
    recordings: Recording | Sequence[Recording],
    settings: SeizureSettings | None = None,
    *,
    solver: Solver | None = None,
) -> SeizureModel:
    """Train on recordings whose seizures are labelled, reading each once.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        settings: A `SeizureSettings`, or None for the defaults.
        solver: A function `solver(X, y, r)` in place of ridge and lasso. It gets rows of confirmed flags (a
            column for each cell, channel by channel), their targets and their weights, and returns a weight
            for each column.

    Returns a `SeizureModel`. Raises InputError if the recordings do not match each other or the settings, or
    hold nothing to train on.
    """
    recordings = as_recordings(recordings)
    untrained = SeizureModel.untrained(Acquisition.of(recordings), settings or SeizureSettings())
    stretches = read_stretches(untrained, recordings)
    medians = cell_medians(untrained, stretches)
    live = _live_channels(medians)
    names = np.array(untrained.acquisition.channel_names, dtype=object)
    if not live.any():
        raise InputError(
            f"{_named(recordings)}: every channel is flat for half the time or more; choose others"
        )
    if not live.all():
        warn(f"{_named(recordings)}: left out as flat in training: {', '.join(names[~live])}")
        untrained, stretches = _without_flat(untrained, recordings, stretches, live)
    try:
        return fit(untrained, stretches, solver, medians[live])
    except InputError as error:
        raise InputError(f"{_named(recordings)}: {error}") from None


def read_stretches(model: SeizureModel, recordings: Sequence[Recording]) -> list[FeatureSeries]:
    """Each recording's features, once everything that is quick to check has passed."""
    for recording in recordings:
        require_baseline(model, recording)
    labels = sorted({event.label for recording in recordings for event in recording.events})
    if not any(is_seizure(label, model.settings.seizure_labels) for label in labels):
        remedy = f"give the labelled seizures with {option('events', of='read_recording')}"
        if labels:
            remedy += (
                f", or say with {option('seizure_labels')} which label means one: "
                f"{', '.join(map(repr, labels[:10]))}"
            )
        raise InputError(f"{_named(recordings)}: no seizures to train on; {remedy}")
    if model.settings.weights is not None:
        weights_by_hand(model, model.settings.weights)
    return map_work(partial(FeatureSeries.of, model), recordings, label="features")


def cell_medians(model: SeizureModel, stretches: Sequence[FeatureSeries]) -> FloatArray:
    """Channels x features, in counts."""
    medians = [
        np.median(np.concatenate([stretch.features[cell] for stretch in stretches]), overwrite_input=True)
        for cell in range(model.weights.size)
    ]
    return np.array(medians, dtype=np.float64).reshape(model.weights.shape)


def fit(
    model: SeizureModel,
    stretches: Sequence[FeatureSeries],
    solver: Solver | None = None,
    medians: FloatArray | None = None,
) -> SeizureModel:
    """A model with this one's structure, in which everything trained comes from `stretches` alone."""
    settings, shape = model.settings, model.weights.shape
    if solver is not None and (settings.weights is not None or settings.solver == "lasso"):
        raise InputError("a solver function goes with neither lasso nor weights by hand; give one of them")
    _require_material([stretch.timeline for stretch in stretches])
    medians = cell_medians(model, stretches) if medians is None else medians
    floors = settings.floor_share * np.maximum(medians, _FLAT)
    factors = TRIED_FACTORS if settings.factor is None else np.array([settings.factor], dtype=np.float64)
    # A flat channel gets no flags, and so no weight.
    silenced = np.where(_live_channels(medians)[:, None], floors, np.inf).ravel()
    levelled = [(stretch.timeline, stretch.levels(silenced, factors)) for stretch in stretches]

    best: tuple[Vote, VoteFit, float, FloatArray] | None = None
    times = CONFIRM_TIMES_S if settings.confirm_s is None else (settings.confirm_s,)
    with progress("training", len(times)) as advance:
        for confirm_s in times:
            timing = replace(model.timing, n_above=model.steps_in(confirm_s))
            counts = Counts.pooled(_sweep(timing, *each, floors.size, len(factors)) for each in levelled)
            chosen = choose_factors(training_costs(counts, settings), factors)
            problem = VoteFit([_confirmed(timing, *each, chosen) for each in levelled], settings)
            vote = _vote(model, problem, solver)
            if vote.weights.any() and (best is None or vote.cost < best[0].cost):
                best = vote, problem, confirm_s, factors[chosen]
            advance(1)

    if best is None:
        remedy = (
            f"lower {option('lasso')}"
            if settings.lasso
            else "check the labels, or try other channels or features"
        )
        raise InputError(f"no cell got a weight, as none tells the seizures from the rest; {remedy}")
    vote, problem, confirm_s, cell_factors = best
    if settings.solver == "lasso" and settings.lasso is None:
        vote = problem.strongest_lasso(vote.cost)
    if not vote.caught:
        warn("the trained detector catches no seizure in its own training data; check labels and settings")
    return replace(
        model,
        factors=cell_factors.reshape(shape),
        floors=floors * model.unit_scales,
        weights=vote.weights.reshape(shape),
        threshold=vote.threshold,
        confirm_s=confirm_s,
    )


def _sweep(timing: Timing, timeline: Timeline, levels: list[Levels], cells: int, factors: int) -> Counts:
    confirmation, tally = Confirmation(timing, (cells,)), Tally(timeline, cells, factors)
    for block in levels:
        tally.add(confirmation.process(block))
    return tally.counts()


def _confirmed(timing: Timing, timeline: Timeline, levels: list[Levels], chosen: IntArray) -> Flags:
    confirmation, limits = Confirmation(timing, chosen.shape), chosen.astype(np.uint16)[:, None]
    any_raised, raised = [], []
    for block in levels:
        confirmed = confirmation.process(block > limits)
        any_raised.append(confirmed.any(axis=0))
        raised.append(confirmed.compress(any_raised[-1], axis=1))
    return Flags(timeline, np.flatnonzero(np.concatenate(any_raised)), np.concatenate(raised, axis=1))


def _vote(model: SeizureModel, problem: VoteFit, solver: Solver | None) -> Vote:
    if model.settings.weights is not None:
        return problem.with_weights(weights_by_hand(model, model.settings.weights).ravel())
    if solver is not None:
        return problem.solved_by(solver)
    return problem.ridge() if model.settings.lasso is None else problem.lasso(model.settings.lasso)


def _require_material(timelines: Sequence[Timeline]) -> None:
    if not any(np.diff(timeline.seizure_steps).any() for timeline in timelines):
        raise InputError("no seizures to train on, as none covers a step; check their onsets and durations")
    if not any(timeline.hours for timeline in timelines):
        raise InputError(
            "at every moment some channel is missing; "
            f"leave out the worst with {option('channels', of='read_recording')}"
        )


def _live_channels(medians: FloatArray) -> BoolArray:
    return np.asarray((medians > _FLAT).any(axis=1))


def _without_flat(
    model: SeizureModel, recordings: Sequence[Recording], stretches: Sequence[FeatureSeries], live: BoolArray
) -> tuple[SeizureModel, list[FeatureSeries]]:
    old, settings = model.acquisition, model.settings
    acquisition = replace(old, channels=tuple(c for c, kept in zip(old.channels, live, strict=True) if kept))
    if settings.weights is not None:
        weights = weights_by_hand(model, settings.weights)[live]
        names = [f"{c}:{feature}" for c in acquisition.channel_names for feature in settings.feature_names]
        settings = replace(
            settings, weights={n: float(w) for n, w in zip(names, weights.flat, strict=True) if w}
        )
    cells = np.repeat(live, len(model.features))
    kept = [
        replace(
            stretch,
            timeline=replace(stretch.timeline, missing=acquisition.match(recording).missing),
            features=stretch.features[cells],
            baselines=stretch.baselines[cells],
            muted=stretch.muted[live],
        )
        for recording, stretch in zip(recordings, stretches, strict=True)
    ]
    return SeizureModel.untrained(acquisition, settings), kept


def _named(recordings: Sequence[Recording]) -> str:
    return str(recordings[0]) + (f" and {len(recordings) - 1} more" if len(recordings) > 1 else "")
