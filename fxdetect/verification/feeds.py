"""The inputs of a verification, the conditions that each runs under, and how much of each a target runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, product
from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray, equal_runs
from fxdetect.datapath.stimulus import COUNTER_TURN, Loops, Stimulus
from fxdetect.detector.base import Design
from fxdetect.signals.recording import Recording, as_recordings
from fxdetect.verification.loading import other_patients, single_changes, ties

Source = Stimulus | Recording

STIMULUS = "stimulus"

# What a state holds before it is initialised: one byte throughout, or one of these two.
NOISE, LEFT_OVER = "noise", "what the last run left"
_FILLS: tuple[int | str, ...] = (0xA5, 0x5A, 0xFF, 0x01, NOISE, LEFT_OVER)

_BLOCK_VALUES = 1 << 15  # channel-samples; each may have some twenty nodes traced
_LONG_CALL_VALUES = 1 << 24
_LONG_CALL_FRAMES = (1 << 16) + 4321  # at least, so that a 16-bit count of them wraps
_RESULTS_AFTER_A_START = 24
_MOST_LABELS = 16  # a result with more values than this is a measure
_BLOCKS_BESIDE = 12  # a second detector runs one block behind the first

# What a chip runs besides the first stimulus, in channel-samples, and of a recording at least.
_CHIP_RECORDED = 1_000_000
_CHIP_TRACED = 60_000
_CHIP_LEAST_S = 360
_OVERRUN = 1.25  # of that, to finish a recording


@dataclass(frozen=True, eq=False)
class Feed:
    """The first `frames` of an input. The first `traced_frames` also go through the build with traces."""

    source: Source
    frames: int
    traced_frames: int
    call_frames: int | None = None  # None: calls of all sorts of lengths
    fill: int | str = 0xA5
    beside: bool = False  # a second detector takes turns with this one
    reloads: bool = False  # the parameters are loaded again after each block, which ends within a step
    loads: Mapping[int, Design] = field(default_factory=dict)  # other parameters, after so many frames
    long_calls: bool = False  # each block is one call, and far longer than any buffer
    suspect: str = ""  # for an input that has passed under other conditions: what a failure then means

    @classmethod
    def whole(cls, source: Source) -> "Feed":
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

    def place(self, done: int) -> str:
        return f"(in {self.name}, from sample {done} on)"

    def longest_block(self, design: Design) -> int:
        if self.long_calls:
            most = _LONG_CALL_VALUES // len(design.acquisition.channels)
            # That much memory is worth it only for a call whose results wrap a 16-bit count.
            wraps = design.result_clock.ticks(most) > COUNTER_TURN
            most = max(most if wraps else most // 4, _LONG_CALL_FRAMES)
        else:
            most = min(
                block_frames(design),
                self.frames // _BLOCKS_BESIDE if self.beside or self.reloads else self.frames,
            )
        return max(min(most, self.frames), design.result_clock.first + 1, design.result_clock.period)

    def blocks(self, design: Design) -> Iterator[IntArray]:
        """All but the last, and those of `reloads`, end with a result: any firmware has caught up by then."""
        if isinstance(self.source, Recording):
            yield from self._recorded_blocks(design, self.source)
            return
        done = 0
        while done < self.frames:
            start, done = done, done + self._next_size(design, done)
            yield (
                _narrow(design, self.source, start, done) if self.long_calls else self.source.cut(start, done)
            )

    def _recorded_blocks(self, design: Design, recording: Recording) -> Iterator[IntArray]:
        waiting = np.empty((len(design.acquisition.channels), 0), dtype=np.int64)
        done = 0
        for piece in design.blocks(recording):
            waiting = np.concatenate([waiting, piece], axis=1)
            while done < self.frames and waiting.shape[1] >= (size := self._next_size(design, done)):
                yield waiting[:, :size]
                waiting, done = waiting[:, size:], done + size
            if done == self.frames < self.length:
                return

    def _next_size(self, design: Design, done: int) -> int:
        clock = design.result_clock
        end = min([done + self.longest_block(design), *(frames for frames in self.loads if frames > done)])
        if self.reloads:
            is_at_a_result = clock.period > 1 and to_a_result(design, end) == end
            return min(end - is_at_a_result, self.frames) - done
        if done < self.traced_frames < self.frames:
            end = min(end, max(self.traced_frames, clock.frame_of(clock.ticks(done)) + 1))
        return min(clock.frame_of(clock.ticks(end) - 1) + 1, self.frames) - done


def block_frames(design: Design) -> int:
    """The longest block whose nodes are traced."""
    clock = design.result_clock
    return max(_BLOCK_VALUES // len(design.acquisition.channels), clock.first + 1, clock.period)


def pieces_of(counts: IntArray) -> Iterator[IntArray]:
    """A block of any length, in the words and the lengths that suit the golden model."""
    size = max(8 * _BLOCK_VALUES // len(counts), 1)
    return (counts[:, at : at + size].astype(np.int64, copy=False) for at in range(0, counts.shape[1], size))


def to_a_result(design: Design, frames: int) -> int:
    """The fewest frames that end with a result, and are no fewer than these."""
    return design.result_clock.frame_of(design.result_clock.ticks(frames - 1)) + 1


def inputs_for(design: Design, recordings: Recording | Sequence[Source]) -> list[Source]:
    """What the user gave, if it suits the design."""
    # The command also takes a stimulus that it exported.
    listed = list(recordings) if isinstance(recordings, list | tuple) else []
    exported = [source for source in listed if isinstance(source, Stimulus)]
    others: Any = [source for source in listed if source not in exported] if exported else recordings
    for recording in (recorded := as_recordings(others, optional=True)):
        design.acquisition.match(recording)
    return [*recorded, *exported]


def stimulus_feeds(design: Design) -> list[Feed]:
    """Every stimulus, whole. The first starts from zeros, and the others from one fill after another."""
    feeds = [
        replace(Feed.whole(_whole_steps(design, each)), call_frames=1 if each.frame_by_frame else None)
        for each in design.stimuli()
    ]
    fills = zip(feeds[1:], cycle(_FILLS), strict=False)
    return [replace(feeds[0], fill=0), *(replace(feed, fill=fill) for feed, fill in fills)]


def contract_feeds(design: Design) -> list[Feed]:
    """The first stimulus again, under each condition that the header allows a caller. They follow it."""
    first = replace(stimulus_feeds(design)[0], traced_frames=0)
    shown = {fill: f"0x{fill:02X}" if isinstance(fill, int) else fill for fill in _FILLS}
    unset = "the same input passed from a state of zeros, and this one held {}: init leaves part of it unset"
    shared = "the same input passed alone, and here a second detector ran too: the two share a variable"
    reloaded = "the same input passed when its parameters were not loaded again as it ran"
    cut = "the same input passed in short calls, and here it came in one of {:,} frames"
    frames = to_a_result(design, _LONG_CALL_FRAMES)
    long = Stimulus(f"{first.name}, in a loop", Loops([(design.stimuli()[0].cut(0, frames), frames)]))
    return [
        # This comes first, so that a fault with calls of odd lengths is not blamed on what follows.
        Feed(long, frames, frames, fill=0),
        *(replace(first, fill=fill, suspect=unset.format(shown[fill])) for fill in _FILLS),
        replace(first, beside=True, traced_frames=first.frames, suspect=shared),
        *[replace(first, reloads=True, suspect=reloaded)] * (design.hardware_id is not None),
        Feed(long, frames, 0, fill=0, long_calls=True, suspect=cut.format(frames)),
    ]


def other_starts(design: Design) -> Iterator[Feed]:
    """Short runs that start flat, or while the first stimulus keeps each label or flag for longest.

    What init leaves unset may matter only if the input starts in one way.
    """
    first, clock = design.stimuli()[0], design.result_clock
    results = list(map(design.simulator().process, first.blocks(block_frames(design))))
    outputs = (np.concatenate([some[name][0] for some in results]) for name in design.outputs)
    ticks = {tick for values in outputs for tick in _longest_stays(values)}
    frames = clock.frame_of(_RESULTS_AFTER_A_START) + 1
    starts = {
        f"from frame {start}": first.cut(start, start + frames)
        for start in (tick * clock.period for tick in sorted(ticks - {0}))
    }
    opening = first.cut(0, frames)
    starts["with a flat start"] = opening * (np.arange(opening.shape[1]) >= clock.period)
    for (how, counts), fill in product(starts.items(), (0x5A, 0x01)):
        suspect = f"it ran {how} and a state of 0x{fill:02X}: init may leave part of it unset"
        feed = Feed.whole(Stimulus(f"a part of {first.name}", counts))
        yield replace(feed, traced_frames=0, fill=fill, suspect=suspect)


def loading_feed(design: Design) -> Feed:
    """The first stimulus in a loop, judged by its results, with other parameters loaded as it runs.

    Each set stays until the slowest node has had a new value, and the next comes before it has another.
    A load may restart that node's clock, which is why no node is traced.
    """
    patients = [*single_changes(design), *other_patients(design), *ties(design), design]
    slowest = max((node.clock for node in design.nodes.values()), key=lambda clock: clock.period)
    stay = slowest.period * 4 // 3 + 2 * design.result_clock.period
    *times, frames = (to_a_result(design, slowest.first + stay * (1 + n)) for n in range(len(patients) + 1))
    first = design.stimuli()[0]
    loop = Loops([(first.cut(0, min(frames, first.frames)), frames)])
    return Feed(
        Stimulus(f"{first.name}, with other parameters loaded", loop),
        frames,
        0,
        loads=dict(zip(times, patients, strict=True)),
        suspect="it passed when parameters were loaded before a run, and here they changed during one",
    )


def long_feeds(design: Design) -> list[Feed]:
    """They are judged by their results, since tracing them would take most of a verification's time."""
    stimuli = (_whole_steps(design, stimulus) for stimulus in design.long_runs())
    return [Feed(stimulus, stimulus.frames, 0, long_calls=True) for stimulus in stimuli]


