"""Recordings, events, models and designs in files: one module per format."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.io.description import describe
    from fxdetect.io.edf_writer import write_edf
    from fxdetect.io.event_files import read_events
    from fxdetect.io.folders import find_recordings
    from fxdetect.io.ieeg import download
    from fxdetect.io.recordings import read_recording
    from fxdetect.io.szcore import write_events

_HOMES = {
    "describe": "description",
    "download": "ieeg",
    "find_recordings": "folders",
    "read_events": "event_files",
    "read_recording": "recordings",
    "write_edf": "edf_writer",
    "write_events": "szcore",
}

__all__ = [
    "describe",
    "download",
    "find_recordings",
    "read_events",
    "read_recording",
    "write_edf",
    "write_events",
]
__getattr__ = lazy_exports(__name__, _HOMES)
