"""A cascade of sections in floating point, carrying its state from block to block."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from fxdetect._util.arrays import FloatArray
from fxdetect.filters.butterworth import Section, sos


class FloatCascade:
    """With `primed`, the first sample counts as having been there for ever. That needs a zero at DC."""

    def __init__(self, sections: Sequence[Section], channels: int, primed: bool = True) -> None:
        self._sos = sos(sections)
        self._state = np.zeros((len(sections), channels, 2))
        self._primed = primed
        self._first: FloatArray | None = None

    def process(self, samples: FloatArray) -> FloatArray:
        """Filter the next block, channels x samples."""
        if samples.shape[1] == 0:
            return np.zeros(samples.shape)
        if self._primed:
            # A constant gives no output, so taking it away is the same as having always had it.
            if self._first is None:
                self._first = samples[:, :1].astype(np.float64)
            samples = samples - self._first
        filtered, self._state = signal.sosfilt(self._sos, samples, zi=self._state)
        return np.asarray(filtered)
