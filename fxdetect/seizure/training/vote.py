"""Training the vote: each cell's factor, the weights, the threshold and the confirmation time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.progress import progress
from fxdetect.scoring.curves import Counts, Levels, Tally
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.parameters import Timing
from fxdetect.seizure.floating.vote import Confirmation
from fxdetect.seizure.training.factors import TRIED_FACTORS, choose_factors, flag_levels
from fxdetect.seizure.training.feature_series import Stretch
from fxdetect.seizure.training.thresholds import Threshold, training_costs
from fxdetect.seizure.training.vote_weights import Flags, VoteFit, Weighting
from fxdetect.seizure.training.weights import Solver, by_cell, no_weights, weights_by_hand

CONFIRM_TIMES_S = (0.0, 2.0, 4.0, 6.0, 8.0, 10.0)

_SAFE_CONFIRM_S = 4.0


def fit_vote(
    model: SeizureModel, stretches: Sequence[Stretch], solver: Solver | None
) -> tuple[SeizureModel, Threshold]:
    """`model` has its floors."""
    settings, shape = model.settings, model.weights.shape
    given = by_cell(model, settings.factors or {}, "factors").ravel()
    given[given == 0] = settings.factor or 0
    factors = np.union1d(given[given > 0], [] if given.all() else TRIED_FACTORS)
    levelled = _levelled(model, stretches, factors)

    best: tuple[Weighting, VoteFit, float, FloatArray] | None = None
    times = _confirm_times(stretches) if settings.confirm_s is None else (settings.confirm_s,)
    # One false alarm more or less is chance, and no reason to confirm for longer.
    chance = settings.false_alarm_cost / sum(each.timeline.hours for each in stretches) + 1e-9
    with progress("training", len(times)) as advance:
        for confirm_s in times:
            timing = replace(model.timing, n_above=model.steps_in(confirm_s))
            counts = Counts.pooled(
                _sweep(timing, *each, model.weights.size, len(factors)) for each in levelled
            )
            chosen = choose_factors(training_costs(counts, settings), factors)
            chosen[given > 0] = np.searchsorted(factors, given[given > 0])
            problem = VoteFit([_confirmed(timing, *each, chosen) for each in levelled], settings)
            vote = _vote(model, problem, solver)
            if vote.weights.any() and (best is None or vote.cost < best[0].cost - chance):
                best = vote, problem, confirm_s, factors[chosen]
            if best and best[0].cost <= chance:
                break
            advance(1)

    if best is None:
        raise no_weights(settings)
    vote, problem, confirm_s, cell_factors = best
    if settings.solver == "lasso" and settings.lasso is None:
        vote = problem.strongest_lasso(vote.cost)
    trained = replace(
        model,
        factors=cell_factors.reshape(shape),
        weights=vote.weights.reshape(shape),
        threshold=vote.threshold.value,
        confirm_s=confirm_s,
    )
    return trained, vote.threshold


def _confirm_times(stretches: Sequence[Stretch]) -> tuple[float, ...]:
    """Short times fit a training set as well as any, and then fail. Only short seizures get them."""
    length = np.median(np.concatenate([np.diff(each.timeline.seizures) for each in stretches]))
    least = max(time for time in CONFIRM_TIMES_S if time <= min(_SAFE_CONFIRM_S, length / 3))
    return tuple(time for time in CONFIRM_TIMES_S if time >= least)


def _levelled(
    model: SeizureModel, stretches: Sequence[Stretch], factors: FloatArray
) -> list[tuple[Stretch, list[Levels]]]:
    """For each stretch, block by block, cells x steps: how many of the rising `factors` raise the flag."""
    timing, floors = model.timing, model.floors_in_counts.reshape(-1, 1)
    baselines = {
        series: np.maximum(series.baselines(timing, lambda values: values), floors)
        for series in {each.series for each in stretches}
    }
    return [
        (
            each,
            [
                flag_levels(*each.against(baselines[each.series], timing, steps), factors)
                for steps in each.series.blocks(each.steps)
            ],
        )
        for each in stretches
    ]


def _sweep(timing: Timing, stretch: Stretch, levels: list[Levels], cells: int, factors: int) -> Counts:
    confirmation, tally = Confirmation(timing, (cells,)), Tally(stretch.timeline, cells, factors)
    for block in levels:
        tally.add(confirmation.process(block))
    return tally.counts()


def _confirmed(timing: Timing, stretch: Stretch, levels: list[Levels], chosen: IntArray) -> Flags:
    confirmation, limits = Confirmation(timing, chosen.shape), chosen.astype(np.uint16)[:, None]
    any_raised, raised = [], []
    for block in levels:
        confirmed = confirmation.process(block > limits)
        any_raised.append(confirmed.any(axis=0))
        raised.append(confirmed.compress(any_raised[-1], axis=1))
    steps = np.flatnonzero(np.concatenate(any_raised))
    # Windows that still touch a seizure are no background.
    background = stretch.background(timing, margin=timing.window_steps)
    return Flags(stretch.timeline, steps, np.concatenate(raised, axis=1), background)


def _vote(model: SeizureModel, problem: VoteFit, solver: Solver | None) -> Weighting:
    if model.settings.weights is not None:
        return problem.with_weights(weights_by_hand(model, model.settings.weights).ravel())
    if solver is not None:
        return problem.solved_by(solver)
    return problem.ridge() if model.settings.lasso is None else problem.lasso(model.settings.lasso)
