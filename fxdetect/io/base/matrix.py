"""A bare matrix of numbers as a recording: which way round it lies, and the ADC to assume for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError
from fxdetect.io.base.contents import Contents, FileChannel, Hints, distinct
from fxdetect.signals.channels import MAX_ADC_BITS, MAX_CHANNELS, Channel, half_range, signed_bits, step_for
from fxdetect.signals.sources import ArraySource, SampleSource

_USUAL_BITS = 16
_MOST_CHOSEN_BITS = 24
_STEPS_IN_SPREAD = 64  # the least that the middle half of a channel's values should cover
_SURVEY_VALUES = 1 << 19


@dataclass(frozen=True, eq=False)
class _Counted:
    """Another source's values as counts."""

    values: SampleSource
    steps: FloatArray
    zero: float
    can_miss: bool

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        counts = self.values.read(rows, start, stop)
        counts -= self.zero
        counts /= self.steps[rows, None]
        return counts


@dataclass(frozen=True, eq=False)
class _Survey:
    lowest: FloatArray
    highest: FloatArray
    spread: FloatArray
    is_whole: bool
    has_missing: bool


def lies_by_sample(shape: tuple[int, ...], n_channels: int | None) -> bool:
    """Whether each row is a sample. Without a count of channels, the longer side is time."""
    if n_channels is None:
        return shape[0] > shape[1]
    if n_channels not in shape:
        raise InputError(
            f"holds {shape[0]} x {shape[1]} values, which is not {n_channels} channels either way"
        )
    return shape[0] != n_channels


def as_matrix_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    sides = [side for side in shape if side != 1]
    if len(sides) > 2 or not sides or min(sides) < 1:
        raise InputError(f"holds an array of shape {shape}; a recording is channels x samples")
    return (sides[0], sides[1]) if len(sides) == 2 else (1, sides[0])


def oriented(array: NDArray[Any], n_channels: int | None) -> NDArray[Any]:
    """The array as channels x samples."""
    if array.dtype.kind not in "iuf":
        raise InputError(f"holds {array.dtype} values; a recording is made of real numbers")
    matrix = array.reshape(as_matrix_shape(array.shape))
    return matrix.T if lies_by_sample(matrix.shape, n_channels) else matrix


def array_contents(format: str, values: NDArray[Any], hints: Hints, **known: Any) -> Contents:
    """From channels x samples in memory. The rest is as for `matrix_contents`."""
    return matrix_contents(format, ArraySource(values), (values.shape[0], values.shape[1]), hints, **known)


def matrix_contents(
    format: str,
    values: SampleSource,
    shape: tuple[int, int],
    hints: Hints,
    *,
    fs: float | None = None,
    names: Sequence[str] = (),
    units: Sequence[str] = (),
    word: tuple[str, int] = ("f", 64),
    rate_origin: str = "the header",
    names_origin: str = "the header",
) -> Contents:
    """Whole numbers are taken as counts, and for others a step is chosen.

    `word` is the kind (i, u or f) and the width of a stored value, where those are an ADC's own.
    """
    n_channels, n_samples = shape
    if n_channels > MAX_CHANNELS:
        raise InputError(f"has {n_channels} channels, and a recording may have {MAX_CHANNELS}")
    if not n_samples or not n_channels:
        raise InputError("holds no samples")
    steps, zero, can_miss = np.ones(n_channels), 0, False
    if word[0] != "f" and word[1] <= _MOST_CHOSEN_BITS and not hints.adc_bits:
        bits, is_chosen = word[1], False
        zero = half_range(bits) if word[0] == "u" else 0
    else:
        survey = _survey(values, shape)
        lowest, highest = float(survey.lowest.min()), float(survey.highest.max())
        can_miss = survey.has_missing
        is_chosen = not survey.is_whole or signed_bits(lowest, highest) > MAX_ADC_BITS + (word == ("u", 32))
        if is_chosen:
            bits, steps = _chosen_steps(survey, hints.adc_bits)
        else:
            bits = hints.adc_bits or min(max(signed_bits(lowest, highest), _USUAL_BITS), MAX_ADC_BITS)
            # An ADC that counts up from 0 has its zero at half scale.
            unsigned = (word[0] == "u" and hints.adc_bits) or (lowest == 0 and highest >= half_range(bits))
            zero = half_range(bits) if unsigned and highest < 2 * half_range(bits) else 0
    half = half_range(bits)
    signals = (
        FileChannel(
            Channel(name=name, unit=unit, step=step, offset=float(zero), adc_min=-half, adc_max=half - 1),
            fs,
            n_samples,
        )
        for name, unit, step in zip(
            distinct(names or [""] * n_channels), units or [""] * n_channels, steps.tolist(), strict=True
        )
    )
    return Contents(
        format=format,
        signals=tuple(signals),
        source=_Counted(values, steps, float(zero), can_miss),
        adc_origin="chosen" if is_chosen else "assumed",
        rate_origin=rate_origin,
        names_origin=names_origin if any(names) else "their order",
    )


def _chosen_steps(survey: _Survey, bits: int | None) -> tuple[int, FloatArray]:
    """16 bits, or more where an offset or an artifact would leave the signal itself too few."""
    peaks = np.maximum(survey.highest, -survey.lowest).tolist()
    for width in [bits] if bits else range(_USUAL_BITS, _MOST_CHOSEN_BITS + 1, 2):
        steps = np.array([step_for(peak, width) for peak in peaks])
        if ((survey.spread >= _STEPS_IN_SPREAD * steps) | (survey.spread == 0)).all():
            break
    return width, steps


def _survey(values: SampleSource, shape: tuple[int, int]) -> _Survey:
    rows, size = tuple(range(shape[0])), max(_SURVEY_VALUES // shape[0], 256)
    lowest, highest = np.zeros(shape[0]), np.zeros(shape[0])  # every range holds 0
    spreads, is_whole, has_missing = [], True, False
    for start in range(0, shape[1], size):
        block = values.read(rows, start, min(start + size, shape[1]))
        missing = np.isnan(block)
        has_missing |= bool(missing.any())
        is_whole = is_whole and bool((missing | (block == np.rint(block))).all())
        lowest = np.fmin(lowest, np.fmin.reduce(block, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(block, axis=1))
        ordered = np.sort(block[:, :: max(block.shape[1] // 1000, 1) | 1], axis=1)  # NaN comes last
        valid = np.isfinite(ordered).sum(axis=1)
        spreads.append(np.nan_to_num(ordered[rows, 3 * valid // 4] / 2 - ordered[rows, valid // 4] / 2))
    if (peak := max(highest.max(), -lowest.min())) > 1e30:
        raise InputError(f"holds a value of {peak:.3g}; it is damaged, or its type is not the one assumed")
    return _Survey(lowest, highest, 2 * np.median(spreads, axis=0), is_whole, has_missing)
