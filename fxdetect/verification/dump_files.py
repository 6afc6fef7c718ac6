"""Reads a log of node values from a board or an HDL simulator (see docs/reference/verification.md)."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn

from fxdetect.datapath.nodes import Node, identifier
from fxdetect.detector.base import Design
from fxdetect.errors import CheckError, InputError, option
from fxdetect.io.base.text import find_delimiter, numbered_rows, read_text, split_line
from fxdetect.verification.feeds import STIMULUS

MAX_BYTES = 1 << 29

_INDEX = re.compile(rf"(?i)(frame|sample|step|window|block|tick|index|time|cycle|t|{STIMULUS})(\W.*|_\w*)?|")
_SIMULATORS_OWN = re.compile(r"(?m)^.*\$(finish|stop)\b.*$")
_COMMENT = re.compile(r'^\s*"?(//|#(?!N/A|[A-Z/0]+[!?]))')  # and not a spreadsheet's #REF!
# A spreadsheet may have added decimals, but not ones that could be a thousands group.
_DECIMAL = re.compile(r"([-+]?\d{1,20})([.,]0{1,2})?", re.ASCII)
_TITLE_ROWS = 20


def read_dump(path: Path, design: Design, node: str | None = None) -> dict[tuple[str, int], list[int]]:
    """Values by node and lane. Raises CheckError if the file itself shows that it cannot match."""
    text = read_text(path, limit=MAX_BYTES, has_option=False)
    for found in re.finditer(r"(?i)design[\w ]{0,4}?[:=, \t]*0x([0-9a-f]{1,8})\b", text):
        if int(found[1], 16) != design.id:
            raise CheckError(
                f"{path} was made from another design: 0x{found[1]}, and this is 0x{design.id:08X}"
            )
    lines = _SIMULATORS_OWN.sub("", text).split("\n")
    if all(line.startswith("#") or not line.strip() for line in lines):
        lines = [line[1:] for line in lines]  # a transcript
    reader = _Reader(path, design)
    start = list(islice((line for line in lines if line.strip() and not _COMMENT.match(line)), 200))
    if not start:
        raise CheckError(f"{path} is empty")
    delimiter = find_delimiter(start)
    # A heading may be in a comment.
    top = [split_line(_COMMENT.sub("", line, count=1), delimiter) for line in lines[:_TITLE_ROWS]]
    heading = next((number for number, cells in enumerate(top) if reader.is_heading(cells)), None)
    if heading is not None:
        rest = (
            "" if number <= heading or _COMMENT.match(line) else line for number, line in enumerate(lines)
        )
        reader.read_table(top[heading], numbered_rows(rest, delimiter))
    elif all(re.fullmatch(r"[@0-9a-fxz_\s]+", line.partition("//")[0], re.IGNORECASE) for line in start[:2]):
        reader.read_hex(lines, node)
    else:
        reader.refuse_heading(top)
    return reader.values


class _Reader:
    def __init__(self, path: Path, design: Design) -> None:
        self._path, self._design = path, design
        self.values: dict[tuple[str, int], list[int]] = {}
        self._widths: dict[str, int] = {}  # of the words that each node's negative values came in
        self._spellings = {
            spell(name).casefold(): node for spell in (identifier, str) for name, node in design.nodes.items()
        }

    def read_hex(self, lines: Sequence[str], name: str | None) -> None:
        """One word after another, with a node's lanes side by side. `// node NAME` says whose they are."""
        stem = self._path.stem.casefold()
        # Of several endings, the longest: got_theta.flag is theta.flag.
        endings = (s for s in self._spellings if re.search(rf"(^|[-_ .]){re.escape(s)}$", stem))
        node = self._node(name) if name else self._spellings.get(max(endings, key=len, default=""))
        seen: dict[str, int] = {}
        for number, line in enumerate(lines, 1):
            words, _, remark = line.replace("#", "//").partition("//")
            if not name and (named := re.match(r"\s*node\s+([\w.]+)", remark, re.IGNORECASE)):
                node = self._node(named[1])
            for word in words.split():
                if node is None:
                    raise InputError(f"{self._path}: does not say which node it holds; give {option('node')}")
                place = seen.get(node.name, 0)
                if not word.startswith("@"):
                    self.values.setdefault((node.name, place % len(node.lanes)), []).append(
                        self._word(word, node, number)
                    )
                    seen[node.name] = place + 1
                elif word[1:].lstrip("0").lower() != f"{place:x}".lstrip("0"):
                    raise CheckError(
                        f"{self._path} jumps to {word[:20]} at line {number}, after {place} values"
                    )
        for node in map(self._node, seen):
            for lane in range(len(node.lanes)):
                self.values.setdefault((node.name, lane), [])

    def is_heading(self, cells: list[str]) -> bool:
        names = [self._split(cell)[0].casefold() for cell in cells]
        known = [name in self._spellings for name in names]
        rest_is_known = all(
            is_node or _INDEX.fullmatch(name) for name, is_node in zip(names, known, strict=True)
        )
        return {"node", "value"} <= set(names) or (any(known) and rest_is_known)

    def refuse_heading(self, rows: list[list[str]]) -> NoReturn:
        """Name the stray heading in the row that comes nearest, if one does."""
        for names in ([self._split(cell)[0] for cell in cells] for cells in reversed(rows)):
            if any(name.casefold() in self._spellings for name in names):
                self._node(
                    next(n for n in names if not (n.casefold() in self._spellings or _INDEX.fullmatch(n)))
                )
        raise InputError(f"{self._path}: has no row of node names, such as {','.join(self._design.outputs)}")

    def read_table(self, cells: list[str], rows: Iterator[tuple[int, list[str]]]) -> None:
        headings = [cell.casefold() for cell in cells]
        if {"node", "value"} <= set(headings):
            self._read_records(headings, rows)
        else:
            self._read_columns(cells, rows)

    def _read_columns(self, headings: list[str], rows: Iterator[tuple[int, list[str]]]) -> None:
        """A column's values are taken in order, so slower nodes may leave cells blank."""
        columns = []
        for place, heading in enumerate(headings):
            name, lane = self._split(heading)
            if name.casefold() in self._spellings:
                key = (node := self._node(name)).name, self._lane(node, lane)
                if key in self.values:
                    raise InputError(f"{self._path}: has two columns for {heading!r}")
                columns.append((place, node, self.values.setdefault(key, [])))
        for number, cells in rows:
            if any(cells[len(headings) :]):
                raise InputError(f"{self._path}: line {number} has more cells than there are headings")
            for place, node, values in columns:
                if place < len(cells) and cells[place]:
                    values.append(self._number(cells[place], node, number))

    def _read_records(self, headings: list[str], rows: Iterator[tuple[int, list[str]]]) -> None:
        """A row for each value, as the trace hook gets them. A node is given by name or by number."""
        numbered = {str(number): node for number, node in enumerate(self._design.nodes.values())}
        for number, cells in rows:
            record = dict(zip(headings, chain(cells, [""] * len(headings)), strict=False))
            node = numbered.get(record["node"]) or self._node(record["node"])
            given = record.get("lane") or record.get("channel")
            lane = self._lane(node, given and re.sub(r"^(\d+)[.,]00?$", r"\1", given))
            self.values.setdefault((node.name, lane), []).append(self._number(record["value"], node, number))

    @staticmethod
    def _split(heading: str) -> tuple[str, str | None]:
        name, bracket, lane = heading.partition("[")
        return name.strip(), lane.removesuffix("]") if bracket else None

    def _node(self, name: str) -> Node:
        name = re.sub(r"^\w+?_NODE_", "", name)  # as the header spells it
        if name.casefold() not in self._spellings:
            raise InputError(
                f"{self._path}: {name[:40]!r} is not a node; they are {', '.join(self._design.nodes)}"
            )
        return self._spellings[name.casefold()]

    def _lane(self, node: Node, lane: str | None) -> int:
        if lane is None and len(node.lanes) == 1:
            return 0
        numbers = [str(number) for number in range(len(node.lanes))]
        for names in (numbers, [name.casefold() for name in node.lanes]):
            if lane is not None and lane.casefold() in names:
                return names.index(lane.casefold())
        raise InputError(
            f"{self._path}: {node.name} needs a lane from 0 to {numbers[-1]}, as in {node.name}[0]"
        )

    def _number(self, cell: str, node: Node, line: int) -> int:
        if (found := _DECIMAL.fullmatch(cell)) and -(1 << 63) <= int(found[1]) < 1 << 63:
            return int(found[1])
        if cell.casefold() in ("true", "false"):
            return int(cell.casefold() == "true")
        if re.fullmatch(r"0x\w+|[xz]+", cell, re.IGNORECASE):
            return self._word(cell, node, line)
        raise InputError(
            f"{self._path}: line {line} has {cell[:30]!r} for {node.name}; log the node's whole integer, "
            "in decimal or after 0x"
        )

    def _word(self, word: str, node: Node, line: int) -> int:
        """Two's complement, at the node's width or sign-extended to one other. No bit is ignored."""
        digits = word.lower().replace("_", "")
        digits = digits[2:] if re.fullmatch(r"0x[0-9a-f]+", digits) else digits
        if re.fullmatch(r"[0-9a-f]*[xz][0-9a-fxz]*", digits):
            raise CheckError(
                f"{self._path} has the undefined value {word[:20]} for {node.name}, at line {line}"
            )
        if not re.fullmatch(r"[0-9a-f]{1,16}", digits):
            raise InputError(
                f"{self._path}: line {line} has {word[:30]!r}, which is no hex word of up to 64 bits"
            )
        value = int(digits, 16)
        sign_and_above = value >> (node.format.bits - 1)
        if node.format.signed and sign_and_above and not sign_and_above & (sign_and_above + 1):
            width = self._widths.setdefault(node.name, value.bit_length())
            if value.bit_length() == width:
                return value - (1 << width)
        return value - (value >> 63 << 64)
