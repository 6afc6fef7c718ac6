"""Ready-cut windows and their labels from MATLAB files, as DETECT takes them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.output import StrPath
from fxdetect._util.wording import listed
from fxdetect.arsvm.floating.burg import DETECT_AXES, as_windows
from fxdetect.arsvm.training.examples import Examples
from fxdetect.errors import InputError
from fxdetect.io.arrays.matlab import load_variables
from fxdetect.io.arrays.variables import flattened, scalar, texts
from fxdetect.io.base.files import reading
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording


def read_windows(
    path: StrPath,
    labels: StrPath | None = None,
    *,
    fs: float | None = None,
    variable: str | None = None,
    axes: str = DETECT_AXES,
) -> Examples:
    """Read labelled windows for `fit_windows`.

    Args:
        path: A `.mat` file with an array of windows, or with an EEGLAB struct of epochs.
        labels: A second `.mat` file, if the labels are not in the first. They are a cell array or a vector
            with one item for each window.
        fs: The rate in hertz, if no `srate` or `fs` stands beside the array.
        variable: The array's name, unless it is the only one of three dimensions.
        axes: The order of its axes, as for `ar_features`.

    Returns what `cut_windows` does, with the windows taken to lie end to end. Raises InputError if the array,
    the labels or the rate are missing, or could be either of two.
    """
    with reading(Path(path)):
        named = dict(flattened(load_variables(Path(path))))
        name = _array_name(named, variable)
        windows, scope = as_windows(named[name], axes), name[: name.rfind(".") + 1]
        rates = {scalar(named.get(scope + key)) for key in ("srate", "fs", "Fs")} - {None}
        if not (fs := fs or (rates.pop() if len(rates) == 1 else None)):
            raise InputError("does not give one sampling rate; give `fs`")
        count, channels, samples = windows.shape
        names = texts(named.get(f"{scope}chanlocs.labels"))
        joined = Recording.from_array(
            np.hstack(list(windows)),
            fs,
            channel_names=names if len(names) == channels else None,
            units="uV" if f"{scope}nbchan" in named else "",
        )
    with reading(Path(labels or path)):
        found = _labels(dict(flattened(load_variables(Path(labels)))) if labels else named, count)
    return Examples(
        windows=windows,
        labels=np.array(found),
        time=(np.arange(count) + 0.5) * samples / fs,
        acquisition=Acquisition.of([joined]),
    )


def _array_name(named: dict[str, Any], asked: str | None) -> str:
    arrays = {name: v for name, v in named.items() if isinstance(v, np.ndarray) and v.ndim > 1 and v.size}
    found = [n for n, v in arrays.items() if (n in (asked, f"{asked}.data") if asked else v.ndim == 3)]
    if len(found) != 1:
        present = listed(f"{name!r} {array.shape}" for name, array in arrays.items()) or "none"
        raise InputError(f"name its array of windows with `variable`; it has {present}")
    return found[0]


def _labels(named: dict[str, Any], count: int) -> list[str]:
    lists = {name: _as_texts(value) for name, value in named.items() if "chan" not in name.casefold()}
    fitting = [name for name, items in lists.items() if len(items) == count]
    found = [name for name in fitting if len(named) == 1 or re.search(r"label|class|^y$", name.casefold())]
    if len(found) != 1:
        raise InputError(
            f"has {len(found)} lists of {count} labels, one for each window; "
            "save one as `labels`, and check `axes`"
        )
    return lists[found[0]]


def _as_texts(value: Any) -> list[str]:
    if words := texts(value):
        return words
    is_vector = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    numbers = [scalar(item) for item in value] if is_vector else []
    return [] if None in numbers else [f"{number:.15g}" for number in numbers]
