"""The lines of a serial terminal's log, as plain cells."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from fxdetect.io.base.text import HEAD_LINES, find_delimiter

_MAX_LINE = 1000
# The time that a terminal puts before each line that it logs.
_STAMP = re.compile(
    r"\[?((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d+)?)(?:\]:? *| *(?:->|>|: ) *| +(?![ ,;|]|[AP]M))"
)
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?![\w.])")
# What a sketch prints around its numbers, here with 0 for each: `<0,0>`, `a:0,b:0` or `0,0;`.
_CELL = r"(?:[A-Za-z]\w* ?[:=] ?)?0"
# With two kinds of separator, the comma may be a decimal mark.
_FRAME = re.compile(rf"[<(\[{{]?{_CELL}(?:(, ?|\t| ){_CELL}(?:\1{_CELL})*)?[>)\]}}]?;?")


def as_cells(file: Iterable[str]) -> Iterator[str]:
    """`10:00:00.004 -> a:507,b:480` is a time and two samples."""
    lines = iter(file)
    head = list(islice(lines, HEAD_LINES))
    rests = [rest for stamp, rest in map(_parted, head) if stamp]
    is_stamped = 2 * len(rests) > len(head)
    frame = _common_frame(rests if is_stamped else head)

    def bare(text: str) -> str:
        return ",".join(_NUMBER.findall(text)) + "\n" if frame and _frame(text) == frame else text

    if not is_stamped:
        return map(bare, chain(head, lines))
    delimiter = find_delimiter([bare(rest).rstrip("\n") for rest in rests])
    return ((stamp and stamp + delimiter) + bare(rest) for stamp, rest in map(_parted, chain(head, lines)))


def _parted(line: str) -> tuple[str, str]:
    return (found[1], line[found.end() :]) if (found := _STAMP.match(line)) else ("", line)


def _frame(line: str) -> str:
    return _NUMBER.sub("0", line.strip()) if len(line) < _MAX_LINE else ""


def _common_frame(lines: list[str]) -> str:
    """What most lines have around their numbers, if that is more than delimiters."""
    frames = Counter(map(_frame, lines))
    frame = max(frames, key=frames.__getitem__, default="")
    # A semicolon after the heading too is a spreadsheet's, before an empty column.
    is_table = any(other.endswith(";") and other[0].isalpha() and "0" not in other for other in frames)
    is_dressed = frame.strip("0,\t ") and _FRAME.fullmatch(frame) and not is_table
    return frame if is_dressed and 2 * frames[frame] > len(lines) else ""
