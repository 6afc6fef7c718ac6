"""The text files that the OpenBCI GUI saves, from version 4 on."""

import re
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from fxdetect.errors import InputError, note, option
from fxdetect.io.base.contents import Contents, Hints
from fxdetect.io.base.matrix import array_contents
from fxdetect.io.base.text import open_text
from fxdetect.io.base.timing import TimeBase, settled
from fxdetect.io.tables.sample_layout import find_layout
from fxdetect.io.tables.sample_rows import MAX_BYTES, read_numbers
from fxdetect.io.tables.sample_times import Column, counted_places
from fxdetect.io.tables.sample_titles import stated_rates

_ADC_BITS = 24
_HEAD_LINES = 100


def is_openbci(text: str) -> bool:
    return bool(re.search(r'^"?%\s*OpenBCI', text[:2000], re.IGNORECASE | re.MULTILINE))


def read_openbci(path: Path, hints: Hints) -> Contents:
    with open_text(path, encoding=hints.encoding, limit=MAX_BYTES) as file:
        head = list(islice(file, _HEAD_LINES))
        # In some countries the GUI writes `0, 61379,36, 49492,89`.
        has_commas = re.match(r"\d+, -?\d+,\d+, ", head[len(head) // 2])
        lines = (line.replace(", ", ";") if has_commas else line for line in chain(head, file))
        head = list(islice(lines, _HEAD_LINES))
        layout = find_layout([line.rstrip("\n") for line in head], hints.decimal)
        stated = re.search(r"Number of channels\s*=\s*(\d{1,3})", layout.titles, re.IGNORECASE)
        count = int(stated[1]) if stated else hints.n_channels
        if not count or not 0 < count < layout.width:
            raise InputError(
                f"its OpenBCI header gives no usable number of channels; give {option('n_channels')}"
            )
        layout = replace(layout, numeric=tuple(range(count + 1)), blank=(), clocks=(), text=())
        table = read_numbers(path, chain(head, lines), layout)[0].T
    counter, values = table[0].copy(), np.ascontiguousarray(table[1:])
    note(f"{path}: only its {count} columns of EEG are read, of {layout.width}")
    if values.size and not values[:, 0].any():
        counter[0] = np.nan
        note(
            f"{path}: begins with a row of zeros, as version 5 writes them; "
            f"{option('span', (0.1, None))} leaves it out"
        )
    # Boards count their packets, in ones or twos. Some put two samples in each, so their counter repeats.
    steps = np.diff(counter[np.isfinite(counter)])
    step = next((step for step in (1, 2) if 2 * np.sum(steps == step) > len(steps) + 2), None)
    places = counted_places(path, Column(1, "", "", counter), step) if step else None
    if places is not None:
        note(f"{path}: its counter skips {places[-1] + 1 - len(places):,} samples, which count as missing")
    claim = settled(path, stated_rates(path, layout, hints.fs), hints.fs)
    return array_contents(
        "OpenBCI",
        TimeBase(None, places).spread(values),
        replace(hints, adc_bits=hints.adc_bits or _ADC_BITS),
        fs=claim and claim.fs,
        rate_origin=claim.origin if claim else "",
        names_origin="their order",
        names=[f"EXG Channel {number}" for number in range(count)],
        units=["uV"] * count,
    )
