"""From labelled recordings to a model."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fxdetect.errors import InputError, note, option, warn
from fxdetect.eventnet.floating.extra import require_torch
from fxdetect.eventnet.floating.lanes import lanes
from fxdetect.eventnet.floating.model import EventNetModel, new_network
from fxdetect.eventnet.floating.weights import StoredTensor
from fxdetect.eventnet.settings import POOL, EventNetSettings
from fxdetect.eventnet.training import choices, examples
from fxdetect.eventnet.training.splitting import held_out
from fxdetect.eventnet.training.thresholds import best_threshold
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording, as_recordings

_USUAL_BATCH = 16
_USUAL_BATCH_VALUES = 1 << 19
_MAX_BATCH_ACTIVATIONS = 1 << 31  # samples x channels x width; training keeps about 8 bytes for each


def train(
    recordings: Recording | Iterable[Recording],
    settings: EventNetSettings | None = None,
    *,
    validation: Recording | Iterable[Recording] | None = None,
    backbone: Callable[[], Any] | None = None,
) -> EventNetModel:
    """Train a network to find the recordings' events.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        settings: An `EventNetSettings`, or None for the defaults.
        validation: Recordings on which to choose the epoch and the threshold. By default, the last events of
            the others are held out for that.
        backbone: Makes a torch module to use in the U-Net's place. docs/reference/eventnet.md says what it
            must provide.

    Returns an `EventNetModel`. Raises InputError if torch is missing, or the recordings do not match each
    other or have no events to train on.
    """
    require_torch()
    from scipy.special import expit

    from fxdetect.eventnet.training import descent

    recordings = as_recordings(recordings)
    validation = None if validation is None else as_recordings(validation)
    acquisition = Acquisition.of([*recordings, *(validation or ())] if recordings else [])
    settings = choices.with_classes(settings or EventNetSettings(), recordings)
    training = [choices.with_targets(recording, settings) for recording in recordings]
    choices.tell_of_channels(settings, training, acquisition.channel_names)
    with descent.seeded(settings.seed):
        if backbone is not None:
            settings = _with_stride_of(backbone, settings)
        settings = choices.with_structure(settings, training)
        network = new_network(settings, backbone)
        training, held = _split(training, validation, settings)
        settings, samples = _with_budget(settings, training, acquisition, network.block)
        prepared = examples.stretches([*training, *held], acquisition, settings.highpass_hz or 0.0)
        offsets, scales = examples.moments(prepared[: len(training)])
        examples.standardise(prepared, offsets, scales)
        if settings.by_channel:
            training, held = (lanes(some, acquisition, settings) for some in (training, held))
            rows = (row[None] for stretch in prepared for row in stretch.signal)
            prepared = [*map(examples.Stretch.of, rows, [*training, *held])]
        batches = examples.Batches(prepared[: len(training)], settings, acquisition.fs, samples)
        history = descent.fit(network, batches, prepared[len(training) :], settings, acquisition.fs)
    model = EventNetModel(
        acquisition=acquisition,
        settings=settings,
        threshold=0.0,
        offsets=offsets,
        scales=scales,
        backbone="unet" if backbone is None else "custom",
        weights={name: StoredTensor.of(array) for name, array in network.arrays().items()},
    )
    judged = held or training
    logits = descent.logits_of(network, prepared[-len(judged) :])
    signals = ([expit(own.astype(np.float64))] for own in logits)
    threshold, f1 = best_threshold(model, judged, signals)
    where = "in validation" if held else "on the training events"
    note(f"kept epoch {history.kept_epoch}; a threshold of {threshold:g} gives an F1 of {f1:.2f} {where}")
    if not f1:
        warn(f"the network finds no event {where}; give it more events, or more epochs")
    model = replace(model, threshold=threshold, history=replace(history, validation_f1=f1 if held else None))
    return model if backbone is None else model.with_backbone(backbone)


def _with_stride_of(backbone: Callable[[], Any], settings: EventNetSettings) -> EventNetSettings:
    import torch

    from fxdetect.eventnet.floating.network import backbone_sizes

    if isinstance(backbone, torch.nn.Module):
        raise InputError("backbone must make a module, not be one; pass its class, or a function")
    stride = backbone_sizes(backbone())[1]
    if POOL ** round(math.log(stride, POOL)) != stride:
        raise InputError(f"a backbone's stride must be a power of {POOL}, not {stride}")
    return replace(settings, output_stride=settings.output_stride or stride)


def _split(
    recordings: list[Recording], validation: Sequence[Recording] | None, settings: EventNetSettings
) -> tuple[list[Recording], list[Recording]]:
    if validation is None:
        training, held = held_out(recordings, settings.validation_share)
        if settings.validation_share and not held:
            warn("one event is too few to hold any out, so training runs without validation")
    else:
        training, held = recordings, [choices.with_targets(recording, settings) for recording in validation]
        if held and not any(recording.events for recording in held):
            raise InputError(f"{held[0]}: has no event of the classes, which validation needs")
    choices.tell_of_too_few(settings, training)
    return training, held


def _with_budget(
    settings: EventNetSettings, training: Sequence[Recording], acquisition: Acquisition, block: int
) -> tuple[EventNetSettings, int]:
    """With the size and number of the examples chosen, unless given; and the samples in an example."""
    fs, channels = acquisition.fs, 1 if settings.by_channel else len(acquisition.channels)
    wanted = max(16 * block, 4 * (settings.max_duration_s or 0) * fs)
    if settings.segment_s is not None:
        wanted = settings.segment_s * fs
    longest = max(recording.n_samples for recording in training)
    samples = max(math.ceil(min(round(wanted), longest) / block), 1) * block
    size = settings.batch_size or min(max(_USUAL_BATCH_VALUES // (samples * channels), 2), _USUAL_BATCH)
    if size * samples * channels * settings.width > _MAX_BATCH_ACTIVATIONS:
        raise InputError(
            f"a batch of {size} examples, each {channels} channels of {samples} samples, would need over "
            f"16 GB; give {option('downsample', of='read_recording')} or fewer "
            f"{option('channels', of='read_recording')}, or lower "
            f"{option('batch_size')}, {option('segment_s')}, {option('depth')} or {option('width')}"
        )
    if samples < min((settings.max_duration_s or 0) * fs, longest):
        warn(
            f"{option('segment_s')} is shorter than the longest event, so training never sees that event "
            "whole"
        )
    batches_a_pass = sum(recording.n_samples for recording in training) / (samples * size)
    if settings.by_channel:
        batches_a_pass *= len(acquisition.channels)
    batches = settings.batches or min(max(math.ceil(4 * batches_a_pass), 20), 200)
    return replace(settings, segment_s=samples / fs, batch_size=size, batches=batches), samples
