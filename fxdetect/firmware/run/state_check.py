"""A look inside firmware that has no trace hooks.

Results are coarse, and can hide a wrong coefficient. But most such firmware is the generated C, built some
other way. If it uses a state of the generated firmware's size, the two must hold the same bytes.
"""

from dataclasses import replace

import numpy as np

from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design
from fxdetect.errors import option
from fxdetect.firmware.emit.generation import DEFAULT_PREFIX
from fxdetect.firmware.run.builds import generated_sources
from fxdetect.firmware.run.compiler import zig
from fxdetect.firmware.run.lockstep import Builds, compare
from fxdetect.firmware.run.targets import HOST
from fxdetect.verification.feeds import Feed, chip_feeds
from fxdetect.verification.results import Findings


def compare_state(design: Design, builds: Builds) -> Findings | None:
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
    findings = compare(design, paired, feeds)
    if findings.state_differs:
        findings.failure = (
            "its results agree, but its state departs from the generated firmware's "
            f"({findings.state_differs}); "
            f"with trace hooks, {option('firmware')} finds the node; "
            f"{option('results_only', True)} allows a state of your own"
        )
    return findings
