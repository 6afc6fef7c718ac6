"""The stimuli as `export_vectors` lays them out: the first in its folder, and each other in one below it."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fxdetect.datapath.stimulus import Stimulus
from fxdetect.detector.base import Design
from fxdetect.errors import InputError
from fxdetect.io.base.text import read_text
from fxdetect.signals.recording import Recording
from fxdetect.verification.dump_files import MAX_BYTES
from fxdetect.verification.feeds import STIMULUS, Feed, long_feeds, stimulus_feeds

MANIFEST = "manifest.json"


def vector_sets(design: Design, source: Recording | Stimulus | None) -> dict[str, Feed]:
    """By folder: the given input alone, or else all that `verify` runs."""
    if isinstance(source, Recording):
        design.acquisition.match(source)
    if source is not None:
        return {"": Feed.whole(source)}
    first, *others = (*stimulus_feeds(design), *(replace(f, long_calls=False) for f in long_feeds(design)))
    return {"": first} | {
        f"{number:02}_{re.sub(r'[^a-z0-9]+', '_', feed.name.lower())}": feed
        for number, feed in enumerate(others, 2)
    }


def exported_stimulus(design: Design, path: Path) -> Stimulus | None:
    """The counts in a stimulus.csv or stimulus.hex, exactly. None if the file is anything else."""
    try:
        with path.open("rb") as file:
            head = file.readline(1 << 16).decode("utf-8-sig", errors="replace").strip()
    except OSError:
        return None
    is_hex = head.startswith(f"// node {STIMULUS} ")
    if not (is_hex or re.fullmatch(rf"frame(,{STIMULUS}(\[\d+\])?)+", head)):
        return None
    channels, word = len(design.acquisition.channels), design.sample_format
    body = read_text(path, limit=MAX_BYTES, has_option=False).partition("\n")[2]
    try:
        if not body.strip():
            raise ValueError
        if is_hex:
            if f"{word}, {channels} lanes" not in head:
                raise ValueError
            counts = np.array([int(line, 16) for line in body.split()], np.int64).reshape(-1, channels)
            counts -= (counts >> (word.bits - 1) == 1) * (1 << word.bits)
        else:
            counts = np.loadtxt(io.StringIO(body), np.int64, delimiter=",", ndmin=2)[:, 1:]
        if counts.shape[1] != channels or counts.min() < word.range.lo or counts.max() > word.range.hi:
            raise ValueError
    except (ValueError, OverflowError):
        raise InputError(
            f"{path}: is not a whole stimulus of {channels} channels in {word.bits} bits; export it again"
        ) from None
    return Stimulus(path.name, np.ascontiguousarray(counts.T))
