"""The descent: Adam on a cosine schedule, keeping the epoch with the lowest validation loss."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch

from fxdetect._util.progress import progress
from fxdetect.errors import InputError, option
from fxdetect.eventnet.floating import streaming
from fxdetect.eventnet.floating.model import History
from fxdetect.eventnet.floating.network import Network
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.eventnet.training.examples import Batches, Singles, Stretch, blocks_of, targets
from fxdetect.eventnet.training.losses import epoch_loss, event_loss

_LOSSES = {"event": event_loss, "epoch": epoch_loss}
_WARM_UP = 0.05  # of the steps
_LONGEST_GRADIENT = 5.0


def best_device() -> torch.device:
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Torch's generators start from `seed` inside the block, and are as they were after it."""
    cudnn = torch.backends.cudnn
    before = cudnn.deterministic, cudnn.benchmark
    with torch.random.fork_rng(devices=range(torch.cuda.device_count())):
        torch.manual_seed(seed)
        cudnn.deterministic, cudnn.benchmark = True, False
        try:
            yield
        finally:
            cudnn.deterministic, cudnn.benchmark = before


def fit(
    network: Network, batches: Batches, validation: Sequence[Stretch], settings: EventNetSettings, fs: float
) -> History:
    """Train `network` in place, and leave it on the CPU in eval mode."""
    assert settings.batches and settings.batch_size
    device, steps = best_device(), settings.epochs * settings.batches
    network.to(device)
    optimiser = torch.optim.Adam(network.parameters(), lr=settings.learning_rate)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: _rate(step, steps))
    training_loss: list[float] = []
    validation_loss: list[float] = []
    kept, kept_epoch = network.arrays(), 0
    with progress(f"training on {device.type}", steps) as advance:
        for epoch in range(1, settings.epochs + 1):
            network.train()
            total = 0.0
            for _ in range(settings.batches):
                signals, wanted = (torch.from_numpy(a).to(device) for a in batches.draw(settings.batch_size))
                loss = _LOSSES[settings.method](network(signals), wanted)
                optimiser.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call]
                torch.nn.utils.clip_grad_norm_(network.parameters(), _LONGEST_GRADIENT)
                optimiser.step()
                schedule.step()
                total += loss.item()
                advance(1)
            training_loss.append(total / settings.batches)
            if validation:
                validation_loss.append(_loss_on(network.eval(), validation, settings, fs))
            if not all(map(math.isfinite, training_loss + validation_loss)):
                raise InputError(f"training diverged in epoch {epoch}; lower {option('learning_rate')}")
            if not validation or validation_loss[-1] < min(validation_loss[:-1], default=math.inf):
                kept, kept_epoch = network.arrays(), epoch
            elif epoch - kept_epoch >= settings.patience:
                break
    network.cpu().eval().restore(kept)
    return History(
        training_loss=tuple(training_loss), validation_loss=tuple(validation_loss), kept_epoch=kept_epoch
    )


def _rate(step: int, steps: int) -> float:
    return min((step + 1) / (_WARM_UP * steps), 1) * (1 + math.cos(math.pi * step / steps)) / 2


def logits_of(network: Network, some: Sequence[Stretch]) -> Iterator[Singles]:
    """Each whole recording's, as `detect` would find them. Short ones of one length share a batch."""
    for samples, group in itertools.groupby(some, key=lambda stretch: stretch.signal.shape[1]):
        alike, size = list(group), streaming.PIECE_SAMPLES // samples
        if size:
            for at in range(0, len(alike), size):
                yield from network.logits(np.stack([stretch.signal for stretch in alike[at : at + size]]))
        else:
            for stretch in alike:
                yield np.concatenate(list(streaming.logits(network, blocks_of(stretch))), axis=-1)


def _loss_on(network: Network, some: Sequence[Stretch], settings: EventNetSettings, fs: float) -> float:
    logits = list(logits_of(network, some))
    wanted = [targets(stretch, settings, fs, 0, stretch.signal.shape[1]) for stretch in some]
    joined = (torch.from_numpy(np.concatenate(pieces, axis=-1))[None] for pieces in (logits, wanted))
    return _LOSSES[settings.method](*joined).item()
