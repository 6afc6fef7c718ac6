"""A filter in the word-length search: what can be chosen, and whether it keeps its passband."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fxdetect.datapath.precision import Check, Knob
from fxdetect.filters.butterworth import Section, magnitude
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.format import Rounding

# The square of a state, and a state times a coefficient, must fit 64 bits.
_WIDEST_STATE, _WIDEST_COEFFICIENT = 31, 26
_ROUNDINGS = (Rounding.ERROR_FEEDBACK, Rounding.NEAREST, Rounding.FLOOR)


def filter_knobs(name: str, sections: int) -> list[Knob]:
    """Only the last gain is not a power of two."""
    knobs = []
    for node in (f"{name}.s{number}" for number in range(1, sections + 1)):
        knobs.append(Knob(name=f"{node}.a", group="coefficient", narrowest=2, widest=_WIDEST_COEFFICIENT))
        knobs.append(Knob(name=node, group="state", narrowest=4, widest=_WIDEST_STATE, roundings=_ROUNDINGS))
    gain = Knob(name=f"{name}.s{sections}.gain", group="coefficient", narrowest=2, widest=_WIDEST_COEFFICIENT)
    return [*knobs, gain]


def passband_check(
    name: str,
    ideal: Sequence[Section],
    built: Sequence[IntegerSection],
    band: tuple[float, float],
    tolerance: float,
) -> Check:
    """`band` is in cycles per sample. The gain must be within `tolerance` of the ideal all across it."""
    departure = _departure(tuple(ideal), tuple(section.quantised for section in built), band)
    return Check(
        name, "passband", departure / tolerance, f"its gain is off by up to {departure:.2%} in its band"
    )


@lru_cache(maxsize=1 << 10)
def _departure(
    ideal: tuple[Section, ...], quantised: tuple[Section, ...], band: tuple[float, float]
) -> float:
    angles = 2 * np.pi * np.geomspace(*band, 256)
    return float(np.abs(magnitude(quantised, angles) / magnitude(ideal, angles) - 1).max())
