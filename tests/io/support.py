"""Small files made by other libraries, or byte by byte, for the readers to be held against."""

import warnings

import edfio
import numpy as np

from fxdetect.errors import FxdetectWarning

COUNTS = np.random.default_rng(6).integers(-2000, 2000, (3, 400))
VALUES = COUNTS / 4  # exact in binary, and in two decimals
NAMES = ["Fp1", "Cz", "O2"]
FS = 100

_FIELD_WIDTHS = {"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8, "least": 8, "most": 8}


def triples(events):
    return [(round(event.onset, 6), round(event.duration, 6), event.label) for event in events]


def saved(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else bytes(content))
    return path


def edf_bytes(annotations=((1.5, 0.5, "seizure"),), names=NAMES, rates=(FS, FS, FS), **header):
    """Four one-second records of `VALUES`, written by edfio."""
    signals = [
        edfio.EdfSignal(
            row[: 4 * rate],
            rate,
            label=name,
            physical_dimension="uV",
            physical_range=(-512, 511.75),
            digital_range=(-2048, 2047),
        )
        for name, row, rate in zip(names, VALUES, rates, strict=True)
    ]
    marks = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    return edfio.Edf(signals, annotations=marks, **header).to_bytes()


def patched(raw, at, text, width=8):
    field = text if isinstance(text, bytes) else str(text).encode()
    return raw[:at] + field.ljust(width) + raw[at + width :]


def with_fields(raw, signal, **fields):
    """An EDF file with some of one signal's header fields replaced."""
    count, at = int(raw[252:256]), 256
    for name, width in _FIELD_WIDTHS.items():
        if name in fields:
            raw = patched(raw, at + signal * width, fields[name], width)
        at += count * width
    return raw


def csv_text(delimiter=",", mark=".", header=NAMES, times=None):
    columns = [[f"{value:.2f}" for value in row] for row in VALUES]
    rows = zip(*([list(times)] if times is not None else []), *columns, strict=True)
    lines = [delimiter.join(cell.replace(".", mark) for cell in row) for row in rows]
    return "\n".join(([delimiter.join(header)] if header else []) + lines) + "\n"


def quietly(work):
    """The result of the work, and the warnings that it gave. Any from another library is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FxdetectWarning)
        return work(), [str(warning.message) for warning in caught]
