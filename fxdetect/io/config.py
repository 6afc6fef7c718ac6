"""Settings in a TOML file."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from fxdetect._util.output import StrPath
from fxdetect.errors import InputError
from fxdetect.io.base.files import one_line, shown
from fxdetect.io.base.text import as_it_was_typed, read_text

MAX_BYTES = 1 << 20


def read_config(path: StrPath) -> dict[str, Any]:
    """The file's settings, with their keys in lower case."""
    text = read_text(path, limit=MAX_BYTES, has_option=False)
    errors = []
    for attempt in _readings(text):
        try:
            return _lower_keys(path, tomllib.loads(attempt))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            errors.append(one_line(error))
        except InputError:
            raise
        except ValueError:
            errors.append("a number is too long")
    place = re.search(r"at line (\d+)", errors[0])
    line = f": {shown(text.split(chr(10))[int(place[1]) - 1].strip(), 60)}" if place else ""
    raise InputError(
        f"{path}: is not valid TOML: {errors[0]}{line}; write `name = value`, with text in quotes"
    )


def _readings(text: str) -> Iterator[str]:
    yield text
    for attempt in as_it_was_typed(text):
        # Outside a list, `1,5` can only be a decimal.
        attempt = re.sub(r"(?m)^([^#\n\"'\[]*=[ \t]*[-+]?\d+),(\d+[ \t]*(#.*)?)$", _with_point, attempt)
        yield re.sub(r"(?im)(=[ \t]*)(true|false)(?=[ \t]*(#.*)?$)", lambda m: m[1] + m[2].lower(), attempt)


def _with_point(found: re.Match[str]) -> str:
    could_be_thousands = re.match(r"\d{3}\b", found[2]) and not re.search(r"=[ \t]*[-+]?0$", found[1])
    return found[0] if could_be_thousands else f"{found[1]}.{found[2]}"


def _lower_keys(path: StrPath, table: dict[str, Any]) -> dict[str, Any]:
    result = {}
    for key, value in table.items():
        if key.lower() in result:
            raise InputError(f"{path}: sets {key.lower()!r} twice; keep one")
        result[key.lower()] = _lower_keys(path, value) if isinstance(value, dict) else value
    return result
