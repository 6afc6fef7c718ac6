"""The golden model's checksums, for code that checks itself where no comparison can reach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.datapath.stimulus import Segment, Stimulus, hash32
from fxdetect.detector.base import Design


@dataclass(frozen=True, kw_only=True)
class SelfTest:
    segments: Sequence[Segment]
    seconds: float
    results: IntArray  # results x outputs
    checksums: dict[str, int]


def play_self_test(design: Design, places: Callable[[str, IntArray], IntArray]) -> SelfTest:
    """`places` takes a node and the frame of each tick, and gives what each value is summed with."""
    segments, simulator = design.self_test(), design.simulator(design.nodes)
    sums, results, frames = dict.fromkeys(design.nodes, 0), [], 0
    for counts in Stimulus("", segments).blocks(1 << 12):
        new = simulator.process(counts)
        for name, values in new.items():
            clock = design.nodes[name].clock
            ticks = clock.ticks(frames) + np.arange(values.shape[1])
            sums[name] += checksum(values, places(name, clock.frame_of(ticks)))
        results.append(np.concatenate([new[name] for name in design.outputs]).T)
        frames += counts.shape[1]
    return SelfTest(
        segments=segments,
        seconds=frames / design.acquisition.fs,
        results=np.concatenate(results),
        checksums={name: total % (1 << 32) for name, total in sums.items()},
    )


def checksum(values: IntArray, places: IntArray) -> int:
    """Modulo 2^32, the sum of what `share` in common/checksum.c.j2 gives."""
    return int(hash32(values + hash32((values >> 32) + places)).sum())
