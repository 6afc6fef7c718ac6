"""EEGLAB's `.set`, with its samples inside or in a `.fdt` file."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fxdetect.errors import InputError, note, warn
from fxdetect.events import Event
from fxdetect.io.arrays.raw import RawSource, Word
from fxdetect.io.arrays.variables import scalar, texts
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import beside, shown
from fxdetect.io.base.matrix import matrix_contents
from fxdetect.signals.channels import MAX_CHANNELS
from fxdetect.signals.sources import ArraySource, SampleSource

_BOUNDARIES = ("boundary", "-99")


def is_eeglab(fields: Mapping[str, Any]) -> bool:
    return {"data", "srate", "nbchan", "pnts"} <= fields.keys()


def from_eeglab(path: Path, fields: Mapping[str, Any], hints: Hints) -> Contents:
    fs = scalar(fields["srate"]) or 0
    n_channels, points, epochs = (
        int(scalar(fields.get(key, 1)) or 0) for key in ("nbchan", "pnts", "trials")
    )
    if min(fs, n_channels, points, epochs) <= 0 or n_channels > MAX_CHANNELS:
        raise InputError("is damaged: its srate, nbchan, pnts or trials is impossible")
    source, shape = _samples(path, fields["data"], n_channels, points * epochs)
    if epochs > 1:
        note(f"{path}: its {epochs} epochs of {points / fs:g} s are joined end to end")
    labels = [(texts(label) or [""])[0] for label in _field(fields.get("chanlocs"), "labels")]
    names = labels[: shape[0]] if len(labels) == n_channels else []
    format = "EEGLAB" + (f", {epochs} epochs" if epochs > 1 else "")
    contents = matrix_contents(format, source, shape, hints, fs=fs, names=names, units=["uV"] * shape[0])
    return replace(contents, events=_events(path, fields.get("event"), fs))


def _samples(path: Path, data: Any, n_channels: int, n_samples: int) -> tuple[SampleSource, tuple[int, int]]:
    if named := texts(data):
        name = PureWindowsPath(named[0]).name
        if not (file := beside(path, name) or beside(path, f"{path.stem}.fdt")):
            raise InputError(f"needs the file {shown(name)} beside it")
        row_length = n_samples if file.suffix.lower() == ".dat" else None  # the older, transposed form
        source = RawSource(
            path=file.resolve(), word=Word("<", "f", 4), n_channels=n_channels, row_length=row_length
        )
        return source, source.held(n_samples)
    if (
        not isinstance(data, np.ndarray)
        or data.dtype.kind not in "iuf"
        or data.size != n_channels * n_samples
    ):
        raise InputError(f"is damaged: its data is not {n_channels} channels of {n_samples} samples")
    return ArraySource(data.reshape(n_channels, n_samples, order="F")), (n_channels, n_samples)


def _field(structs: Any, name: str) -> list[Any]:
    """One field of each struct in an array of them. An array of one arrives as the bare struct."""
    if isinstance(structs, list):
        return [item.get(name) for item in structs if isinstance(item, Mapping)]
    values = structs.get(name, []) if isinstance(structs, Mapping) else []
    return values if isinstance(values, list) else [values]


def _events(path: Path, structs: Any, fs: float) -> tuple[Event, ...]:
    events, untimed = [], 0
    for kind, latency, length in zip_longest(
        *(_field(structs, key) for key in ("type", "latency", "duration"))
    ):
        if (sample := scalar(latency)) is not None:
            label = (texts(kind) or [f"{scalar(kind) or 0:.15g}"])[0]
            label = "boundary" if label.casefold() in _BOUNDARIES else label
            # A boundary's duration is that of what was cut out. Latencies count from 1.
            samples = 0 if label == "boundary" else max(scalar(length) or 0, 0)
            events.append(Event(max(sample - 1, 0) / fs, samples / fs, label))
        elif texts(kind) or scalar(kind) is not None:
            untimed += 1
    if untimed:
        warn(f"{path}: {untimed} of its events have no latency, and are left out")
    if cuts := sum(event.label == "boundary" for event in events):
        note(f"{path}: was cut or joined at its {cuts} `boundary` events, and times run on across them")
    return tuple(events)
