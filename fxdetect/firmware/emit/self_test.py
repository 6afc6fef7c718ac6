"""The golden model's checksums for the generated self-test."""

from typing import Any

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.detector.base import Design
from fxdetect.verification.checksums import checksum, play_self_test

# A prime, so that calls end at every place in a step.
_CALL_FRAMES = 29


def self_test_values(design: Design) -> dict[str, Any]:
    """A value is summed with its lane and the call that gave it, so the order within a call is free."""

    def places(node: str, frames: IntArray) -> IntArray:
        return (frames // _CALL_FRAMES << 12) + np.arange(len(design.nodes[node].lanes))[:, None]

    test, alarm = play_self_test(design, places), design.event_output
    return {
        "segments": test.segments,
        "call_frames": _CALL_FRAMES,
        "node_checksums": test.checksums,
        "result_checksum": checksum(test.results.ravel(), np.arange(test.results.size)) % (1 << 32),
        "self_test_seconds": test.seconds,
        "self_test_alarms": int(test.results[:, design.outputs.index(alarm)].sum()) if alarm else None,
    }
