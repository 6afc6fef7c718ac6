"""Dataclasses to and from plain JSON or TOML values, checked against their annotations.

Models, designs and settings are all read this way, so a wrong key or type is reported alike in each.
"""

import dataclasses
import math
import types
import typing
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, Literal, TypeVar, cast

import numpy as np

from fxdetect.errors import InputError, option

_T = TypeVar("_T")

_EXPECTED = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def setting(default: Any, text: str, read: Callable[[Any], Any] | None = None) -> Any:
    """A field of some settings, with the help for its flag. A mapping's default is given as `dict`.

    `read` turns what a user gives, such as the name of a file, into the value that a model keeps.
    """
    if default is dict:
        return dataclasses.field(default_factory=dict, metadata={"help": text})
    return dataclasses.field(default=default, metadata={"help": text, "read": read})


def require_between(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{option(name, otherwise=name)} must be from {low:g} to {high:g}, not {value:g}")


def to_plain(value: Any) -> Any:
    """The value as dicts, lists, numbers and text."""
    if dataclasses.is_dataclass(value):
        fields = [(f, getattr(value, f.name)) for f in dataclasses.fields(value) if f.init]
        return {f.name: to_plain(v) for f, v in fields if v is not None or "omit_if_none" not in f.metadata}
    if isinstance(value, Mapping):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    return value.value if isinstance(value, Enum) else value


def from_plain(kind: type[_T], value: Any) -> _T:
    """Build a `kind` from plain values, or raise an InputError that names the key at fault."""
    return cast(_T, _convert(kind, value, ""))


def settings_with(settings: _T, changes: Mapping[str, Any]) -> _T:
    """Settings with some fields changed, each checked as if it came from a file."""
    if not changes:
        return settings
    plain = to_plain(settings)
    # A frequency also goes by its flag's name, which leaves out the unit.
    full = {name.removesuffix("_hz"): name for name in plain if name not in changes}
    named = {key if key in plain else full.get(key, key): value for key, value in changes.items()}
    return from_plain(type(settings), plain | to_plain(named))


def _mismatch(where: str, expected: str, value: Any) -> InputError:
    shown = repr(value)
    shown = shown if len(shown) <= 40 else shown[:37] + "..."
    return InputError(f"{where or 'the content'} must be {expected}, not {shown}")


def _child(where: str, key: str) -> str:
    return f"{where}.{key}" if where else key


def _convert(kind: Any, value: Any, where: str) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _union(arguments, value, where)
    if origin is Literal:
        return _one_of({choice: choice for choice in arguments}, value, where)
    if origin is tuple:
        return _tuple(arguments, value, where)
    if origin in (dict, Mapping):
        if not isinstance(value, Mapping):
            raise _mismatch(where, "a table of names and values", value)
        return {key: _convert(arguments[1], item, _child(where, key)) for key, item in value.items()}
    if (dtype := _array_dtype(kind)) is not None:
        return _array(dtype, value, where)
    if isinstance(kind, type) and issubclass(kind, Enum):
        return _one_of({member.value: member for member in kind}, value, where)
    if dataclasses.is_dataclass(kind):
        return _dataclass(kind, value, where)
    return _scalar(kind, value, where)


def _scalar(kind: Any, value: Any, where: str) -> Any:
    if kind is float and type(value) is int and value.bit_length() < 1000:
        return float(value)
    if type(value) is not kind or (kind is float and not math.isfinite(value)):
        raise _mismatch(where, _EXPECTED.get(kind, "given from Python"), value)
    return value


def _one_of(choices: Mapping[Any, Any], value: Any, where: str) -> Any:
    spelled = value.strip().lower().replace("-", "_") if isinstance(value, str) else value
    for name, choice in choices.items():
        if name in (value, spelled):
            return choice
    raise _mismatch(where, "one of " + ", ".join(map(str, choices)), value)


def _union(kinds: tuple[Any, ...], value: Any, where: str) -> Any:
    if value is None and types.NoneType in kinds:
        return None
    errors = []
    for kind in kinds:
        try:
            return _convert(kind, value, where)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _tuple(kinds: tuple[Any, ...], value: Any, where: str) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        raise _mismatch(where, "a list", value)
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(value)
    if len(value) != len(kinds):
        raise _mismatch(where, f"a list of {len(kinds)} values", value)
    return tuple(_convert(kinds[i], item, f"{where}[{i}]") for i, item in enumerate(value))


def _array_dtype(kind: Any) -> Any:
    return next((d for d in (np.float64, np.int64) if kind == np.typing.NDArray[d]), None)  # type: ignore[valid-type]


def _array(dtype: Any, value: Any, where: str) -> Any:
    whole = dtype is np.int64
    expected = f"a rectangular list of {'whole' if whole else 'finite'} numbers"
    try:
        array = np.array(value)
    except ValueError:
        raise _mismatch(where, expected, value) from None
    numeric = array.dtype.kind in ("i" if whole else "if") or array.size == 0
    if array.ndim == 0 or not numeric or not np.isfinite(array).all():
        raise _mismatch(where, expected, value)
    return array.astype(dtype)


def _dataclass(kind: Any, value: Any, where: str) -> Any:
    if not isinstance(value, Mapping):
        raise _mismatch(where, "a table of names and values", value)
    fields = {field.name: field for field in dataclasses.fields(kind) if field.init}
    for key in value:
        if key not in fields:
            raise InputError(f"unknown key {_child(where, key)!r}; the keys are {', '.join(fields)}")
    for name, field in fields.items():
        required = field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING
        if required and name not in value:
            raise InputError(f"{_child(where, name)} is missing")
    hints = typing.get_type_hints(kind)
    # Settings that stand alone, and not within a file, are options that the user gave.
    names = {key: option(key, otherwise=key) for key in value if not where and "help" in fields[key].metadata}
    value = {**value} | {key: read(value[key]) for key in names if (read := fields[key].metadata.get("read"))}
    arguments = {
        key: _convert(hints[key], item, names.get(key) or _child(where, key)) for key, item in value.items()
    }
    try:
        return kind(**arguments)
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
