"""The golden model's checksums for the generated self-test."""

from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.datapath.stimulus import Stimulus, hash32
from fxdetect.detector.base import Design

# A prime, so that calls end at every place in a step.
_CALL_FRAMES = 29


def self_test_values(design: Design) -> dict[str, Any]:
    """A value is summed with its lane and the call that gave it, so the order within a call is free."""
    segments = design.self_test()
    simulator = design.simulator(design.nodes)
    sums = dict.fromkeys(design.nodes, 0)
    results = []
    frames = 0
    for counts in Stimulus("self-test", segments).blocks(1 << 12):
        new = simulator.process(counts)
        for name, values in new.items():
            clock = design.nodes[name].clock
            calls = clock.frame_of(clock.ticks(frames) + np.arange(values.shape[1])) // _CALL_FRAMES
            sums[name] += checksum(values, (calls << 12) + np.arange(len(values))[:, None])
        results.append(np.concatenate([new[name] for name in design.outputs]))
        frames += counts.shape[1]
    outputs = np.concatenate(results, axis=1)
    in_order = outputs.T.ravel()
    alarms = int(outputs[design.outputs.index(design.event_output)].sum()) if design.event_output else None
    return {
        "segments": segments,
        "call_frames": _CALL_FRAMES,
        "node_checksums": {name: total % (1 << 32) for name, total in sums.items()},
        "result_checksum": checksum(in_order, np.arange(len(in_order))) % (1 << 32),
        "self_test_seconds": frames / design.acquisition.fs,
        "self_test_alarms": alarms,
    }


def checksum(values: IntArray, places: IntArray) -> int:
    """Modulo 2^32, the sum of what `share` in common/checksum.c.j2 gives."""
    return int(hash32(values + hash32((values >> 32) + places)).sum())
