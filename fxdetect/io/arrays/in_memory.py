"""Recordings that Python hands over: an array, or an MNE `Raw`."""

from typing import Any

import numpy as np

from fxdetect.errors import InputError
from fxdetect.io.arrays.mne_formats import from_raw
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.matrix import array_contents, oriented


def from_object(source: Any, hints: Hints) -> Contents:
    if all(hasattr(source, name) for name in ("get_data", "annotations", "first_time")):
        return from_raw(source, hints)
    try:
        array = (
            np.ma.filled(source.astype(float), np.nan) if np.ma.isMaskedArray(source) else np.asarray(source)
        )
    except (ValueError, TypeError):
        raise InputError("its rows are not all of one length") from None
    if array.dtype.kind == "O":
        raise InputError(f"give a path, an array of numbers or an MNE Raw, not {type(source).__name__}")
    values = oriented(array, hints.n_channels)
    return array_contents("array", values, hints, word=(values.dtype.kind, 8 * values.itemsize))
