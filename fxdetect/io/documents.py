"""Model and design files: readable JSON with a format version."""

import json
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from fxdetect._util.output import StrPath, write_text
from fxdetect.errors import InputError, command
from fxdetect.io.base.files import one_line
from fxdetect.io.base.text import as_it_was_typed, peek_text, read_text
from fxdetect.io.versions import FORMAT_VERSION, migrate

MAX_BYTES = 1 << 27

Role = Literal["model", "design"]

_LINE_WIDTH = 120


def write_document(path: StrPath, role: Role, kind: str, content: Mapping[str, Any]) -> None:
    write_text(path, document_text(role, kind, content))


def document_text(role: Role, kind: str, content: Mapping[str, Any]) -> str:
    head = {"format": f"fxdetect {role}", "format_version": FORMAT_VERSION, "detector": kind}
    return _laid_out({**head, **content}, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    """Small tables and rows of numbers take one line each, so that a diff shows one node per line."""
    flat = json.dumps(value, ensure_ascii=False, allow_nan=False)
    is_row = isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)
    if is_row or not isinstance(value, list | dict) or (indent and len(flat) <= _LINE_WIDTH):
        return flat
    inner = indent + "  "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{_laid_out(key, inner)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _parse(path: StrPath) -> Any:
    if peek_text(Path(path)) is None:
        raise InputError(f"{path}: is not a model or a design; name that first, and the recordings after it")
    text = read_text(path, limit=MAX_BYTES, has_option=False)
    errors = []
    for attempt in chain([text], as_it_was_typed(text)):
        try:
            return json.loads(attempt, object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            errors.append(one_line(error))
    raise InputError(f"{path}: is damaged, or not a model or design: {errors[0]}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would let the last one win, and so hide a slip in an edit."""
    table = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} is given twice")
        table[key] = value
    return table


def is_document(path: Path) -> bool:
    """Whether the file is meant as a model or a design, however damaged."""
    return path.is_file() and "format_version" in (peek_text(path) or "")[:2000].casefold()


def read_document(path: StrPath) -> tuple[Role, str, dict[str, Any]]:
    """The file's role, its kind of detector, and the rest of its content in today's format."""
    content = _parse(path)
    named = content.pop("format", None) if isinstance(content, dict) else None
    if named not in ("fxdetect model", "fxdetect design"):
        raise InputError(f"{path}: is not a model or a design; make one with {command('train')}")
    version = content.pop("format_version", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: is damaged: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, newer than {FORMAT_VERSION}; upgrade fxdetect"
        )
    role: Role = "model" if named == "fxdetect model" else "design"
    kind = str(content.pop("detector", ""))
    migrate({"model": content} if role == "model" else content, kind, version)
    return role, kind, content
