"""What a cascade can hold besides sections: a half-band filter that halves the rate, and a limiter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from fxdetect.filters.sections import Section, magnitude

# Of a rate. Up to there the half-band before it passes 89 % or more, and an alias is 19 dB down or more.
HIGHEST_HELD = 0.3

_FLAT = 0.5  # the least gain in the band, over the peak, of the sections before a limiter
_NO_OFFSET, _LITTLE_OFFSET = 1e-4, 0.1  # gains at DC, over the peak


@dataclass(frozen=True)
class HalfBand:
    """y[m] = (-x[2m] + 9 x[2m-2] + 16 x[2m-3] + 9 x[2m-4] - x[2m-6]) / 32, counting samples from 0."""

    numerator: ClassVar[tuple[int, ...]] = (-1, 0, 9, 16, 9, 0, -1)
    shift: ClassVar[int] = 5
    gain: ClassVar[float] = 1 / 32
    poles: ClassVar[tuple[complex, ...]] = ()
    radius: ClassVar[float] = 0.0


@dataclass(frozen=True)
class Limiter:
    """Clamps the signal to plus or minus `level`."""

    level: float


Stage = Section | HalfBand | Limiter

_Some = TypeVar("_Some", bound=Stage)


def numbered(name: str, stages: Iterable[_Some], first: int = 1) -> dict[str, _Some]:
    """The stages by their nodes' names: `name`.s1, `name`.s2 and so on."""
    return {f"{name}.s{number}": stage for number, stage in enumerate(stages, first)}


def halvings_for(highest: float, most: int) -> int:
    """How often, up to `most`, the rate can be halved and still hold `highest` cycles per sample."""
    return max(k for k in range(most + 1) if k == 0 or highest * 2**k <= HIGHEST_HELD)


def limiter_for(
    sections: Sequence[Section], band: tuple[float, float], amplitude: float
) -> tuple[int, Limiter] | None:
    """After how many sections to limit, and where, so that no tone up to that amplitude is touched.

    That is the first place where the offset is gone and the whole `band`, in cycles per sample, has about
    one gain; or else the end. None if the sections do not take an offset away.
    """
    everywhere = np.geomspace(2 * np.pi * band[0] / 8, np.pi, 2048)
    in_band = 2 * np.pi * np.geomspace(*band, 256)
    for count in range(1, len(sections) + 1):
        before = sections[:count]
        peak = float(magnitude(before, everywhere).max())
        offset = abs(np.prod([section.dc_gain for section in before])) / peak
        is_early = offset <= _NO_OFFSET and magnitude(before, in_band).min() >= _FLAT * peak
        if is_early or (count == len(sections) and offset <= _LITTLE_OFFSET * (1 + 1e-6)):
            return count, Limiter(amplitude * peak)
    return None
