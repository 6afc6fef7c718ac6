"""Which recording each row of a table of events is of."""

import re
from pathlib import Path, PureWindowsPath

from fxdetect.errors import warn
from fxdetect.events import is_seizure
from fxdetect.io.base.files import RECORDING_SUFFIX, shown
from fxdetect.io.base.numbers import is_blank
from fxdetect.io.base.text import words
from fxdetect.io.tables.event_layout import EventLayout

_FILE_NAME = re.compile(rf".+{RECORDING_SUFFIX}", re.IGNORECASE)
_OWNER = re.compile(
    r"(subject|sub|patient|participant|animal|case|study|exam|session|run|recording|record|file)(id|no|number|name)?"
)
_PERSON = re.compile(r"sub|patient|participant|animal", re.IGNORECASE)


def is_owner(heading: str) -> bool:
    """Whether it is the heading of patients, runs or the like."""
    return bool(_OWNER.fullmatch("".join(words(heading))))


def owner_columns(path: Path, layout: EventLayout, cells: list[list[str]], recording: str) -> list[int]:
    """The columns that name each row's recording, as folders and a file do. `cells` are by column."""
    filled = [{cell.casefold() for cell in column if not is_blank(cell)} for column in cells]
    labels = layout.candidates.get("label", [])
    spare = [i for i in range(len(cells)) if filled[i] and (i not in layout.columns.values() or i in labels)]
    files = [i for i in layout.candidates.get("file", []) if filled[i]]
    files += [
        i for i in spare if "stim" not in layout.header[i] and all(map(_FILE_NAME.fullmatch, filled[i]))
    ]
    own = PureWindowsPath(recording).stem.casefold()
    if labels and not (layout.is_bids or own.isdecimal() or is_seizure(own)):
        files += [i for i in spare if i not in labels and own in filled[i]]
    owners = [i for i in spare if is_owner(layout.header[i]) and i not in files[:1]]
    if files or layout.is_bids:  # one file may hold several runs, but not several people
        owners = [i for i in owners if _PERSON.match(layout.header[i])]

    def count(columns: list[int]) -> int:
        return len(set(zip(*(cells[i] for i in columns), strict=True)))

    # One patient or run throughout says nothing of the recording's name. Several cannot all be of one file.
    chosen = files[:1]
    for i in owners:
        if len(filled[i]) > 1 and count([i, *chosen]) > count(chosen):
            chosen.insert(len(chosen) - bool(files), i)
    for i in owners if recording and not chosen else ():
        if (name := min(filled[i])) not in recording.casefold():
            warn(f"{path}: is of {shown(layout.header[i])} {shown(name)}; is it this recording's?")
    return chosen
