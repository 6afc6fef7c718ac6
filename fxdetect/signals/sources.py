"""Where a recording's samples come from. A source reads any stretch on demand, and survives pickling."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError

_FREE_GAP_SAMPLES = 1 << 25  # a day and a half at 256 Hz
_GAP_RATIO = 1000


class SampleSource(Protocol):
    @property
    def can_miss(self) -> bool:
        """False if no sample can be missing, which spares a pass over the data."""

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        """A new array of counts, rows x samples, with NaN where missing.

        Counts are whole numbers where the file holds an ADC's own.
        """


@dataclass(frozen=True, eq=False)
class ArraySource:
    """Samples in memory, channels x samples. Each row, divided by its divisor, gives counts."""

    values: NDArray[Any]
    divisors: tuple[float, ...] | None = None

    @property
    def can_miss(self) -> bool:
        return self.values.dtype.kind == "f"

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        with np.errstate(invalid="ignore"):  # a signalling NaN is missing like any other
            counts = self.values[rows, start:stop].astype(np.float64, order="C")
        if self.divisors:
            counts /= np.array([[self.divisors[row]] for row in rows])
        if self.can_miss:
            counts[~np.isfinite(counts)] = np.nan
        return counts


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Some rows of another source, from its sample `first` on."""

    whole: SampleSource
    rows: tuple[int, ...]
    first: int = 0

    @property
    def can_miss(self) -> bool:
        return self.whole.can_miss

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        return self.whole.read(tuple(self.rows[row] for row in rows), self.first + start, self.first + stop)


def check_gaps(n_samples: float, n_stored: int) -> None:
    """Refuse a length that is nearly all gaps: it comes from a damaged time, and would take hours to read."""
    if n_samples > _FREE_GAP_SAMPLES + _GAP_RATIO * n_stored:
        raise InputError(
            f"its times spread {n_stored:,} samples over {n_samples:,.0f}; mend or split the file"
        )
