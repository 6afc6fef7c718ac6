"""Finding a recording among named variables: the samples, their rate, and the channels' names."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.wording import listed
from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.matrix import array_contents, oriented
from fxdetect.io.base.text import words
from fxdetect.io.base.timing import Claim, settled, timing
from fxdetect.signals.channels import MAX_CHANNELS

# What people call each thing, in lower case and without separators.
_RATE = re.compile(r"(fs|sr|sf|srate|sfreq|fsamp(le)?|(\w*sampl(e|ing)|samp)(rate|freq(uency)?))(k?hz)?")
_ANY_RATE = re.compile(r"(rate|freq(uency)?)(hz)?|hz")  # perhaps of the mains, or of a stimulus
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
        # Labels of the samples repeat, and must not make each sample a channel.
        counts = (len(some) for some in lists if 2 * len(set(some)) > len(some) > 1)
        fitting = next((count for count in counts if count in array.shape), None)
        values = oriented(array, hints.n_channels or fitting)
        names = next((some for some in lists if len(some) == len(values)), [])
    units = next(filter(None, (texts(value) for _, value in _nearest(named, scope, _UNITS))), [])
    units = units * len(values) if len(units) == 1 else units if len(units) == len(values) else []
    claims = _rates(path, named, scope)
    expected = replace(hints, fs=hints.fs or (claims[0].fs if claims else None))
    for name, times in _nearest(named, scope, _TIME):
        if _is_numeric(times) and times.size == values.shape[1] and name not in chosen:
            unit = "ms" if _key(name).endswith("ms") else None
            found = timing(path, times.ravel().astype(float), unit, expected)
            values = found.spread(values)
            claims += [Claim(f"the times in {name!r}", found.fs)] if found.fs else []
            break
    claim = settled(path, claims, hints.fs)
    if lists and not names:
        note(f"{path}: its {len(lists[0])} names do not fit its {len(values)} channels, and are not used")
    word = (values.dtype.kind, 8 * values.itemsize) if keeps_types else ("f", 64)
    return array_contents(
        format,
        values,
        hints,
        fs=claim and claim.fs,
        names=names,
        units=units,
        word=word,
        rate_origin=claim.origin if claim else "",
        names_origin="its variables",
    )


def _rates(path: Path, named: Mapping[str, Any], scope: str) -> list[Claim]:
    """What the variables nearest the samples give as their rate. A vaguer name counts only by itself."""
    sure, vague = (
        [(name, rate) for name, value in _nearest(named, scope, pattern) if (rate := _one_rate(value))]
        for pattern in (_RATE, _ANY_RATE)
    )
    found = sure or vague
    nearest = [
        (name, rate) for name, rate in found if _distance(name, scope) == _distance(found[0][0], scope)
    ]
    if others := [
        f"{name!r} ({rate:g})" for name, rate in sure + vague if rate not in dict(nearest).values()
    ]:
        note(f"{path}: its rate is taken from {nearest[0][0]!r}, and not from {listed(others)}")
    rivals = [
        f"{name!r} ({rate:g})"
        for name, value in named.items()
        if len(parts := words(name.rpartition(".")[2])) > 1 and any(map(_RATE.fullmatch, parts))
        if (rate := _one_rate(value)) and nearest and rate not in dict(sure + vague).values()
    ]
    if rivals:
        warn(f"{path}: {listed(rivals)} may be its rate instead; {option('fs')} chooses")
    return [
        Claim(f"the variable {name!r}", rate * (1e3 if _key(name).endswith("khz") else 1))
        for name, rate in nearest
    ]


def _one_rate(value: Any) -> float | None:
    """A number, or the same number for each channel."""
    return scalar(np.unique(value) if _is_numeric(value) and value.size <= MAX_CHANNELS else value)


def _distance(name: str, scope: str) -> tuple[bool, bool]:
    return name.rpartition(".")[0] != scope, not name.startswith(scope)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2].casefold())


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1


def _nearest(named: Mapping[str, Any], scope: str, pattern: re.Pattern[str]) -> list[tuple[str, Any]]:
    """The variables with such a name: first those beside the samples, then those in the same struct."""
    found = [(name, value) for name, value in named.items() if pattern.fullmatch(_key(name))]
    return sorted(found, key=lambda item: _distance(item[0], scope))


def _choose(path: Path, named: Mapping[str, Any], asked: str | None) -> list[str]:
    arrays: dict[str, NDArray[Any]] = {name: value for name, value in named.items() if _is_numeric(value)}
    held = listed(f"{name!r} {array.shape}" for name, array in arrays.items()) or "none"
    if asked:
        folded = {name.casefold(): name for name in arrays}
        wanted = [
            name if name in arrays else folded.get(name.casefold()) for name in re.split(r"\s*,\s*", asked)
        ]
        if all(wanted):
            return list(filter(None, wanted))
        if not (arrays := {name: array for name, array in arrays.items() if name.startswith(f"{asked}.")}):
            raise InputError(f"has no array {asked!r}; it has {held}")
    candidates = [name for name in arrays if not _TIME.fullmatch(_key(name))]
    if not candidates:
        raise InputError("holds no array of real numbers; save the samples as a plain matrix")
    largest = max(arrays[name].size for name in candidates)
    rivals = [name for name in candidates if arrays[name].size * _RATIO_TO_STAND_OUT > largest]
    likely = rivals if len(rivals) == 1 else [name for name in rivals if _SAMPLES.fullmatch(_key(name))]
    if len(likely) != 1:
        raise InputError(f"any of its arrays could be the samples: {held}; choose with {option('variable')}")
    if len(candidates) > 1:
        note(f"{path}: its samples are taken from {likely[0]!r}; {option('variable')} names another array")
    return likely
