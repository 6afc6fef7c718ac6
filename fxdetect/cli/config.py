"""What a command was told by its flags and by `--config` together. Flags win."""

import dataclasses
import re
import typing
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

from fxdetect._util.schema import from_plain
from fxdetect.cli.groups import KINDS
from fxdetect.cli.options import Reading
from fxdetect.cli.settings import SECTIONS, SIZING, fields_of, short_name
from fxdetect.errors import InputError, flag_of, flags_named
from fxdetect.io.config import read_config
from fxdetect.registry import DEFAULT_KIND
from fxdetect.sizing.settings import SizingSettings


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Project:
    """Flags that belong to a project as its settings do, and so may stand at the top of a config file.

    `--cc` must stay out, since reading a file never runs a program that the file names.
    """

    adc_bits: int | None = None
    adc_step: float | None = None
    resample: float | None = None
    test: tuple[str, ...] | None = None
    calls: Literal["step", "frame"] = "step"
    language: Literal["c", "verilog"] = "c"
    target: tuple[str, ...] = ()
    rtl: str | None = None
    port: str | None = None


_PROJECT_TYPES = {field.name: field.type for field in dataclasses.fields(_Project)}


class Settings:
    """A config file holds settings by their own or their flag's name, at the top or in a table each."""

    def __init__(self, config: Path | None, kind: str | None) -> None:
        self._config, self._file = config, read_config(config) if config else {}
        self._folder = config.parent if config else Path()  # from which the file's paths start
        tables = [name for name in KINDS if isinstance(self._file.get(name), dict)]
        named = self._file.pop("detector", tables[0] if len(tables) == 1 else DEFAULT_KIND)
        self.kind = kind or str(named).lower()
        try:
            if self.kind not in KINDS:
                raise InputError(f"there is no detector {named!r}; choose from {', '.join(KINDS)}")
            self._check_keys()
            self._project = _project_keys(self._file, self._folder)
        except InputError as error:
            raise InputError(f"{config}: {error}") from None

    def flag(self, name: str, given: Any) -> Any:
        """A flag of `_Project`: as it was given, or else as the file has it, or else its default."""
        return self._project[name] if given is None else given

    def for_reading(self, flags: Reading) -> Reading:
        chosen = {
            name: self.flag(name, given) for name, given in vars(flags).items() if name in self._project
        }
        return dataclasses.replace(flags, **chosen)

    def for_detector(self, flags: Any) -> Any:
        return self._combined(self.kind, flags)

    def for_sizing(self, flags: Any) -> SizingSettings:
        return typing.cast(SizingSettings, self._combined(SIZING, flags))

    def _check_keys(self) -> None:
        known = [*fields_of(self.kind), *fields_of(SIZING), *_PROJECT_TYPES]
        _refuse_repeats(self._file)
        for key, value in self._file.items():
            if key in SECTIONS and isinstance(value, dict):
                _refuse_repeats(value)
            elif short_name(key) not in known:
                near = get_close_matches(key, [*known, *SECTIONS], 1)
                listed = f"; `fxdetect build --detector {self.kind} --help` lists them"
                remedy = _owners(short_name(key)) or (f"; did you mean {near[0]!r}?" if near else listed)
                raise InputError(f"{key!r} is no setting of {self.kind}{remedy}")

    def _combined(self, section: str, flags: Any) -> Any:
        fields, kind = fields_of(section), SECTIONS[section]
        in_file = {key: value for key, value in self._file.items() if short_name(key) in fields}
        values = {}
        for key, value in (in_file | self._file.get(section, {})).items():
            field = fields.get(short_name(key))
            if field and field.metadata.get("read") and isinstance(value, str):  # the name of a file
                value = str(self._folder / value)
            values[field.name if field else key] = _plain(value, field.type) if field else value
        from_flags = {name: text for name, text in vars(flags).items() if text is not None}
        for name, text in from_flags.items():
            if name not in fields:
                raise InputError(f"{flag_of(name)} is no setting of {section}{_owners(name)}")
            values[fields[name].name] = _plain(
                _table(text) if isinstance(text, list) else text, fields[name].type
            )
        try:
            with flags_named(None):  # a file's keys are the keywords
                from_plain(kind, values)
        except InputError as error:
            if self._config and not any(fields[name].name in str(error) for name in from_flags):
                raise InputError(f"{self._config}: {error}") from None
        return from_plain(kind, values)


def _project_keys(file: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The value of each field of `_Project`. Paths start from the file's `folder`."""
    top = {short_name(key): value for key, value in file.items()}
    given = {name: _plain(top[name], kind) for name, kind in _PROJECT_TYPES.items() if name in top}
    project = from_plain(_Project, given)
    return vars(project) | {
        "test": project.test and [folder / name for name in project.test],
        "rtl": None if project.rtl is None else folder / project.rtl,
    }


def _refuse_repeats(table: Mapping[str, Any]) -> None:
    spelled: dict[str, str] = {}
    for key in table:
        if (first := spelled.setdefault(short_name(key), key)) != key:
            raise InputError(f"{first!r} and {key!r} are the same setting; keep one")


def _owners(name: str) -> str:
    owners = " or ".join(other for other in SECTIONS if name in fields_of(other))
    return owners and f"; it goes with --detector {owners}"


def _table(items: list[str]) -> dict[str, str]:
    """From NAME=VALUE, repeated or with commas between."""
    pairs = [pair for item in items for pair in re.split(r",(?=[^,=]+=)", item)]
    if bad := [pair for pair in pairs if "=" not in pair]:
        raise InputError(f"{bad[0]!r} cannot be read; give NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (pair.rpartition("=") for pair in pairs)}


def _plain(value: Any, kind: Any) -> Any:
    """Text as the number or list that a field of that type wants. What cannot be converted stays as it is."""
    options = (
        typing.get_args(kind) if typing.get_origin(kind) in (typing.Union, type(int | None)) else (kind,)
    )
    for option in sorted(options, key=lambda option: bool(typing.get_args(option))):
        origin, inner = typing.get_origin(option), typing.get_args(option)
        if origin is Mapping and isinstance(value, dict):
            return {name: _plain(item, inner[1]) for name, item in _flat(value).items()}
        if not isinstance(value, str) or option is str:
            continue
        if origin is tuple and not typing.get_args(inner[0]):  # a table of rows is given as a file's name
            # The edges of a band may also be written 1-70 or 1:70.
            separator = "," if inner[0] is str else r"[,:]|(?<=\d)-"
            return [_plain(item.strip(), inner[0]) for item in re.split(separator, value) if item.strip()]
        if option in (int, float):
            try:
                return option(value)
            except ValueError:
                continue
    return value


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads the key theta.s1 as a table within a table."""
    flat: dict[str, Any] = {}
    for name, item in table.items():
        flat |= (
            {f"{name}.{key}": value for key, value in _flat(item).items()}
            if isinstance(item, dict)
            else {name: item}
        )
    return flat
