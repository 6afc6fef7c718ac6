"""Lists settings in docstrings, from the help that each field carries for its flag."""

import dataclasses
import inspect
import re
import textwrap
import typing
from collections.abc import Callable
from typing import Any, Literal, TypeVar

_T = TypeVar("_T")

_UNITS = {"s": "in seconds", "hz": "in Hz"}


def meaning(field: dataclasses.Field[Any]) -> str:
    """A setting's help, with its choices and the unit that its name ends in."""
    text = str(field.metadata["help"])
    if unit := _UNITS.get(field.name.rpartition("_")[2]):
        text = re.sub(r"(?=[.;])", f", {unit}", text, count=1)
    if typing.get_origin(field.type) is Literal:
        text += f" One of {', '.join(typing.get_args(field.type))}."
    return text


def lists_fields(settings: type[_T]) -> type[_T]:
    """Decorates a dataclass of settings: its docstring gains every field."""
    _append(settings, f"Args:\n{_listing(settings)}\n\nRaises InputError if a value cannot be used.")
    return settings


def lists_settings(settings: type[Any]) -> Callable[[_T], _T]:
    """Decorates a function that takes those settings as keywords: its docstring gains every one."""

    def decorate(function: _T) -> _T:
        _append(function, f"Settings:\n{_listing(settings)}")
        return function

    return decorate


def _append(owner: Any, text: str) -> None:
    # Under `python -OO` there is no docstring to add to.
    owner.__doc__ = f"{inspect.cleandoc(owner.__doc__ or '')}\n\n{text}".lstrip()


def _listing(settings: type[Any]) -> str:
    entries = []
    for field in dataclasses.fields(settings):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        # Where the help states a default, it says what None stands for.
        text, _, stated = meaning(field).partition(" Default: ")
        aside = f" ({stated.removesuffix('.')})" if stated else ""
        entry = f"{field.name}: {text} Default: {default!r}{aside}."
        entries.append(textwrap.fill(entry, 100, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return "\n".join(entries)
