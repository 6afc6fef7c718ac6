"""The inputs of a verification, and how much of each a target runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design
from fxdetect.signals.recording import Recording

STIMULUS = "stimulus"

_BLOCK_VALUES = 1 << 15  # channel-samples; each may have some twenty nodes traced

# What a chip runs besides the first stimulus, in channel-samples, and of a recording at least.
_CHIP_RECORDED = 1_000_000
_CHIP_TRACED = 60_000
_CHIP_LEAST_S = 360
_STRETCH = 1.25  # of that, to finish a recording


@dataclass(frozen=True, eq=False)
class Feed:
    """The first `frames` of an input. The first `traced_frames` also go through the build with traces."""

    source: Stimulus | Recording
    frames: int
    traced_frames: int
    call_frames: int | None = None  # None: calls of all sorts of lengths

    @classmethod
    def whole(cls, source: Stimulus | Recording) -> "Feed":
        return cls(source, _length(source), _length(source))

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def is_recording(self) -> bool:
        return isinstance(self.source, Recording)

    @property
    def length(self) -> int:
        return _length(self.source)

    def blocks(self, design: Design) -> Iterator[IntArray]:
        """All but the last end with a result, by when any firmware must have caught up with its input."""
        if isinstance(self.source, Stimulus):
            pieces = self.source.blocks(block_frames(design))
        else:
            pieces = design.blocks(self.source)
        waiting = np.empty((len(design.acquisition.channels), 0), dtype=np.int64)
        done = 0
        for piece in pieces:
            waiting = np.concatenate([waiting, piece], axis=1)
            while done < self.frames and waiting.shape[1] >= (size := self._next_size(design, done)):
                yield waiting[:, :size]
                waiting, done = waiting[:, size:], done + size
            if done == self.frames < self.length:
                return

    def _next_size(self, design: Design, done: int) -> int:
        clock = design.result_clock
        end = done + block_frames(design)
        if done < self.traced_frames < self.frames:
            end = min(end, max(self.traced_frames, clock.frame_of(clock.ticks(done)) + 1))
        return min(clock.frame_of(clock.ticks(end) - 1) + 1, self.frames) - done


def block_frames(design: Design) -> int:
    """The longest block."""
    clock = design.result_clock
    return max(_BLOCK_VALUES // len(design.acquisition.channels), clock.first + 1, clock.period)


def chip_feeds(design: Design, recordings: Sequence[Recording], whole: bool) -> list[Feed]:
    """Emulation is slow, so unless asked for the `whole`, a chip runs the start of most inputs.

    It runs all of the first stimulus, and is fed one result's frames at a time where its cost is measured.
    """
    channels, fs, clock = len(design.acquisition.channels), design.acquisition.fs, design.result_clock
    first, *others = design.stimuli()
    measured = (Feed.whole(first), *map(Feed.whole, recordings))
    feeds = [replace(feed, call_frames=clock.period) for feed in measured]
    if whole:
        return [*feeds, *map(Feed.whole, others)]

    def ending_at_a_result(feed: Feed, frames: float) -> int:
        return min(clock.frame_of(clock.ticks(int(frames) - 1)) + 1, feed.length)

    # Long enough for every node to have had a value, and for the next result to use it.
    every_node = max(node.clock.first for node in design.nodes.values()) + 2 * clock.period
    budget = max(_CHIP_RECORDED / channels, _CHIP_LEAST_S * fs)
    planned = [
        replace(
            feeds[0], traced_frames=ending_at_a_result(feeds[0], max(every_node, _CHIP_TRACED / channels))
        )
    ]
    for number, feed in enumerate(feeds[1:]):
        nearly_fits = feed.length <= budget * _STRETCH
        frames = feed.length if nearly_fits else ending_at_a_result(feed, budget) if budget > 0 else 0
        traced = 0 if number else min(ending_at_a_result(feed, _CHIP_TRACED / channels), frames)
        planned.append(replace(feed, frames=frames, traced_frames=traced))
        budget -= frames
    for feed in map(Feed.whole, others):
        frames = ending_at_a_result(feed, max(_CHIP_TRACED / channels / 4, 8 * fs))
        planned.append(replace(feed, frames=frames, traced_frames=frames))
    return planned


def feed_for(design: Design, recording: Recording | None) -> Feed:
    if recording is not None:
        design.acquisition.match(recording)
    return Feed.whole(design.stimuli()[0] if recording is None else recording)


def column_name(name: str, lane: int, lanes: int) -> str:
    return f"{name}[{lane}]" if lanes > 1 else name


def _length(source: Stimulus | Recording) -> int:
    return source.frames if isinstance(source, Stimulus) else source.n_samples
