"""From a recording to a trained detector, proven word lengths and verified integer C.

The public interface is `__all__`, here and in the packages that have one. docs/api.md describes it.
"""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports
from fxdetect._version import __version__

if TYPE_CHECKING:
    from fxdetect._parallel import workers
    from fxdetect.api import evaluate, trace_nodes, train
    from fxdetect.detector import Design, Model
    from fxdetect.errors import CheckError, FxdetectError, FxdetectWarning, InputError
    from fxdetect.events import Event
    from fxdetect.firmware.dump import verify_dump
    from fxdetect.firmware.generation import generate
    from fxdetect.firmware.vectors import export_vectors
    from fxdetect.firmware.verification import verify
    from fxdetect.io import read_events, read_recording, write_events
    from fxdetect.kinds import load
    from fxdetect.onset import detect_onset
    from fxdetect.pipeline import build
    from fxdetect.recording import Recording
    from fxdetect.scoring import score
    from fxdetect.sizing.run import size

_HOMES = {
    "CheckError": "errors",
    "Design": "detector",
    "Event": "events",
    "FxdetectError": "errors",
    "FxdetectWarning": "errors",
    "InputError": "errors",
    "Model": "detector",
    "Recording": "recording",
    "build": "pipeline",
    "detect_onset": "onset",
    "evaluate": "api",
    "export_vectors": "firmware",
    "generate": "firmware",
    "load": "kinds",
    "read_events": "io",
    "read_recording": "io",
    "score": "scoring",
    "size": "sizing",
    "trace_nodes": "api",
    "train": "api",
    "verify": "firmware",
    "verify_dump": "firmware",
    "workers": "_parallel",
    "write_events": "io",
}

__all__ = [
    "CheckError",
    "Design",
    "Event",
    "FxdetectError",
    "FxdetectWarning",
    "InputError",
    "Model",
    "Recording",
    "__version__",
    "build",
    "detect_onset",
    "evaluate",
    "export_vectors",
    "generate",
    "load",
    "read_events",
    "read_recording",
    "score",
    "size",
    "trace_nodes",
    "train",
    "verify",
    "verify_dump",
    "workers",
    "write_events",
]
__getattr__ = lazy_exports(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
