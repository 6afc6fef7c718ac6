"""What kind of file this is. Its content decides, and its name only where the content says nothing."""

from enum import Enum, auto
from pathlib import Path

from numpy.lib.format import MAGIC_PREFIX

from fxdetect.errors import InputError
from fxdetect.io.arrays.matlab import is_matlab
from fxdetect.io.arrays.mne_formats import mne_format
from fxdetect.io.base.files import read_head, reading
from fxdetect.io.base.packed import GZIP_MAGIC, is_gzip, unpacked_head
from fxdetect.io.base.text import peek_text
from fxdetect.io.edf.header import is_edf
from fxdetect.io.tables.event_table import is_event_table, is_event_workbook
from fxdetect.io.tables.openbci import is_openbci
from fxdetect.io.tables.seizure_lists import is_seizure_list
from fxdetect.io.wfdb.annotations import is_wfdb_annotations
from fxdetect.io.wfdb.header import is_wfdb_header


class Kind(Enum):
    EDF = auto()
    WFDB = auto()
    MATLAB = auto()
    NPY = auto()
    ZIP = auto()
    OPENBCI = auto()
    MNE = auto()
    EVENT_TABLE = auto()
    SEIZURE_LIST = auto()
    WFDB_ANNOTATIONS = auto()
    TEXT = auto()
    BINARY = auto()


EVENT_KINDS = (Kind.EVENT_TABLE, Kind.SEIZURE_LIST, Kind.WFDB_ANNOTATIONS)

_SIGNATURES = {MAGIC_PREFIX: Kind.NPY, b"PK\3\4": Kind.ZIP}
_TEXT_TESTS = (
    (is_openbci, Kind.OPENBCI),
    (is_wfdb_header, Kind.WFDB),
    (is_seizure_list, Kind.SEIZURE_LIST),
    (is_event_table, Kind.EVENT_TABLE),
)
# For files too damaged to be recognised, so that their own reader says what is wrong.
_SUFFIXES = {
    **dict.fromkeys((".edf", ".bdf"), Kind.EDF),
    **dict.fromkeys((".mat", ".set"), Kind.MATLAB),
    **dict.fromkeys((".atr", ".seizures", ".qrs"), Kind.WFDB_ANNOTATIONS),
    ".npy": Kind.NPY,
    ".npz": Kind.ZIP,
    ".hea": Kind.WFDB,
}
_FOREIGN = {
    GZIP_MAGIC: "is compressed with gzip, and is no EDF file; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Office document; save it as CSV",
    b"\x89HDF\r\n": "is plain HDF5; save the samples as EDF, .npy or from MATLAB",
}


def kind_of(path: Path) -> Kind:
    if path.is_dir() and mne_format(path):
        return Kind.MNE
    head = read_head(path, 1024)
    if not head:
        raise InputError(f"{path}: is empty")
    if is_edf(head) or (is_gzip(path) and is_edf(unpacked_head(path, 1024))):
        return Kind.EDF
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            with reading(path):
                return Kind.EVENT_TABLE if kind is Kind.ZIP and is_event_workbook(path) else kind
    if is_matlab(head):
        return Kind.MATLAB
    if mne_format(path):
        return Kind.MNE
    if is_wfdb_annotations(path):
        return Kind.WFDB_ANNOTATIONS
    by_name = _SUFFIXES.get(path.suffix.lower())
    if (text := peek_text(path)) is None:
        return by_name or Kind.BINARY
    for test, kind in _TEXT_TESTS:
        if test(text):
            return kind
    is_damaged = by_name is Kind.WFDB and "." in text[:200] and "," not in text[:20]
    return by_name if by_name and (is_damaged or "\n" not in text[:256]) else Kind.TEXT


def refuse_foreign(path: Path) -> None:
    """Say what to do with a well-known kind of file that is not read here."""
    head = read_head(path, 8)
    for signature, advice in _FOREIGN.items():
        if head.startswith(signature):
            raise InputError(f"{path}: {advice}")
