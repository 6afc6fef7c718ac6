"""What the generated test bench plays, and what the golden model makes of it."""

import numpy as np

from fxdetect.detector.base import Design
from fxdetect.verification.checksums import SelfTest, play_self_test


def bench_for(design: Design) -> SelfTest:
    """A value is summed with its frame and its channel."""
    channels = len(design.acquisition.channels)
    return play_self_test(
        design, lambda node, frames: frames * channels + np.array(channels_of(design, node))[:, None]
    )


def channels_of(design: Design, node: str) -> list[int]:
    """What `trace_channel` shows for each of the node's lanes."""
    names, lanes = list(design.acquisition.channel_names), design.nodes[node].lanes
    # The nodes that all channels share have one lane without a name. So may a channel, hence by identity.
    return [0] if lanes is design.nodes["score"].lanes else [names.index(lane) for lane in lanes]
