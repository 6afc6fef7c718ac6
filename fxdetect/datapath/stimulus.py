"""Test input, and a recipe for it that integer C can follow bit for bit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray

PHASE_TURN = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A stretch of white noise plus a triangle wave, with a peak in counts for each channel."""

    frames: int
    noise: tuple[int, ...]
    tone: tuple[int, ...]
    phase_step: int = 0  # the tone's frequency is fs * phase_step / PHASE_TURN


@dataclass(frozen=True, eq=False)
class Stimulus:
    """ADC counts to be run from reset: channels x samples, or a recipe for them."""

    name: str
    counts: IntArray | Sequence[Segment]

    @property
    def frames(self) -> int:
        if isinstance(self.counts, np.ndarray):
            return int(self.counts.shape[1])
        return sum(segment.frames for segment in self.counts)

    def blocks(self, size: int) -> Iterator[IntArray]:
        for start in range(0, self.frames, size):
            if isinstance(self.counts, np.ndarray):
                yield self.counts[:, start : start + size]
            else:
                yield render(self.counts, start, start + size)


def render(segments: Sequence[Segment], start: int = 0, stop: int | None = None) -> IntArray:
    """The segments end to end, channels x samples. Each sample depends on its position alone."""
    channels = len(segments[0].noise)
    pieces = []
    end = 0
    for segment in segments:
        first, end = end, end + segment.frames
        if end < start or (stop is not None and first > stop):
            continue
        frame = np.arange(max(first, start), end if stop is None else min(end, stop), dtype=np.int64)
        noise = (hash32(frame * channels + np.arange(channels)[:, None]) >> 16) - 32768
        triangle = 2 * np.abs(frame * segment.phase_step % PHASE_TURN - 32768) - 32768
        mixed = np.array(segment.noise)[:, None] * noise + np.array(segment.tone)[:, None] * triangle
        pieces.append(mixed >> 15)
    return np.concatenate(pieces, axis=1)


def hash32(position: IntArray) -> IntArray:
    mixed = position.astype(np.uint32) + np.uint32(1)
    for _ in range(2):
        mixed *= np.uint32(0x9E3779B1)
        mixed ^= mixed >> np.uint32(15)
    return mixed.astype(np.int64)
