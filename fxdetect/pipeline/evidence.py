"""evidence.json: what a build was made from, with which tools, what was run, and the verdict."""

import hashlib
import importlib.metadata
import json
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fxdetect._util.parallel import map_work
from fxdetect._util.schema import to_plain
from fxdetect._version import __version__
from fxdetect.errors import messages_held
from fxdetect.firmware.emit.range_check import RangeCheck
from fxdetect.signals.recording import Recording
from fxdetect.sizing.result import Sizing
from fxdetect.verification.results import Verification

NAME = "evidence.json"

_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "fxpmath", "jinja2", "ziglang", "unicorn")


def evidence_text(
    recordings: Sequence[Recording],
    test: Sequence[Recording],
    files: Mapping[str, str],
    sizing: Sizing | None,
    ranges: RangeCheck | None,
    verification: Verification | None,
    failure: str | None,
) -> str:
    """`files` are by their paths from the build's folder. It holds no time, so one build gives one text."""
    verdict = verification.summary() if verification else "float only: there is no firmware to verify"
    evidence = {
        "format": "fxdetect evidence",
        "format_version": 1,
        "passed": failure is None,
        "verdict": failure or verdict,
        "design": f"0x{sizing.design.id:08X}" if sizing else None,
        "proven": sizing.design.proven if sizing else None,
        "exact_range_check": ranges.to_dict() if ranges else None,
        "tools": {
            "fxdetect": __version__,
            "python": platform.python_version(),
            "system": f"{platform.system()} {platform.machine()}",
            **{name: importlib.metadata.version(name) for name in _PACKAGES},
        },
        "recordings": map_work(_recording, recordings, label="hashing the recordings"),
        "test_recordings": map_work(_recording, test),
        "sha256": {name: hashlib.sha256(text.encode()).hexdigest() for name, text in sorted(files.items())},
        "verification": verification.to_dict() if verification else None,
    }
    return json.dumps(evidence, indent=2, ensure_ascii=False) + "\n"


def _recording(recording: Recording) -> dict[str, Any]:
    """A file's hash leaves out its companions and the reading options, so the samples have one too."""
    samples = hashlib.sha256()
    with messages_held():  # they were told when it was first read
        for block in recording.blocks():
            samples.update(np.ascontiguousarray(block.T, dtype="<f8").data)
    events = json.dumps([to_plain(event) for event in recording.events], sort_keys=True)
    return {
        "name": recording.name,
        "sha256": _file_hash(recording.path),
        "samples_sha256": samples.hexdigest(),
        "events_sha256": hashlib.sha256(events.encode()).hexdigest(),
        "channels": list(recording.channel_names),
        "fs": recording.fs,
        "samples": recording.n_samples,
        "events": len(recording.events),
    }


def _file_hash(path: Path | None) -> str | None:
    if path is None or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
