"""Recordings made ready for the network, and the batches drawn from them."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect._util.progress import progress, shown_on
from fxdetect.errors import InputError
from fxdetect.eventnet.floating.coding import encode
from fxdetect.eventnet.floating.epochs import mask
from fxdetect.eventnet.floating.model import head_count
from fxdetect.eventnet.floating.streaming import highpassed
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.events import Event
from fxdetect.scoring.spans import as_spans
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording

Singles = NDArray[np.float32]

IN_MEMORY_VALUES = 1 << 27  # more than this go to a temporary file


@dataclass(frozen=True, eq=False)
class Stretch:
    """One recording's high-passed counts, and its events' edges, n x 2, in seconds from its start."""

    signal: Singles
    edges: FloatArray
    labels: tuple[str, ...]

    @classmethod
    def of(cls, signal: Singles, recording: Recording) -> "Stretch":
        edges = as_spans(recording.events) - recording.start_s
        return cls(signal, edges, tuple(event.label for event in recording.events))


def stretches(recordings: Sequence[Recording], acquisition: Acquisition, highpass_hz: float) -> list[Stretch]:
    samples = sum(recording.n_samples for recording in recordings)
    store, filled, made = _storage((len(acquisition.channels), samples)), 0, []
    # One bar for them all, where there would be one for each recording.
    with progress("reading", samples) as advance, shown_on(lambda label, total: nullcontext(advance)):
        for recording in recordings:
            first = filled
            for block in highpassed(acquisition.blocks(recording), highpass_hz, acquisition.fs):
                store[:, filled : filled + block.shape[1]] = block
                filled += block.shape[1]
            made.append(Stretch.of(store[:, first:filled], recording))
    return made


def _storage(shape: tuple[int, int]) -> Singles:
    values = shape[0] * shape[1]
    if values <= IN_MEMORY_VALUES:
        return np.empty(shape, dtype=np.float32)
    folder = tempfile.gettempdir()
    if shutil.disk_usage(folder).free < 4 * values:
        raise InputError(
            f"{folder}: has no room for {4 * values / 1e9:.1f} GB of training data; set TMPDIR, or use less"
        )
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype=np.float32, mode="w+", shape=shape)


def blocks_of(stretch: Stretch) -> list[Singles]:
    size = max((1 << 20) // len(stretch.signal), 1 << 10)
    return [stretch.signal[:, at : at + size] for at in range(0, stretch.signal.shape[1], size)]


def moments(training: Sequence[Stretch]) -> tuple[FloatArray, FloatArray]:
    """Each channel's mean and standard deviation. A flat channel is given a deviation of one count."""
    blocks = [block for stretch in training for block in blocks_of(stretch)]
    samples = sum(block.shape[1] for block in blocks)
    mean = np.sum([block.sum(axis=1, dtype=np.float64) for block in blocks], axis=0) / samples
    squares = np.sum([((block - mean[:, None]) ** 2).sum(axis=1) for block in blocks], axis=0)
    deviation = np.sqrt(squares / samples)
    return mean, np.where(deviation > 1e-3, deviation, 1.0)


def standardise(some: Sequence[Stretch], offsets: FloatArray, scales: FloatArray) -> None:
    for stretch in some:
        for block in blocks_of(stretch):
            block[:] = (block - offsets[:, None]) / scales[:, None]


def targets(stretch: Stretch, settings: EventNetSettings, fs: float, first: int, samples: int) -> Singles:
    """Heads x classes x steps for those samples. An event that runs over an end is the part of it inside."""
    stride, classes = settings.output_stride or 1, settings.classes or ()
    steps, step_s = -(-samples // stride), stride / fs
    edges = np.clip(stretch.edges - first / fs, 0, samples / fs)
    events = [
        Event(edges[i, 0], edges[i, 1] - edges[i, 0], stretch.labels[i])
        for i in np.flatnonzero(edges[:, 1] - edges[:, 0] > 0.5 / fs)
    ]
    made = np.zeros((head_count(settings), len(classes), steps), dtype=np.float32)
    for i, label in enumerate(classes):
        own = [event for event in events if event.label == label]
        if settings.method == "event":
            made[:, i] = encode(own, steps, step_s=step_s, max_duration_s=settings.max_duration_s or 0.0)
        else:
            made[0, i] = mask(own, steps, step_s=step_s)
    return made


class Batches:
    """Seeded examples of `samples` each. Half hold an event, however rare those are; half lie anywhere."""

    def __init__(
        self, training: Sequence[Stretch], settings: EventNetSettings, fs: float, samples: int
    ) -> None:
        self._stretches, self._settings, self._fs, self._samples = training, settings, fs, samples
        self._random = np.random.default_rng(settings.seed)
        self._ends = np.cumsum([stretch.signal.shape[1] for stretch in training])
        self._events = [(stretch, edges) for stretch in training for edges in stretch.edges]

    def draw(self, size: int) -> tuple[Singles, Singles]:
        """Signals, size x channels x samples, and their targets. Zeros follow a recording that ends early."""
        signals = np.zeros((size, len(self._stretches[0].signal), self._samples), dtype=np.float32)
        wanted = []
        for i in range(size):
            stretch, first = self._anywhere() if i % 2 or not self._events else self._round_an_event()
            first = max(min(first, stretch.signal.shape[1] - self._samples), 0)
            piece = stretch.signal[:, first : first + self._samples]
            signals[i, :, : piece.shape[1]] = piece
            wanted.append(targets(stretch, self._settings, self._fs, first, self._samples))
        return signals, np.stack(wanted)

    def _anywhere(self) -> tuple[Stretch, int]:
        middle = self._random.integers(self._ends[-1])
        i = int(np.searchsorted(self._ends, middle, side="right"))
        return self._stretches[i], int(middle - (self._ends[i - 1] if i else 0)) - self._samples // 2

    def _round_an_event(self) -> tuple[Stretch, int]:
        stretch, (onset, end) = self._events[self._random.integers(len(self._events))]
        earliest, latest = sorted((end * self._fs - self._samples, onset * self._fs))
        return stretch, round(self._random.uniform(earliest, latest))
