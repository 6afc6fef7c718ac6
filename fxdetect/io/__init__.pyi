from .description import describe as describe
from .edf.writer import write_edf as write_edf
from .event_files import read_events as read_events
from .folders import find_recordings as find_recordings
from .ieeg.study import download as download
from .recordings import read_recording as read_recording
from .tables.szcore import write_events as write_events
