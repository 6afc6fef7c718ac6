"""What the generated test bench plays, and what the golden model makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect.datapath.stimulus import Segment, Stimulus, hash32
from fxdetect.detector.base import Design


@dataclass(frozen=True, kw_only=True)
class Bench:
    segments: Sequence[Segment]
    seconds: float
    results: list[list[int]]
    checksums: dict[str, int]


def bench_for(design: Design) -> Bench:
    """A value is summed with its frame and its channel."""
    segments, simulator = design.self_test(), design.simulator(design.nodes)
    sums, results, frames = dict.fromkeys(design.nodes, 0), [], 0
    for counts in Stimulus("", segments).blocks(1 << 12):
        new = simulator.process(counts)
        for name, values in new.items():
            clock = design.nodes[name].clock
            frame = clock.frame_of(clock.ticks(frames) + np.arange(values.shape[1]))
            places = frame * len(counts) + np.array(channels_of(design, name))[:, None]
            sums[name] += int(hash32(values + hash32((values >> 32) + places)).sum())
        results += np.concatenate([new[name] for name in design.outputs]).T.tolist()
        frames += counts.shape[1]
    checksums = {name: total % (1 << 32) for name, total in sums.items()}
    return Bench(
        segments=segments, seconds=frames / design.acquisition.fs, results=results, checksums=checksums
    )


def channels_of(design: Design, node: str) -> list[int]:
    """What `trace_channel` shows for each of the node's lanes."""
    names, lanes = list(design.acquisition.channel_names), design.nodes[node].lanes
    # The nodes that all channels share have one lane without a name. So may a channel, hence by identity.
    return [0] if lanes is design.nodes["score"].lanes else [names.index(lane) for lane in lanes]
