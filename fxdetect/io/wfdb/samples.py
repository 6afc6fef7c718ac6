"""The signal files of a WFDB record.

The plain formats are decoded here: wfdb finds files only by their exact names, and refuses one that is
cut short. The compressed and 10-bit formats are left to wfdb.
"""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect.io.base.files import foreign_errors, int24, read_range, reading, size_of
from fxdetect.io.wfdb.header import FORMAT_BITS, SignalLine

_WORDS = {16: ("<i2", 0), 32: ("<i4", 0), 61: (">i2", 0), 80: ("u1", 128), 160: ("<u2", 32768)}
_PLAIN = {*_WORDS, 24, 212}
_SAMPLE_BYTES = {8: Fraction(1), 310: Fraction(4, 3), 311: Fraction(4, 3)}
_SAMPLE_BYTES |= {code: Fraction(FORMAT_BITS[code], 8) for code in _PLAIN}
_READ_VALUES = 1 << 20


@dataclass(frozen=True, eq=False)
class SignalFile:
    """One file, and the signals that take turns in it. The first is signal `first` of its header."""

    path: Path
    header_path: Path
    first: int
    lines: tuple[SignalLine, ...]

    @property
    def frame_size(self) -> int:
        return sum(line.per_frame for line in self.lines)

    @property
    def is_plain(self) -> bool:
        return self.lines[0].format in _PLAIN

    def frames_held(self) -> int | None:
        """None if the file is compressed."""
        sample_bytes = _SAMPLE_BYTES.get(self.lines[0].format)
        data_bytes = max(size_of(self.path) - self.lines[0].offset, 0)
        return int(data_bytes / sample_bytes) // self.frame_size if sample_bytes else None

    def values(self, wanted: list[int], start: int, stop: int, n_frames: int) -> FloatArray:
        """Stored values, signals x frames, with NaN where invalid. A frame's samples are averaged."""
        result = np.full((len(wanted), stop - start), np.nan)
        at_once = max(_READ_VALUES // self.frame_size, 1)
        for skew in {self.lines[i].skew if self.is_plain else 0 for i in wanted}:
            for first in range(start + skew, min(stop + skew, n_frames), at_once):
                frames = self._frames(first, min(first + at_once, stop + skew, n_frames))
                at = first - skew - start
                for row, i in enumerate(wanted):
                    if self.lines[i].skew == skew or not self.is_plain:
                        result[row, at : at + len(frames[i])] = self._averaged(frames[i])
        return result

    def checksums(self, n_frames: int) -> list[int]:
        sums, at_once = [0] * len(self.lines), max(_READ_VALUES // self.frame_size, 1)
        for first in range(0, n_frames, at_once):
            for i, samples in enumerate(self._frames(first, min(first + at_once, n_frames))):
                sums[i] += int(samples.sum(dtype=np.int64))
        return sums

    def _averaged(self, samples: NDArray[Any]) -> FloatArray:
        # Toward zero, as wfdb has it, so that the result is still a whole count.
        values: FloatArray = np.trunc(samples.mean(axis=1)) if samples.shape[1] > 1 else samples[:, 0] * 1.0
        if (code := self.lines[0].format) != 8:
            invalid = -(1 << (FORMAT_BITS[code] - 1))
            marked = samples == invalid
            # Beside other samples near the rail, the mark for "invalid" is a signal that touched it.
            touches_rail = ((samples < invalid * 7 // 8) & ~marked).any(axis=1)
            values[marked.any(axis=1) & ~touches_rail] = np.nan
        return values

    def _frames(self, start: int, stop: int) -> list[NDArray[Any]]:
        """For each signal, frames x samples."""
        if not self.is_plain:
            return self._frames_from_wfdb(start, stop)
        flat = self._samples(start * self.frame_size, (stop - start) * self.frame_size)
        edges = np.cumsum([line.per_frame for line in self.lines[:-1]], dtype=np.int64)
        return np.split(flat.reshape(-1, self.frame_size), edges, axis=1)

    def _samples(self, first: int, count: int) -> NDArray[Any]:
        code, offset = self.lines[0].format, self.lines[0].offset
        if code == 212:
            odd = first % 2
            raw = read_range(self.path, offset + first // 2 * 3, -(-(count + odd) * 3 // 2))
            low, both, high = np.pad(raw, (0, -len(raw) % 3)).reshape(-1, 3).astype(np.int16).T
            pairs = np.stack([(both << 12 >> 4) | low, (both >> 4 << 12 >> 4) | high], axis=1)
            return pairs.ravel()[odd : odd + count]
        width = FORMAT_BITS[code] // 8
        raw = read_range(self.path, offset + first * width, count * width)
        return int24(raw) if code == 24 else raw.view(_WORDS[code][0]).astype(np.int32) - _WORDS[code][1]

    def _frames_from_wfdb(self, start: int, stop: int) -> list[NDArray[Any]]:
        import wfdb

        # Format 8 stores differences, which only add up from the start of the file.
        first = 0 if self.lines[0].format == 8 else start
        with reading(self.path), foreign_errors("WFDB"):
            record = wfdb.rdrecord(
                str(self.header_path.with_suffix("")),
                sampfrom=first,
                sampto=stop,
                channels=list(range(self.first, self.first + len(self.lines))),
                physical=False,
                smooth_frames=False,
            )
            return [samples.reshape(stop - first, -1)[start - first :] for samples in record.e_d_signal]
