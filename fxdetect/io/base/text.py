"""Text as people save it: in any encoding, with any line ending and any delimiter."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

from fxdetect._util.output import StrPath
from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.files import check_size, read_head, read_whole

MAX_TEXT_BYTES = 1 << 28
HEAD_LINES = 400  # from which the layout of a table is judged

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 1 << 17
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# Western text has its accents one or two at a time, among plain letters. Anything else is another code page.
_OTHER_ALPHABET = re.compile(
    rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|(?<![A-Za-z\x80-\xff])[\x80-\xff][\xc0-\xff](?![A-Za-z])"
    rb"|[A-Za-z][\xa1-\xaf\xb2\xb3\xb6-\xbf\xd7\xf7][A-Za-z]"
)
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\xa0\u2212\u2013", '"""\'\' --')
_SPREADSHEET_ERROR = re.compile(r'[\s"]*#(N/A|[A-Z/0]+[!?])')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zeros of unmarked UTF-16 give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) <= 0.02 * len(letters):
            return name
    return None


def check_encoding(name: str | None) -> None:
    try:
        "".encode(name or "utf-8")  # refuses codecs that are not for text
    except (LookupError, ValueError):
        raise InputError(f"{option('encoding')} {name!r} is not known; try cp1252, cp1251 or utf-8") from None


class FieldDecoder:
    """Decodes the names and labels in a binary file, which should be ASCII or UTF-8 and often are not."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        check_encoding(encoding)
        self._path, self._encoding, self._told = path, encoding, set[object]()

    def __call__(self, raw: bytes) -> str:
        try:
            return raw.decode()
        except UnicodeDecodeError:
            tell = warn if _OTHER_ALPHABET.search(raw) else note
            # A micro or a degree sign is the same in most code pages.
            if not (self._encoding or tell in self._told) and re.search(rb"[^\0-\x7f\xb0\xb5]", raw):
                self._told.add(tell)
                tell(_read_as_western(self._path, _name_the_page()))
            return raw.decode(self._encoding or "cp1252", "replace")


def _read_as_western(path: StrPath, remedy: str) -> str:
    return f"{path}: is not UTF-8, and is read as Windows-1252; {remedy}"


def _name_the_page() -> str:
    return f"{option('encoding')} names another code page"


def peek_text(path: Path) -> str | None:
    """The start of a file, decoded well enough to tell its format, or None if it is not text."""
    head = read_head(path, _HEAD_BYTES)
    text = head.decode(marked_encoding(head) or "utf-8", "replace").rstrip("\0")
    return None if len(_CONTROLS.findall(text)) > 0.01 * len(text) + (len(text) > 32) * 2 else _tidied(text)


def read_text(
    path: StrPath, *, encoding: str | None = None, limit: int = MAX_TEXT_BYTES, has_option: bool = True
) -> str:
    """The file's text, with `\\n` for every line ending.

    `encoding` serves if the file marks none. Without `has_option`, the user has no way to name one.
    """
    raw = read_whole(Path(path), limit)
    remedy = _name_the_page() if has_option else "save it as UTF-8"
    return _tidied(raw.decode(_encoding(path, raw, encoding, remedy, is_all=True), "replace"))


def open_text(path: Path, *, encoding: str | None, limit: int) -> TextIO:
    """As `read_text`, line by line. The start of the file decides the encoding."""
    size, head = check_size(path, limit), read_head(path, _HEAD_BYTES)
    found = _encoding(path, head, encoding, _name_the_page(), is_all=size == len(head))
    return path.open(encoding=found, errors="replace")


def _encoding(path: StrPath, raw: bytes, chosen: str | None, remedy: str, *, is_all: bool) -> str:
    check_encoding(chosen)
    known = marked_encoding(raw) or chosen
    try:
        codecs.getincrementaldecoder(known or "utf-8")().decode(raw, is_all)
    except UnicodeError:
        if known:
            warn(f"{path}: is not all valid {known}; it may be damaged")
            return known
        lenient = raw.decode(errors="replace")
        if len(re.findall(r"[^\0-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
            warn(f"{path}: is not all valid UTF-8; it may be damaged, or else {remedy}")
            return "utf-8"
        (warn if _OTHER_ALPHABET.search(raw) else note)(_read_as_western(path, remedy))
        return "cp1252"
    return known or "utf-8"


def _tidied(text: str) -> str:
    return (
        text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    )


def find_delimiter(lines: Sequence[str]) -> str:
    """What separates the cells in most of these lines. A space stands for any run of blanks."""
    if lines and (declared := _DECLARED_DELIMITER.fullmatch(lines[0])):
        return declared[1]
    filled = [line for line in lines[:HEAD_LINES] if line.strip() and not is_comment(line)]
    bare = [re.sub(r'"[^"]*"', '""', line[:10_000]) for line in filled]
    # Titles have no digits, as a rule, and say nothing of the table below them.
    rows = [line for line in bare if re.search(r'\d|""', line)] or bare
    for delimiter in "\t;|,":
        in_most = 2 * sum(delimiter in line for line in rows) >= len(rows)
        if in_most and any(delimiter in line for line in rows[-2:]):
            # As in `1,5 2,25`, where the commas mark decimals.
            spaced = delimiter == "," and all(
                re.fullmatch(r"(\s*[-+]?\d+(,\d+)?\b){2,}\s*", r) for r in rows[-2:]
            )
            return " " if spaced and re.search(r"\d\s+[-+]?\d", rows[-1]) else delimiter
    return " "


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(line)


def split_line(line: str, delimiter: str) -> list[str]:
    """The line's cells, without quotes or outer blanks."""
    if '"' not in line:
        return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]
    try:
        source = line.strip() if delimiter == " " else line
        return [
            cell.strip() for cell in next(csv.reader([source], delimiter=delimiter, skipinitialspace=True))
        ]
    except (csv.Error, ValueError):
        return [line.strip()]


