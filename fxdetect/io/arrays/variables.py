"""Finding a recording among named variables: the samples, their rate, and the channels' names."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect.errors import InputError, note, option
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.matrix import array_contents, oriented
from fxdetect.io.base.timing import timing

# What people call each thing, in lower case and without separators.
_RATE = re.compile(
    r"(fs|sr|sf|srate|sfreq|fsamp(le)?|rate|freq|(\w*sampl(e|ing)|samp)(rate|freq(uency)?))(hz)?|hz"
)
_NAMES = re.compile(r"(ch|chan|channel|electrode|sig|signal)?(name|label)s?|channels|chans|electrodes")
_UNITS = re.compile(r"(ch|chan|channel)?units?")
_TIME = re.compile(r"(t|times?|timestamps?|tm)(s|sec|ms)?")
_SAMPLES = re.compile(r"data|signals?|samples|i?eeg|ecog|ecg|lfp|val|x")
_RATIO_TO_STAND_OUT = 10
_MAX_DEPTH = 6


def flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every variable and every field of a struct, by its dotted name."""
    for name, value in sorted(variables.items()):
        if not name.startswith("__"):
            yield prefix + name, value
            if isinstance(value, Mapping) and prefix.count(".") < _MAX_DEPTH:
                yield from flattened(value, f"{prefix}{name}.")


def scalar(value: Any) -> float | None:
    """The value, if it is one finite number."""
    if isinstance(value, int | float | np.generic | np.ndarray):
        array = np.asarray(value)
        if array.size == 1 and array.dtype.kind in "iuf" and np.isfinite(array).all():
            return float(array.item())
    return None


def texts(value: Any) -> list[str]:
    """The value as a list of strings, which is empty if it is anything else."""
    items = value.ravel().tolist() if isinstance(value, np.ndarray) and value.dtype.kind in "SUO" else value
    items = items if isinstance(items, list) else [items]
    items = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else []


def from_variables(
    path: Path, format: str, variables: Mapping[str, Any], hints: Hints, *, keeps_types: bool
) -> Contents:
    """`keeps_types` is false for MATLAB, which stores whole doubles in the smallest type that holds them."""
    named = dict(flattened(variables))
    chosen = _choose(path, named, hints.variable)
    scope = chosen[0].rpartition(".")[0]
    lists = [some for _, value in _nearest(named, scope, _NAMES) if (some := texts(value))]
    if len(chosen) > 1:
        if any(named[name].squeeze().shape != (named[chosen[0]].size,) for name in chosen):
            raise InputError("several variables can be read together only if they are vectors of one length")
        values, names = np.stack([oriented(named[name], 1)[0] for name in chosen]), chosen
    else:
        array = named[chosen[0]]
        fitting = next((len(some) for some in lists if len(some) in array.shape and len(some) > 1), None)
        values = oriented(array, hints.n_channels or fitting)
        names = next((some for some in lists if len(some) == len(values)), [])
    units = next(filter(None, (texts(value) for _, value in _nearest(named, scope, _UNITS))), [])
    units = units * len(values) if len(units) == 1 else units if len(units) == len(values) else []
    fs = next(filter(None, (scalar(value) for _, value in _nearest(named, scope, _RATE))), None)
    for name, times in _nearest(named, scope, _TIME):
        if not fs and _is_numeric(times) and times.size == values.shape[1]:
            found = timing(
                path, times.ravel().astype(float), "ms" if _key(name).endswith("ms") else None, hints
            )
            fs, values = found.fs, found.spread(values)
    word = (values.dtype.kind, 8 * values.itemsize) if keeps_types else ("f", 64)
    return array_contents(format, values, hints, fs=fs, names=names, units=units, word=word)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2].casefold())


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1


def _nearest(named: Mapping[str, Any], scope: str, pattern: re.Pattern[str]) -> list[tuple[str, Any]]:
    """The variables with such a name: first those beside the samples, then those in the same struct."""
    found = [(name, value) for name, value in named.items() if pattern.fullmatch(_key(name))]
    return sorted(
        found, key=lambda item: (item[0].rpartition(".")[0] != scope, not item[0].startswith(scope))
    )


def _choose(path: Path, named: Mapping[str, Any], asked: str | None) -> list[str]:
    arrays: dict[str, NDArray[Any]] = {name: value for name, value in named.items() if _is_numeric(value)}
    listed = ", ".join(f"{name!r} {array.shape}" for name, array in list(arrays.items())[:12]) or "none"
    if asked:
        folded = {name.casefold(): name for name in arrays}
        wanted = [
            name if name in arrays else folded.get(name.casefold()) for name in re.split(r"\s*,\s*", asked)
        ]
        if all(wanted):
            return list(filter(None, wanted))
        if not (arrays := {name: array for name, array in arrays.items() if name.startswith(f"{asked}.")}):
            raise InputError(f"has no array {asked!r}; it has {listed}")
    candidates = [name for name in arrays if not _TIME.fullmatch(_key(name))]
    if not candidates:
        raise InputError("holds no array of real numbers; save the samples as a plain matrix")
    largest = max(arrays[name].size for name in candidates)
    rivals = [name for name in candidates if arrays[name].size * _RATIO_TO_STAND_OUT > largest]
    likely = rivals if len(rivals) == 1 else [name for name in rivals if _SAMPLES.fullmatch(_key(name))]
    if len(likely) != 1:
        raise InputError(
            f"any of its arrays could be the samples: {listed}; choose with {option('variable')}"
        )
    if len(candidates) > 1:
        note(f"{path}: its samples are taken from {likely[0]!r}; {option('variable')} names another array")
    return likely