def chip_feeds(design: Design, recordings: Sequence[Source], whole: bool) -> list[Feed]:
    """Emulation is slow, so unless asked for the `whole`, a chip runs the start of most inputs.

    It runs all of the first stimulus, and is fed one result's frames at a time where its cost is measured.
    """
    channels, fs, clock = len(design.acquisition.channels), design.acquisition.fs, design.result_clock
    first, *others = stimulus_feeds(design)
    feeds = [replace(feed, call_frames=clock.period) for feed in (first, *map(Feed.whole, recordings))]
    if whole:
        return [*feeds, *others]

    def start_of(feed: Feed, frames: float) -> int:
        return min(to_a_result(design, int(frames)), feed.length)

    # Long enough for every node to have had a value, and for the next result to use it.
    every_node = max(node.clock.first for node in design.nodes.values()) + 2 * clock.period
    budget = max(_CHIP_RECORDED / channels, _CHIP_LEAST_S * fs)
    planned = [replace(feeds[0], traced_frames=start_of(first, max(every_node, _CHIP_TRACED / channels)))]
    for number, feed in enumerate(feeds[1:]):
        nearly_fits = feed.length <= budget * _OVERRUN
        frames = feed.length if nearly_fits else start_of(feed, budget) if budget > 0 else 0
        traced = 0 if number else min(start_of(feed, _CHIP_TRACED / channels), frames)
        planned.append(replace(feed, frames=frames, traced_frames=traced))
        budget -= frames
    for feed in others:
        frames = start_of(feed, max(_CHIP_TRACED / channels / 4, 8 * fs))
        planned.append(replace(feed, frames=frames, traced_frames=frames))
    return planned


def column_name(name: str, lane: int, lanes: int) -> str:
    return f"{name}[{lane}]" if lanes > 1 else name


def _longest_stays(values: IntArray) -> list[int]:
    """For each label, a place within its longest run: clear of the change to it, with most still to come."""
    starts, lengths = equal_runs(values)
    places = (starts + lengths // 3)[np.argsort(lengths, kind="stable")]
    longest = dict(zip(values[places].tolist(), places.tolist(), strict=True))
    return list(longest.values()) if len(longest) <= _MOST_LABELS else []


def _whole_steps(design: Design, stimulus: Stimulus) -> Stimulus:
    return stimulus.lengthened(to_a_result(design, stimulus.frames) - stimulus.frames)


def _narrow(design: Design, stimulus: Stimulus, start: int, stop: int) -> IntArray:
    """In the firmware's own sample type, since 64-bit words would take four times the memory."""
    counts = np.empty((len(design.acquisition.channels), stop - start), f"int{design.sample_format.bits}")
    for at in range(start, stop, size := 4 * block_frames(design)):
        counts[:, at - start : at - start + size] = stimulus.cut(at, min(at + size, stop))
    return counts


def _length(source: Source) -> int:
    return source.frames if isinstance(source, Stimulus) else source.n_samples
