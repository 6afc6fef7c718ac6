"""What another setting would save, where the recordings show it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fxdetect._util.progress import shown_on
from fxdetect.errors import InputError, messages_held, option
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.seizure.floating.chain import LIMITER, chain_for
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.signals.recording import Recording
from fxdetect.signals.units import unit_ratio

_MARGIN = 2  # over the largest signal that was seen
_WORTH_SAYING = 2  # bits


def signal_range_advice(path: DataPath, recordings: Sequence[Recording]) -> str | None:
    """If the signal uses little of its converter: a range that holds it, and what that would save."""
    model, acquisition = path.model, path.model.acquisition
    ratios = [unit_ratio(channel.unit, "uV") for channel in acquisition.channels]
    if LIMITER in model.chain.front or None in ratios or not recordings:
        return None
    steps = np.abs([c.step * (ratio or 0) for c, ratio in zip(acquisition.channels, ratios, strict=True)])
    peak = 0.0
    with messages_held(), shown_on(None):  # the search has read them, and said all that there is to say
        for recording in recordings:
            front = FloatCascade(model.chain.front.values(), len(steps))
            for counts in acquisition.blocks(recording):
                peak = max(peak, float((np.abs(front.process(counts)).max(axis=1, initial=0) * steps).max()))
    if not peak:
        return None
    decade = 10.0 ** math.floor(math.log10(_MARGIN * peak))
    microvolts = math.ceil(_MARGIN * peak / decade) * decade
    microvolts = int(microvolts) if microvolts >= 1 else microvolts
    bits = math.floor(math.log2(path.builder.input.bound.magnitude * steps.min() / microvolts))
    if bits < _WORTH_SAYING:
        return None
    try:
        chain_for(replace(model.settings, signal_range=microvolts), acquisition)
    except InputError:
        return None
    each_sample = {node.name for node in path.builder.nodes.values() if node.clock.name.startswith("sample")}
    long = {op.node for op in path.builder.operations if op.node in each_sample and op.accumulator_bits > 32}
    costly = f"; now {len(long)} nodes take sums of over 32 bits at every sample" if long else ""
    return (
        f"the band-passed signal stays within {peak:.3g} uV, which is little of its converter; training with "
        f"{option('signal_range', microvolts)} would save about {bits} bits in each word after "
        f"the limiter, and {2 * bits} in each square{costly}"
    )
