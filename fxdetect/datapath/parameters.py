"""The constants that differ between patients, as the hardware uses them."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from fxdetect.datapath.nodes import Constant
from fxdetect.fixed.interval import Interval

BLOCK_HEADING = "/* Parameters by fxdetect, of"  # how a block begins that is written as C


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """With `limits` it can be loaded at run time, and every proof takes all values within them."""

    name: str
    values: tuple[int, ...]
    fraction: int
    limits: Interval | None

    @classmethod
    def of(
        cls,
        name: str,
        constant: Constant,
        fraction: int | None = None,
        rounding: Callable[[Fraction], int] = math.floor,
    ) -> "Parameter":
        """The constant, moved to another fraction length if one is given."""
        fraction = constant.fraction if fraction is None else fraction

        def moved(values: tuple[int, ...]) -> tuple[int, ...]:
            if fraction >= constant.fraction:
                return tuple(value << (fraction - constant.fraction) for value in values)
            return tuple(rounding(Fraction(value, 1 << (constant.fraction - fraction))) for value in values)

        limits = Interval(*moved(constant.limits)) if constant.limits else None
        return cls(name=name, values=moved(constant.values), fraction=fraction, limits=limits)

    @property
    def range(self) -> Interval:
        """Holds every value that it can have."""
        return self.limits or Interval.around(self.values)

    @property
    def ranges(self) -> list[Interval]:
        """The same for each of its values."""
        return [self.limits or Interval(value, value) for value in self.values]

    @property
    def lsb(self) -> float:
        return 2.0**-self.fraction

    @property
    def bytes(self) -> int:
        """Of each value in a parameter block."""
        return next(size for size in (1, 2, 4, 8) if self.range.bits <= 8 * size)

    def part(self, name: str, start: int, stop: int) -> "Parameter":
        return replace(self, name=name, values=self.values[start:stop])


def parameter_block(hardware_id: int, parameters: Sequence[Parameter]) -> bytes:
    """Little-endian: the id, each value in its parameter's size, and a CRC-32 of all that."""
    block = hardware_id.to_bytes(4, "little") + b"".join(
        value.to_bytes(parameter.bytes, "little", signed=parameter.range.lo < 0)
        for parameter in parameters
        for value in parameter.values
    )
    return block + zlib.crc32(block).to_bytes(4, "little")


def is_block(content: bytes) -> bool:
    """Whether a file holds a parameter block, as bytes or as C."""
    checksum = zlib.crc32(content[:-4]).to_bytes(4, "little")
    return content.startswith(BLOCK_HEADING.encode()) or (len(content) > 8 and content[-4:] == checksum)
