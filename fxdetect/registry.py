"""The detectors by name, and their files. A detector's package is imported only when asked for."""

import importlib
from typing import Any, cast

from fxdetect._util.output import StrPath
from fxdetect._util.schema import from_plain
from fxdetect.detector.base import Design, Detector, Model, as_model, floating_point_only
from fxdetect.errors import InputError, command, flags_named
from fxdetect.io.documents import read_document

KINDS = ("seizure", "arsvm", "eventnet")
DEFAULT_KIND = "seizure"


def detector_named(kind: str) -> Detector:
    if kind not in KINDS:
        raise InputError(f"there is no detector {kind!r}; choose from {', '.join(KINDS)}")
    return cast(Detector, importlib.import_module(f"fxdetect.{kind}.detector").DETECTOR)


def load(path: StrPath) -> Model | Design:
    """Read and validate the model.json or design.json at `path`. No code is run from it.

    Returns a `Model` or a `Design`, whichever the file holds. Raises InputError if the file cannot be read,
    or is not a sound model or design.
    """
    role, kind, content = read_document(path)
    try:
        detector = detector_named(kind)
        wanted: type[Any] | None = detector.model if role == "model" else detector.design
        if wanted is None:
            raise InputError(floating_point_only(kind))
        with flags_named(None):  # what is wrong here is a key of the file, and no flag
            return cast(Model | Design, from_plain(wanted, content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_sizable_model(path: StrPath) -> Model:
    """Read a model of a kind that has firmware, or the model inside a design."""
    return as_model(_load_with_firmware(path))


def load_design(path: StrPath) -> Design:
    loaded = _load_with_firmware(path)
    if isinstance(loaded, Model):
        raise InputError(f"{path}: holds a model, not a design; make one with {command('size')}")
    return loaded


def _load_with_firmware(path: StrPath) -> Model | Design:
    loaded = load(path)
    if detector_named(loaded.kind).design is None:
        raise InputError(f"{path}: {floating_point_only(loaded.kind)}")
    return loaded
