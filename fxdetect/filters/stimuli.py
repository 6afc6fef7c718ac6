"""Inputs that strain any filter: silence, impulses, full scale, and each section's worst case."""

from collections.abc import Iterable

import numpy as np

from fxdetect.datapath.stimulus import Stimulus
from fxdetect.filters.cascade import IntegerStage
from fxdetect.filters.gains import decimation, worst_case_input
from fxdetect.fixed.interval import Interval


def plain_stimuli(channels: int, frames: int, adc: Interval, word: Interval) -> list[Stimulus]:
    """Each is `frames` long. `word` is what the firmware's sample type can hold, which may exceed `adc`."""
    random = np.random.default_rng(0)
    time, lane = np.arange(frames), np.arange(channels)[:, None]
    impulses = np.zeros((channels, frames), dtype=np.int64)
    for number, height in enumerate((adc.hi, adc.lo, 1, -1)):
        impulses[time == (number * frames // 4 + lane) % frames] = height
    # The period falls from half the stimulus to two samples, and passes every filter's band on the way.
    turns = np.cumsum(np.geomspace(2 / frames, 0.5, frames)) + lane / channels
    near_the_ends = [end + step for end in (adc.lo, adc.hi) for step in (-1, 0, 1)]
    beyond = np.clip([word.lo, word.hi, 0, *near_the_ends], word.lo, word.hi)
    return [
        Stimulus("silence", np.zeros((channels, frames), dtype=np.int64)),
        Stimulus("impulses", impulses),
        Stimulus("full-scale squares", np.where(turns % 1 < 0.5, adc.hi, adc.lo)),
        Stimulus("full-scale noise", random.integers(adc.lo, adc.hi, (channels, frames), endpoint=True)),
        Stimulus("counts at and beyond the ADC range", random.choice(beyond, (channels, frames))),
    ]


def worst_case_stimuli(stages: Iterable[IntegerStage], channels: int, adc: Interval) -> list[Stimulus]:
    """For each stage that is linear from the ADC on, the input that drives it to its bounds.

    Behind a limiter the same signs, at full scale, come close to that.
    """
    found = []
    for stage in stages:
        if path := stage.output.sources[0].path:
            row = np.repeat(worst_case_input(path, adc), stage.node.clock.period // decimation(path))
            found.append(
                Stimulus(f"worst case of {stage.node.name}", np.broadcast_to(row, (channels, len(row))))
            )
    return found
