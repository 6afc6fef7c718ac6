"""The epoch method, the event network's rival: a decision at every step, tidied, then joined into events."""

import math
from collections.abc import Iterable

import numpy as np

from fxdetect._util.arrays import BoolArray
from fxdetect.eventnet.settings import Postprocessing
from fxdetect.events import Event


def mask(events: Iterable[Event], steps: int, *, step_s: float) -> BoolArray:
    """The target: the steps whose middle lies in an event."""
    inside = np.zeros(steps, dtype=np.bool_)
    for event in events:
        first, stop = (max(math.ceil(time / step_s - 0.5), 0) for time in (event.onset, event.end))
        inside[first:stop] = True
    return inside


def tidied(decisions: BoolArray, postprocessing: Postprocessing, length: int) -> BoolArray:
    """`length` is odd, in steps. No decision more than twice that far away changes a step."""
    from scipy import ndimage

    flags = decisions.view(np.uint8)
    if postprocessing == "median":
        # The median of flags is their majority, which a running mean finds in time independent of the length.
        return np.asarray(ndimage.uniform_filter1d(flags, length, output=np.float64, mode="nearest") > 0.5)
    if postprocessing == "morphology":
        grow, shrink = ndimage.maximum_filter1d, ndimage.minimum_filter1d
        for operation in (grow, shrink, shrink, grow):  # closing, then opening
            flags = operation(flags, length, mode="nearest")
    return flags.astype(np.bool_)