def words(heading: str) -> list[str]:
    """The words of a column's heading: `startTime (s)` has start, time and s."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]{2}|[A-Z][a-z])|(?<=[a-z])(?=[A-Z][a-z]{2})", " ", heading)
    return re.findall(r"[^\W_]+", spaced.casefold())


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking the text for a formula."""
    return cell[1:] if re.match(r"'\s*[-=+@]", cell) else cell


def numbered_rows(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds something, after the number of its line."""
    for number, line in enumerate(lines, 1):
        cells = split_line(line, delimiter)
        if any(cells) and not (number == 1 and _DECLARED_DELIMITER.fullmatch(line)):
            yield number, cells


def with_quoted_breaks_joined(lines: list[str]) -> list[str]:
    """A quoted cell may hold line breaks. They become spaces, and blank lines keep the numbering."""
    joined = list(lines)
    for i, line in enumerate(joined):
        if line.count('"') % 2 and re.search(r'(^|[,;\t|]) *"([^"]|"")*$', line):
            last = next((j for j in range(i + 1, min(i + 20, len(lines))) if joined[j].count('"') % 2), None)
            # A lone quote is a label in WFDB, and opens nothing.
            if last and not re.match(r"\s*\d[^ ]*[,;\t|]", joined[i + 1]):
                joined[i : last + 1] = [" ".join(joined[i : last + 1])] + [""] * (last - i)
    return joined


def as_it_was_typed(text: str) -> Iterator[str]:
    """What TOML or JSON may have been before a word processor or a spreadsheet saved it."""
    text = text.translate(_TYPOGRAPHY)
    yield text
    for delimiter in "\t;,":
        try:
            rows = list(csv.reader(text.split("\n"), delimiter=delimiter, strict=True))
        except csv.Error:
            continue
        yield "\n".join(delimiter.join(cells).rstrip(delimiter) for cells in rows)
