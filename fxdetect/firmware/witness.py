"""A look inside firmware that has no trace hooks.

Results are coarse, and can hide a wrong coefficient. But most such firmware is the generated C, built some
other way. If it uses a state of the generated firmware's size, the two must hold the same bytes.
"""

from dataclasses import replace

import numpy as np

from fxdetect.detector import Design
from fxdetect.firmware.bench import Builds, Tally, compare
from fxdetect.firmware.compiler import zig
from fxdetect.firmware.feeds import Feed, chip_feeds
from fxdetect.firmware.generation import DEFAULT_PREFIX
from fxdetect.firmware.subjects import generated_sources
from fxdetect.firmware.targets import HOST
from fxdetect.stimulus import Stimulus


def compare_state(design: Design, builds: Builds) -> Tally | None:
    """Run it beside the generated firmware, whose nodes are checked too. None if its state is its own."""
    with generated_sources(design, DEFAULT_PREFIX) as sources:
        paired = replace(builds, traced=sources.build(HOST, zig()).traced, same_state=True)
    # A fault in the arithmetic must not pass for another layout, so only size and use decide.
    probed = []
    for frames in (1, design.result_clock.first + 2):
        counts = np.ones((len(design.acquisition.channels), frames), dtype=np.int64)
        probe = compare(
            design, replace(paired, same_state=False), [Feed.whole(Stimulus("a constant", counts))]
        )
        if probe.failure:
            return probe
        probed.append(probe.states)
    (generated, own), (_, own_later) = probed
    if own[0] != generated[0] or own == own_later:
        return None
    if builds.plain.target == HOST.name:
        feeds = [Feed.whole(stimulus) for stimulus in design.stimuli()]
    else:
        feeds = [replace(feed, traced_frames=feed.frames) for feed in chip_feeds(design, (), whole=False)]
    tally = compare(design, paired, feeds)
    if tally.state_differs:
        tally.failure = (
            "its results agree, but its state departs from the generated firmware's "
            f"({tally.state_differs}); "
            "with trace hooks, --firmware finds the node; --results-only allows a state of your own"
        )
    return tally
