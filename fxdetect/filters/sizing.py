"""A filter in the word-length search: what can be chosen, and whether it keeps its passband."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.datapath.precision import Check, Knob
from fxdetect.filters.quantised import IntegerSection
from fxdetect.filters.sections import Section, gain_carrier, magnitude
from fxdetect.filters.stages import Stage
from fxdetect.fixed.format import Rounding

# The square of a state, and a state times a coefficient, must fit 64 bits.
_WIDEST_STATE, _WIDEST_COEFFICIENT = 31, 26
_ROUNDINGS = (Rounding.ERROR_FEEDBACK, Rounding.NEAREST, Rounding.FLOOR)
_STOPBAND = 0.5  # of the peak gain; a Butterworth filter's band lies wholly above it
_STOPBAND_RISE = 0.25  # 2 dB
_DEEPEST = 0.05  # times the tolerance: 60 dB at the default, which takes 200 uV of mains to 0.2 uV


def filter_knobs(stages: Mapping[str, Stage]) -> list[Knob]:
    """For the named stages of one filter. At most one of its gains is not a power of two."""

    def coefficient(name: str) -> Knob:
        return Knob(name=name, group="coefficient", narrowest=2, widest=_WIDEST_COEFFICIENT)

    knobs = []
    for name, stage in stages.items():
        if isinstance(stage, Section):
            knobs += [coefficient(f"{name}.{part}") for part in ("a" if stage.has_whole_taps else "ab")]
        roundings = _ROUNDINGS if isinstance(stage, Section) else _ROUNDINGS[1:]
        knobs.append(Knob(name=name, group="state", narrowest=4, widest=_WIDEST_STATE, roundings=roundings))
    sections = {name: stage for name, stage in stages.items() if isinstance(stage, Section)}
    carrier = gain_carrier(list(sections.values()))
    return knobs if carrier is None else [*knobs, coefficient(f"{list(sections)[carrier]}.gain")]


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
    wanted = magnitude(ideal, angles)
    passed = wanted >= _STOPBAND * wanted.max()  # a notch may lie inside the band
    return float(np.abs(magnitude(quantised, angles[passed]) / wanted[passed] - 1).max())


def stopband_check(
    name: str, ideal: Sequence[Section], built: Sequence[IntegerSection], tolerance: float
) -> Check:
    """Rounding moves the zeros of a general section. What the filter stops must stay stopped."""
    angles, wanted, peak = _stopband(tuple(ideal))
    gains = magnitude([section.quantised for section in built], angles) / peak
    loads = (gains - wanted) / (_STOPBAND_RISE * wanted + _DEEPEST * tolerance)
    if not loads.size or loads.max() <= 0:
        return Check(name, "stopband", 0.0, "it stops all that it should")
    worst = loads.argmax()
    finding = f"it passes {gains[worst]:.3%} where it should pass {wanted[worst]:.3%}"
    return Check(name, "stopband", float(loads[worst]), finding)


@lru_cache(maxsize=16)
def _stopband(ideal: tuple[Section, ...]) -> tuple[FloatArray, FloatArray, float]:
    """Frequencies there, those of the zeros among them; the gain at each, over the peak; and the peak."""
    zeros = [np.abs(np.angle(np.roots(section.numerator))) for section in ideal]
    angles = np.concatenate([np.geomspace(1e-4, np.pi, 512), *zeros])
    gains = magnitude(ideal, angles)
    stopped = gains < _STOPBAND * gains.max()
    return angles[stopped], gains[stopped] / gains.max(), float(gains.max())
