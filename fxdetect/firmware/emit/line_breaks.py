"""Breaks the long lines of generated C. A template cannot, since names and numbers come in any length."""

import re
import textwrap

from fxdetect.firmware.emit.c_text import LINE_WIDTH

_INDENT = "    "
# Where a line may break, the loosest binding first. A comma ends a line, and an operator starts the next.
_BREAKS = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?<=[,;]) ",
        r" (?=[?:] )",
        r" (?=\|\| )",
        r" (?=&& )",
        r" (?=([<>]=?|[!=]=) )",
        r" (?=[-+] )",
        r"(?<= =) |(?<= [-+]=) ",
        r" (?=(\*|/|<<|>>) )",
    )
)


def break_lines(source: str) -> str:
    lines: list[str] = []
    in_comment = False
    for line in source.split("\n"):
        is_comment = in_comment or line.lstrip().startswith("/*")
        in_comment = is_comment and not line.endswith("*/")
        lines += _comment(line) if is_comment else _statement(line)
    return "\n".join(lines)


def _comment(line: str) -> list[str]:
    if len(line) <= LINE_WIDTH:
        return [line]
    margin = re.sub(
        r"/\*", " *", line[: len(line) - len(line.lstrip().lstrip("/").removeprefix("*").lstrip())]
    )
    # The comment's end stays with its last word.
    text = re.sub(r" \*/$", "\0*/", line)
    lines = textwrap.wrap(
        text, LINE_WIDTH, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
    )
    return [each.replace("\0", " ") for each in lines]


def _statement(line: str) -> list[str]:
    if len(line) <= LINE_WIDTH:
        return [line]
    code, opening, remark = line.partition(" /* ")
    margin = line[: len(line) - len(line.lstrip())]
    above = _comment(margin + opening.lstrip() + remark) if opening else []
    if code.startswith("#") or '"' in code or "//" in code:
        return [*above, code]
    # What goes on from the head of a block stands further in than the block does.
    return above + _broken(code, margin + _INDENT * (1 + code.endswith("{")))


def _broken(code: str, margin: str) -> list[str]:
    """At the outermost and loosest place that lets the first line fit, and of those at the last."""
    if len(code) <= LINE_WIDTH:
        return [code]
    places = [
        (
            code.count("(", 0, at) + code.count("[", 0, at) - code.count(")", 0, at) - code.count("]", 0, at),
            rank,
            -at,
        )
        for rank, pattern in enumerate(_BREAKS)
        for found in pattern.finditer(code, len(margin) + len(_INDENT), LINE_WIDTH + 4)
        if (at := found.start()) <= LINE_WIDTH
    ]
    if not places:
        return [code]
    at = -min(places)[-1]
    return [code[:at], *_broken(margin + code[at + 1 :], margin)]
