"""Recordings that Python hands over: an array, or an MNE `Raw`."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.matrix import array_contents, matrix_contents, oriented

_FIFF_UNITS = {107: "V", 112: "T", 201: "T/m"}


@dataclass(frozen=True, eq=False)
class _MneSource:
    raw: Any
    can_miss: bool = True

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        values = np.array(self.raw.get_data(list(rows), start, stop, verbose="error"), dtype=np.float64)
        values[np.isinf(values)] = np.nan
        return values


def from_object(source: Any, hints: Hints) -> Contents:
    if all(hasattr(source, name) for name in ("get_data", "annotations", "first_time")):
        return _from_mne(source, hints)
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


def _from_mne(raw: Any, hints: Hints) -> Contents:
    contents = matrix_contents(
        "MNE Raw",
        _MneSource(raw),
        (len(raw.ch_names), int(raw.n_times)),
        hints,
        fs=float(raw.info["sfreq"]),
        names=raw.ch_names,
        units=[_FIFF_UNITS.get(int(channel["unit"]), "") for channel in raw.info["chs"]],
    )
    # MNE counts from the start of the acquisition, also after the Raw was cropped.
    events = tuple(
        Event(float(mark["onset"] - raw.first_time), float(mark["duration"]), str(mark["description"]))
        for mark in raw.annotations
    )
    started = raw.info["meas_date"]
    start_time = started and started.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time))
    return replace(contents, events=events, start_time=start_time)
