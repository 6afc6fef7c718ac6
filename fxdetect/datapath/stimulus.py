"""Test input, and a recipe for it that integer C can follow bit for bit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxdetect._util.arrays import IntArray

PHASE_TURN = 1 << 16
COUNTER_TURN = 1 << 16  # results after which a 16-bit count of them wraps


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A stretch of white noise plus a triangle wave, with a peak in counts for each channel."""

    frames: int
    noise: tuple[int, ...]
    tone: tuple[int, ...]
    phase_step: int = 0  # the tone's frequency is fs * phase_step / PHASE_TURN


@dataclass(frozen=True, eq=False)
class Loops:
    """Stretches of counts, channels x samples, each of which fills a number of frames by repeating."""

    stretches: Sequence[tuple[IntArray, int]]

    def cut(self, start: int, stop: int) -> IntArray:
        pieces, end = [self.stretches[0][0][:, :0]], 0
        for counts, frames in self.stretches:
            first, end = end, end + frames
            at = max(first, start)
            while at < min(end, stop):
                place = (at - first) % counts.shape[1]
                pieces.append(counts[:, place : place + min(end, stop) - at])
                at += pieces[-1].shape[1]
        return np.concatenate(pieces, axis=1)


@dataclass(frozen=True, eq=False)
class Stimulus:
    """ADC counts to be run from reset: channels x samples, or a recipe for them."""

    name: str
    counts: IntArray | Sequence[Segment] | Loops
    frame_by_frame: bool = False  # firmware is to be given it in calls of one frame

    @property
    def frames(self) -> int:
        if isinstance(self.counts, np.ndarray):
            return int(self.counts.shape[1])
        if isinstance(self.counts, Loops):
            return sum(frames for _, frames in self.counts.stretches)
        return sum(segment.frames for segment in self.counts)

    def cut(self, start: int, stop: int) -> IntArray:
        if isinstance(self.counts, np.ndarray):
            return self.counts[:, start:stop]
        if isinstance(self.counts, Loops):
            return self.counts.cut(start, stop)
        return render(self.counts, start, stop)

    def blocks(self, size: int) -> Iterator[IntArray]:
        return (self.cut(start, start + size) for start in range(0, self.frames, size))

    def lengthened(self, more: int) -> "Stimulus":
        """The last sample is held, or the last part of the recipe goes on."""
        if isinstance(self.counts, np.ndarray):
            return replace(self, counts=np.pad(self.counts, ((0, 0), (0, more)), "edge"))
        if isinstance(self.counts, Loops):
            *earlier, (counts, frames) = self.counts.stretches
            return replace(self, counts=Loops([*earlier, (counts, frames + more)]))
        *segments, last = self.counts
        return replace(self, counts=[*segments, replace(last, frames=last.frames + more)])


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
