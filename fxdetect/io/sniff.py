"""What kind of file this is. Its content decides, and its name only where the content says nothing."""

from enum import Enum, auto
from pathlib import Path

from fxdetect.errors import InputError
from fxdetect.io.edf_header import is_edf
from fxdetect.io.event_table import is_event_table
from fxdetect.io.files import read_head
from fxdetect.io.text import peek_text
from fxdetect.io.wfdb_annotations import is_wfdb_annotations
from fxdetect.io.wfdb_header import is_wfdb_header


class Kind(Enum):
    EDF = auto()
    WFDB = auto()
    EVENT_TABLE = auto()
    WFDB_ANNOTATIONS = auto()
    UNKNOWN = auto()


def kind_of(path: Path) -> Kind:
    head = read_head(path, 1024)
    if not head:
        raise InputError(f"{path}: is empty")
    if is_edf(head):
        return Kind.EDF
    if is_wfdb_annotations(path):
        return Kind.WFDB_ANNOTATIONS
    if (text := peek_text(path)) is not None:
        if is_wfdb_header(text):
            return Kind.WFDB
        if is_event_table(text):
            return Kind.EVENT_TABLE
    return Kind.UNKNOWN
