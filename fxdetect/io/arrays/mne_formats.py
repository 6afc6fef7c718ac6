"""An MNE `Raw`, and the formats left to MNE: BrainVision, Persyst, Nihon Kohden, FIF, GDF and more."""

import re
import warnings
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.extras import import_extra
from fxdetect.errors import InputError, note, warn
from fxdetect.events import Event
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.files import beside, foreign_errors, one_line, read_head, reading
from fxdetect.io.base.matrix import matrix_contents

# By suffix, as MNE tells them: the format, and what the file begins with where others use that suffix too.
_FORMATS = {
    **dict.fromkeys((".vhdr", ".ahdr"), ("BrainVision", b"")),
    **dict.fromkeys((".fif", ".fif.gz"), ("FIF", b"")),
    **dict.fromkeys((".sqd", ".con"), ("KIT", b"")),
    **dict.fromkeys((".cdt", ".dap"), ("Curry", b"")),
    ".lay": ("Persyst", b""),
    ".gdf": ("GDF", b""),
    ".cnt": ("CNT", b""),
    ".nxe": ("eXimia", b""),
    ".nedf": ("NEDF", b""),
    ".snirf": ("SNIRF", b""),
    ".ns3": ("Blackrock", b""),
    ".mff": ("EGI", b""),
    ".ds": ("CTF", b""),
    ".mefd": ("MEF", b""),
    ".eeg": ("Nihon Kohden", rb"(EEG|QI|DAE|JE)-\d"),
    ".dat": ("BCI2000", rb"BCI2000V|HeaderLen"),
    ".asc": ("EyeLink", rb"\*\* CONVERTED"),
    ".hdr": ("NIRx", rb"\[GeneralInfo\]"),
}
# The suffix of a recording's main file, and those of the files that go with it.
_COMPANIONS = {
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk"),
    ".lay": (".dat",),
    ".eeg": (".pnt", ".log", ".21e"),
    ".dap": (".dat", ".rs3", ".cef"),
    ".data": (".head",),
}
_FIFF_UNITS = {107: "V", 112: "T", 201: "T/m"}
_FIFF_STIMULUS = 3
_LOSS = re.compile(
    r"omitted|limited|truncat|incomplete|not found|missing|does not match|invalid", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class _MneSource:
    raw: Any
    path: Path
    steps: FloatArray | None = None
    can_miss: bool = True

    def read(self, rows: tuple[int, ...], start: int, stop: int) -> FloatArray:
        with reading(self.path), foreign_errors("MNE"):
            values = np.array(self.raw.get_data(list(rows), start, stop, verbose="error"), dtype=np.float64)
        values[np.isinf(values)] = np.nan
        if self.steps is not None:
            values /= self.steps[rows, None]
            whole = np.rint(values)
            return np.where(np.abs(values - whole) < 1e-3, whole, values)
        return values


def mne_format(path: Path) -> str | None:
    """The name of the file's format, if it is one that is left to MNE. Some of them are folders."""
    suffix = ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    if suffix == ".data":
        return "Nicolet" if beside(path, f"{path.stem}.head") else None
    name, signature = _FORMATS.get(suffix, (None, b""))
    if path.is_dir() != (suffix in (".mff", ".ds", ".mefd")) or not path.exists():
        return None
    return name if not signature or re.match(signature, read_head(path, 32)) else None


def mne_main_file(path: Path) -> Path | None:
    """The file to open for one that goes with it, such as the `.vhdr` for a `.vmrk`."""
    for suffix, companions in _COMPANIONS.items():
        main = path.suffix.lower() in companions and beside(path, path.stem + suffix)
        if main and mne_format(main):
            return main
    return None


def read_with_mne(path: Path, hints: Hints) -> Contents:
    format = mne_format(path) or "MNE"
    mne = import_extra("mne", "mne", f"a {format} file")
    with foreign_errors(format), warnings.catch_warnings(record=True, action="always") as caught:
        try:
            raw = mne.io.read_raw(path.absolute(), verbose="warning")
        except ImportError as error:
            raise InputError(f"is a {format} file, for which MNE needs more: {one_line(error)}") from None
        except FileNotFoundError as error:
            raise InputError(
                f"needs a file that is not beside it: {one_line(error.filename or error)}"
            ) from None
    for complaint in dict.fromkeys(str(w.message) for w in caught or () if w.category is RuntimeWarning):
        if "naming conventions" not in complaint:
            (warn if _LOSS.search(complaint) else note)(f"{path}: MNE says: {one_line(complaint)}")
    contents = from_raw(raw, hints, path)
    # MNE puts the kind of a BrainVision marker before its text.
    events = tuple(replace(event, label=event.label.removeprefix("Comment/")) for event in contents.events)
    return replace(contents, format=f"{format}, read by MNE", events=events)


def from_raw(raw: Any, hints: Hints, path: Path | None = None) -> Contents:
    """With the `path` that it was just read from, a `Raw` of stored integers keeps them as its counts."""
    about = raw.info["chs"]
    steps = np.array([float(channel["cal"]) * float(channel["range"]) for channel in about])

    def counted(steps: FloatArray | None) -> Contents:
        return matrix_contents(
            "MNE Raw",
            _MneSource(raw, path or Path("the MNE Raw"), steps),
            (len(raw.ch_names), int(raw.n_times)),
            hints,
            fs=float(raw.info["sfreq"]),
            names=raw.ch_names,
            units=[_FIFF_UNITS.get(int(channel["unit"]), "") for channel in about],
        )

    has_counts = path and raw.orig_format in ("short", "int") and np.isfinite(steps).all() and steps.all()
    if not has_counts or (contents := counted(steps)).adc_origin == "chosen":
        contents, steps = counted(None), np.ones(len(about))
    signals = tuple(
        replace(
            signal,
            channel=replace(
                signal.channel, step=signal.channel.step * step, offset=signal.channel.offset * step
            ),
            is_auxiliary=int(channel["kind"]) == _FIFF_STIMULUS,
        )
        for signal, step, channel in zip(contents.signals, steps.tolist(), about, strict=True)
    )
    # MNE counts from the start of the acquisition, also after the Raw was cropped.
    events = tuple(
        Event(float(mark["onset"] - raw.first_time), float(mark["duration"]), str(mark["description"]))
        for mark in raw.annotations
    )
    started = raw.info["meas_date"]
    start_time = started and started.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time))
    return replace(contents, signals=signals, events=events, start_time=start_time)
