"""What the lines above a table of events say of its times and its recording."""

import re
from pathlib import Path

from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.contents import EventHints
from fxdetect.io.base.files import shown
from fxdetect.io.base.times import DAY_S, UNKNOWN_DATES, parse_clock, possible_dates, time_of_day

_ORIGIN = re.compile(
    r"^[\W_]*(orig_time|(?:recording|registration|file)?[ _]?start(?:ed|[ _]?time)?"
    r"|t0|(?:time[ _])?(?:origin|zero)|reference(?:[ _]time)?)"
    r'[\s:=,;"]+(\d.*?)[\s,;"]*$',
    re.IGNORECASE | re.MULTILINE,
)
_FILE_TITLE = re.compile(
    r"^[\W_]*(?:file|recording) ?(?:name)?"
    r'(?:[\s:=,;"]+(?:.*[/\\])?([^,;"\t\n]+)\.(?:[eb]df|hea|mat|set|vhdr)\b'
    r'| ?[:=] *([^\W\d][\w-]*)[ ,;"\t]*$)',
    re.IGNORECASE | re.MULTILINE,
)
_UNIT_TITLE = re.compile(r"(?i)(?:\bin |\bunits?\W+)(minutes|min|milliseconds|ms|samples|hours)\b")
_DURATION = re.compile(r'(?im)duration\s*=\s*(\d{1,12}(\.\d+)?) *(s|secs?|seconds)?[\s,;"]*$')


def shift_to_recording(path: Path, titles: str, hints: EventHints) -> float:
    """What to add to the onsets, where a title says that they count from another moment than the start."""
    if not (found := _ORIGIN.search(titles)) or not (clock := parse_clock(found[2])):
        return 0.0
    is_defined = found[1] == "orig_time"  # by MNE. Any other title may be no more than a remark
    if (start := hints.start_time) is None:
        if is_defined:
            note(f"{path}: its onsets count from {found[2]}; {option('start_time')} gives another start")
        return 0.0
    shift = (clock[0] - time_of_day(start) + DAY_S / 2) % DAY_S - DAY_S / 2
    if start.date() not in UNKNOWN_DATES and (dates := possible_dates(clock[1] or "")):
        days = min(((reading - start.date()).days for reading in dates), key=abs)
        shift = days * DAY_S + clock[0] - time_of_day(start)
    if shift and is_defined:
        note(
            f"{path}: its onsets count from {found[2]}, and are moved by {shift:g} s to the recording's start"
        )
    elif abs(shift) >= 1:
        warn(f"{path}: gives a start of {found[2]}, but its onsets are counted from the recording's, {start}")
    return round(shift, 6) if is_defined else 0.0


def warn_of_other_recording(path: Path, titles: str, recording: str) -> None:
    about = _FILE_TITLE.search(titles)
    if about and recording and (name := about[1] or about[2]).casefold() not in recording.casefold():
        warn(f"{path}: its title says that it is of {shown(name)}; is it this recording's?")


def refuse_stated_unit(titles: str) -> None:
    """A remark on units may not be about the times, so the user must confirm it."""
    if other := _UNIT_TITLE.search(titles):
        raise InputError(f"its times may be in {other[1]}; give {option('event_unit', other[1])} or s")


def stated_duration(titles: str) -> float | None:
    """The recording's length in seconds, as TUH gives it."""
    return float(found[1]) if (found := _DURATION.search(titles)) else None
