"""A channel: its name, its unit, and the ADC that took it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fxdetect._util.wording import listed
from fxdetect.errors import InputError

MAX_ADC_BITS = 32
MAX_CHANNELS = 4096


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One ADC. A count n, from `adc_min` to `adc_max`, stands for n * step + offset in `unit`."""

    name: str
    unit: str = ""
    step: float = 1.0
    offset: float = 0.0
    adc_min: int = -32768
    adc_max: int = 32767

    def __post_init__(self) -> None:
        if not (1e-40 <= abs(self.step) <= 1e40 and abs(self.offset) <= 1e50):
            raise InputError(f"channel {self.name!r} has an impossible step or offset ({self.step:g})")
        limit = 1 << (MAX_ADC_BITS - 1)
        if not -limit <= self.adc_min < self.adc_max < limit:
            raise InputError(
                f"channel {self.name!r} has the ADC range {self.adc_min} to {self.adc_max}; "
                f"it must rise, and fit {MAX_ADC_BITS} signed bits"
            )

    @property
    def adc_bits(self) -> int:
        return signed_bits(self.adc_min, self.adc_max)


def find_channel(names: Sequence[str], wanted: str, owner: str) -> int:
    """The position of a channel among `names`, which belong to the file `owner`."""
    if wanted in names:
        return names.index(wanted)
    alike = [i for i, name in enumerate(names) if name.strip().casefold() == wanted.strip().casefold()]
    if len(alike) != 1:
        shown = listed(map(repr, names), 40)
        raise InputError(
            f"{owner}: has {'more than one' if alike else 'no'} channel {wanted!r}; it has {shown}"
        )
    return alike[0]


def signed_bits(lowest: float, highest: float) -> int:
    """The width of a two's complement word that holds both whole numbers."""
    return max(int(highest), -int(lowest) - 1, 0).bit_length() + 1


def step_for(peak: float, bits: int) -> float:
    """The power of two at which `peak` leaves at least one of `bits` spare."""
    return max(2 * 2.0 ** math.frexp(peak)[1] / half_range(bits), 2.0**-120)


def half_range(bits: int) -> int:
    if not 2 <= bits <= MAX_ADC_BITS:
        raise InputError(f"an ADC has 2 to {MAX_ADC_BITS} bits, not {bits}")
    return 1 << (bits - 1)
