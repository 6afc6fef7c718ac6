"""Samples one after another with no header: an ADC's dump, and the data of `.npy` and `.fdt` files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError, option, warn
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import int24, read_range, size_of
from fxdetect.io.base.matrix import matrix_contents
from fxdetect.signals.channels import MAX_CHANNELS

_READ_VALUES = 1 << 19
_WIDTHS = {"i": (1, 2, 3, 4, 8), "u": (1, 2, 3, 4, 8), "f": (2, 4, 8)}


@dataclass(frozen=True)
class Word:
    """The type of a stored sample, in NumPy's letters. Unlike a dtype it can have three bytes."""

    order: str
    kind: str
    size: int

    @classmethod
    def parse(cls, text: str) -> "Word":
        """From `int16`, `uint24be`, `s16le`, `float32` or NumPy's `>i2`."""
        found = re.fullmatch(
            r"([<>|=]?)(int|uint|float|[isuf])(\d\d?)(?:_t)?[-_]?([lb]e)?", text.strip().lower()
        )
        if found:
            kind, number = found[2][0].replace("s", "i"), int(found[3])
            in_bytes = len(found[2]) == 1 and (number < 8 or (number == 8 and (found[1] or kind == "f")))
            if (size := number if in_bytes else number / 8) in _WIDTHS[kind]:
                return cls(">" if found[1] == ">" or found[4] == "be" else "<", kind, int(size))
        raise InputError(
            f"{option('dtype')} {text!r} is not known; "
            "choose int8, int16, int24, int32, their uint forms, float32 or "
            "float64, with `be` after it for big-endian"
        )

    def read(self, path: Path, offset: int, count: int) -> FloatArray:
        raw = read_range(path, offset, count * self.size)
        if self.size == 3:
            signed = int24(raw[::-1])[::-1] if self.order == ">" else int24(raw)
            return (signed & 0xFFFFFF if self.kind == "u" else signed).astype(np.float64)
        with np.errstate(invalid="ignore"):  # a signalling NaN is missing like any other
            values = raw.view(f"{self.order}{self.kind}{self.size}").astype(np.float64)
        if self.kind == "f":
            values[~np.isfinite(values)] = np.nan
        return values


@dataclass(frozen=True, kw_only=True)
class RawSource:
    """Frames of all channels in turn or, given `row_length`, one whole channel after another."""

    path: Path
    word: Word
    n_channels: int
    offset: int = 0
    row_length: int | None = None

    @property
    def can_miss(self) -> bool:
        return self.word.kind == "f"

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        values = np.empty((len(rows), stop - start))
        if self.row_length:
            for i, row in enumerate(rows):
                values[i] = self._words(row * self.row_length + start, stop - start)
            return values
        at_once = max(_READ_VALUES // self.n_channels, 1)
        for first in range(start, stop, at_once):
            count = min(at_once, stop - first)
            frames = self._words(first * self.n_channels, count * self.n_channels).reshape(count, -1)
            values[:, first - start : first - start + count] = frames.T[rows, :]
        return values

    def held(self, n_samples: int) -> tuple[int, int]:
        """The channels and samples that the file really has, of the `n_samples` that it should."""
        words = max(size_of(self.path) - self.offset, 0) // self.word.size
        if words >= self.n_channels * n_samples:
            if words > self.n_channels * n_samples:
                warn(f"{self.path}: holds more values than its header says; the header may be damaged")
            return self.n_channels, n_samples
        if self.row_length:
            shape = max(words // n_samples, 1), min(words, n_samples)
        else:
            shape = self.n_channels, words // self.n_channels
        if shape[1]:
            warn(
                f"{self.path}: is cut short (truncated); {shape[0]} channels x {shape[1]} samples are read, "
                f"of {self.n_channels} x {n_samples}"
            )
        return shape

    def _words(self, first: int, count: int) -> FloatArray:
        return self.word.read(self.path, self.offset + first * self.word.size, count)


def read_raw(path: Path, hints: Hints) -> Contents:
    if not hints.dtype or hints.n_channels is None:
        raise InputError(
            "is in no format that fxdetect knows; "
            f"if it is a raw dump, give {option('dtype')}, {option('n_channels')} and {option('fs')}"
        )
    if not 1 <= hints.n_channels <= MAX_CHANNELS:
        raise InputError(f"{option('n_channels')} must be from 1 to {MAX_CHANNELS}, not {hints.n_channels}")
    word = Word.parse(hints.dtype)
    n_samples, spare = divmod(size_of(path), word.size * hints.n_channels)
    if spare and n_samples:
        warn(
            f"{path}: ends {spare} bytes into a frame: it is cut short, or {option('dtype')} or "
            f"{option('n_channels')} is wrong"
        )
    source = RawSource(path=path.resolve(), word=word, n_channels=hints.n_channels)
    shape = (hints.n_channels, n_samples)
    return matrix_contents(f"raw {hints.dtype}", source, shape, hints, word=(word.kind, 8 * word.size))
