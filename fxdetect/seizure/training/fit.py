"""Training: reading the recordings, the floors, and then the decision's own part."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect._util.parallel import map_work
from fxdetect._util.wording import listed
from fxdetect.errors import InputError, option, warn
from fxdetect.events import is_seizure
from fxdetect.scoring.alarms import Timeline
from fxdetect.scoring.figures import percent
from fxdetect.seizure.floating.alarms import require_baseline
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.own_features import OwnFeatures, own_features_of, untrained_with
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.seizure.training.feature_series import FeatureSeries, Stretch
from fxdetect.seizure.training.ratio import fit_ratio
from fxdetect.seizure.training.vote import fit_vote
from fxdetect.seizure.training.weights import Solver, by_cell, weights_by_hand
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording, as_recordings

_TRAINERS = {"vote": fit_vote, "ratio": fit_ratio}

_OFTEN_MUTED = 0.1  # of the time
_FLAT = 1e-6  # a feature, in counts, that is no more than the filters' rounding errors
_LEAST_OWN = 1e-30  # a feature of the user's is on no known scale


def train(
    recordings: Recording | Sequence[Recording],
    settings: SeizureSettings | None = None,
    *,
    solver: Solver | None = None,
    own_features: OwnFeatures | None = None,
) -> SeizureModel:
    """Train on recordings whose seizures are labelled, reading each once.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        settings: A `SeizureSettings`, or None for the defaults.
        solver: A function `solver(X, y, r)` in place of ridge and lasso. It gets rows of confirmed flags, or
            of log ratios (a column for each cell, channel by channel), their targets and their weights, and
            returns a weight for each column.
        own_features: Further features, as functions by name. Each gets one channel's windows x samples,
            band-passed and in its unit, and returns a number for each window, positive as a rule. With
            `multirate`, the samples are at the band-pass's rate. Such a model has no file and no firmware.

    Returns a `SeizureModel`. Raises InputError if the recordings do not match each other or the settings, or
    hold nothing to train on.
    """
    recordings = as_recordings(recordings)
    untrained = untrained_with(Acquisition.of(recordings), settings or SeizureSettings(), own_features or {})
    stretches = [Stretch.of(series) for series in read_series(untrained, recordings)]
    medians = cell_medians(untrained, stretches)
    live = _live_channels(medians)
    names = np.array(untrained.acquisition.channel_names, dtype=object)
    muted = np.hstack([each.muted for each in stretches]).mean(axis=1)
    faint = f"if the signal is only faint, lower {option('flat_counts')} or turn off {option('guard')}"
    hint = f"; {faint}" if muted[~live].any() else ""
    if not live.any():
        raise InputError(
            f"{listed(recordings, 1)}: every channel is flat for half the time or more; choose others{hint}"
        )
    if (often := live & (muted > _OFTEN_MUTED)).any():
        shares = ", ".join(
            f"{percent(s, 0)} of {name}" for name, s in zip(names[often], muted[often], strict=True)
        )
        warn(f"{listed(recordings, 1)}: the guard mutes {shares} as flat, railed or missing; {faint}")
    if not live.all():
        warn(f"{listed(recordings, 1)}: left out as flat in training: {', '.join(names[~live])}{hint}")
        untrained, stretches = _without_flat(untrained, recordings, stretches, live)
    try:
        return fit(untrained, stretches, solver, medians[live])
    except InputError as error:
        raise InputError(f"{listed(recordings, 1)}: {error}") from None


def read_series(model: SeizureModel, recordings: Sequence[Recording]) -> list[FeatureSeries]:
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
        raise InputError(f"{listed(recordings, 1)}: no seizures to train on; {remedy}")
    if model.settings.weights is not None:
        weights_by_hand(model, model.settings.weights)
    by_cell(model, model.settings.factors or {}, "factors")
    return map_work(partial(FeatureSeries.of, model), recordings, label="features")


def cell_medians(model: SeizureModel, stretches: Sequence[Stretch]) -> FloatArray:
    """Channels x features, in counts, of the steps that count. 0 if those are no more than half."""
    medians, counting = np.zeros(model.weights.shape), ~np.hstack([each.muted for each in stretches])
    for cell, (row, column) in enumerate(np.ndindex(medians.shape)):
        values = np.concatenate([each.series.features[cell, each.steps] for each in stretches])[counting[row]]
        if 2 * len(values) > counting.shape[1]:
            medians[row, column] = np.median(values, overwrite_input=True)
    return medians


def fit(
    model: SeizureModel,
    stretches: Sequence[Stretch],
    solver: Solver | None = None,
    medians: FloatArray | None = None,
) -> SeizureModel:
    """A model with this one's structure, in which everything trained comes from `stretches` alone."""
    settings = model.settings
    if solver is not None and (settings.weights is not None or settings.solver == "lasso"):
        raise InputError("a solver function goes with neither lasso nor weights by hand; give one of them")
    _require_material([stretch.timeline for stretch in stretches])
    medians = cell_medians(model, stretches) if medians is None else medians
    least = [_FLAT if feature.exponent else _LEAST_OWN for feature in model.features]
    floors = settings.floor_share * np.maximum(medians, least)
    live = _live_channels(medians)
    if not live.all():
        # A channel that is flat in a fold's training part gets no weight.
        silenced = {
            each.series: replace(each.series, muted=each.series.muted | ~live[:, None]) for each in stretches
        }
        stretches = [replace(each, series=silenced[each.series]) for each in stretches]
    floored = replace(model, floors=floors * model.unit_scales)
    trained, threshold = _TRAINERS[settings.decision](floored, stretches, solver)
    if not threshold.caught:
        warn("the trained detector catches no seizure in its own training data; check labels and settings")
    return trained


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
    model: SeizureModel, recordings: Sequence[Recording], stretches: Sequence[Stretch], live: BoolArray
) -> tuple[SeizureModel, list[Stretch]]:
    old, settings = model.acquisition, model.settings
    acquisition = replace(old, channels=tuple(c for c, kept in zip(old.channels, live, strict=True) if kept))
    names = [f"{c}:{feature.name}" for c in acquisition.channel_names for feature in model.features]

    def on_the_rest(setting: str) -> dict[str, float] | None:
        if (given := getattr(settings, setting)) is None:
            return None
        return {
            n: float(v) for n, v in zip(names, by_cell(model, given, setting)[live].flat, strict=True) if v
        }

    settings = replace(settings, weights=on_the_rest("weights"), factors=on_the_rest("factors"))
    kept = []
    for recording, stretch in zip(recordings, stretches, strict=True):
        timeline = replace(stretch.timeline, missing=acquisition.match(recording).missing)
        kept.append(Stretch.of(replace(stretch.series.only(live), timeline=timeline)))
    return untrained_with(acquisition, settings, own_features_of(model)), kept
