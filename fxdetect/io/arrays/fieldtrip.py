"""FieldTrip's raw data struct."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect.errors import InputError, note
from fxdetect.io.arrays.variables import scalar, texts
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.matrix import array_contents, oriented
from fxdetect.io.base.timing import timing


def is_fieldtrip(fields: Mapping[str, Any]) -> bool:
    return {"trial", "label"} <= fields.keys() and bool({"time", "fsample"} & fields.keys())


def from_fieldtrip(path: Path, fields: Mapping[str, Any], hints: Hints) -> Contents:
    names, trials = texts(fields["label"]), fields["trial"]
    if not isinstance(trials, list):
        trials = list(trials) if np.ndim(trials) == 3 else [trials]
    if not names or not trials or not all(isinstance(trial, np.ndarray) for trial in trials):
        raise InputError("is damaged: its FieldTrip struct has no labels, or a trial that is no matrix")
    values = np.concatenate([oriented(trial, len(names)) for trial in trials], axis=1)
    if len(trials) > 1:
        note(f"{path}: its {len(trials)} trials are joined end to end")
    fs, times = scalar(fields.get("fsample")), fields.get("time")
    times = times[0] if isinstance(times, list) and times else times
    if not fs and isinstance(times, np.ndarray) and times.dtype.kind in "iuf":
        fs = timing(path, times.ravel().astype(float), "s", hints).fs
    header = fields.get("hdr")
    header = header if isinstance(header, Mapping) else {}
    unit_of = dict(zip(texts(header.get("label")), texts(header.get("chanunit")), strict=False))
    units = [unit_of.get(name, "").replace("unknown", "") for name in names]
    return array_contents("FieldTrip", values, hints, fs=fs, names=names, units=units)
