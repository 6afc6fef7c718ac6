"""Settings from flags and from a config file. Each field of a settings class makes its own flag."""

import dataclasses
import re
import typing
from collections import ChainMap
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

from fxdetect._util.docstrings import meaning
from fxdetect._util.schema import from_plain
from fxdetect.arsvm.settings import ArSvmSettings
from fxdetect.cli.groups import DETECTOR_GROUP, KINDS, SIZING_GROUP
from fxdetect.cli.options import Reading
from fxdetect.errors import InputError, flag_of, flags_named
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.sizing.settings import SizingSettings

KindOption = Annotated[Literal["seizure", "arsvm", "eventnet"] | None, Parameter(help="Default: seizure.")]
Config = Annotated[Path | None, Parameter(help="A TOML file of settings. Flags win over it.")]

_SIZING = "sizing"
_CLASSES: dict[str, Any] = {
    "seizure": SeizureSettings,
    "arsvm": ArSvmSettings,
    "eventnet": EventNetSettings,
    _SIZING: SizingSettings,
}
_UNITS = {"s": "SECONDS", "hz": "HZ"}


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Device:
    """Flags that belong to a project as its settings do, and so may stand at the top of a config file."""

    adc_bits: int | None = None
    adc_step: float | None = None
    resample: float | None = None
    calls: Literal["step", "frame"] = "step"
    test: str | tuple[str, ...] | None = None


def _short(name: str) -> str:
    """A field's name without its unit, which is also its flag."""
    return flag_of(name.replace("-", "_"))[2:].replace("-", "_")


def _fields(section: str) -> dict[str, dataclasses.Field[Any]]:
    return {_short(field.name): field for field in dataclasses.fields(_CLASSES[section])}


def _help(field: dataclasses.Field[Any]) -> str:
    text, default = meaning(field), field.default
    if default in (None, (), dataclasses.MISSING) or default is False:
        return text
    shown = (f"{v:g}" if isinstance(v, float) else "on" if v is True else str(v) for v in _each(default))
    return f"{text} Default: {','.join(shown)}."


def _each(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def described(kind: str) -> Iterator[tuple[str, str | None, str]]:
    """Each of a detector's flags, with the unit of its value where the setting has one, and its help."""
    for name, field in _fields(kind).items():
        unit = _UNITS.get(field.name.rpartition("_")[2])
        if unit and typing.get_origin(field.type) is Mapping:
            unit = None
        elif unit and "tuple" in str(field.type):
            unit = "LOW,HIGH"
        yield flag_of(name), unit, _help(field)


def _flags(group: Group, *sections: str) -> Any:
    """A dataclass of optional flags. Their text is converted once the detector is known."""
    made = []
    for name, field in ChainMap(*map(_fields, sections)).items():
        is_switch, is_table = (
            field.type is bool,
            field.default is dataclasses.MISSING or "Mapping" in str(field.type),
        )
        kind = bool if is_switch else list[str] if is_table else str
        negative = f"--no-{name.replace('_', '-')}" if field.default is True else ()
        flag = Parameter(
            help=_help(field), group=group, negative=negative, allow_leading_hyphen=not is_switch
        )
        made.append((name, Annotated[kind | None, flag], dataclasses.field(default=None)))
    return Parameter(name="*")(
        dataclasses.make_dataclass("Flags", made, kw_only=True, namespace={"__module__": __name__})
    )


if TYPE_CHECKING:
    DetectorFlags = Any
    SizingFlags = Any
else:
    DetectorFlags = _flags(Group(DETECTOR_GROUP, sort_key=1), *KINDS)
    SizingFlags = _flags(Group(SIZING_GROUP, sort_key=2), _SIZING)
DETECTOR_FLAGS, SIZING_FLAGS = DetectorFlags(), SizingFlags()


class Settings:
    """A config file holds settings by their own or their flag's name, at the top or in a table each."""

    def __init__(self, config: Path | None, kind: str | None) -> None:
        from fxdetect.io.config import read_config

        self._config, self._file = config, read_config(config) if config else {}
        tables = [name for name in _CLASSES if name != _SIZING and isinstance(self._file.get(name), dict)]
        named = self._file.pop("detector", tables[0] if len(tables) == 1 else "seizure")
        self.kind = kind or str(named).lower()
        if self.kind not in _CLASSES or self.kind == _SIZING:
            raise InputError(f"{config}: there is no detector {named!r}; choose seizure, arsvm or eventnet")
        own = {field.name: field.type for field in dataclasses.fields(_Device)}
        given = {
            _short(key): _plain(value, own[_short(key)])
            for key, value in self._file.items()
            if _short(key) in own
        }
        try:
            self._device = from_plain(_Device, given)
        except InputError as error:
            raise InputError(f"{config}: {error}") from None
        known = [*_fields(self.kind), *_fields(_SIZING), *own]
        for key, value in self._file.items():
            if _short(key) not in known and not (key in _CLASSES and isinstance(value, dict)):
                near = "".join(
                    f"; did you mean {name!r}?" for name in get_close_matches(key, [*known, *_CLASSES], 1)
                )
                listed = f"; `fxdetect build --detector {self.kind} --help` lists them"
                raise InputError(
                    f"{config}: {key!r} is no setting of {self.kind}{_owners(_short(key)) or near or listed}"
                )

    def for_detector(self, flags: Any) -> Any:
        return self._combined(self.kind, flags)

    def for_sizing(self, flags: Any) -> SizingSettings:
        return typing.cast(SizingSettings, self._combined(_SIZING, flags))

    def for_reading(self, flags: Reading) -> Reading:
        unset = [name for name in ("adc_bits", "adc_step", "resample") if getattr(flags, name) is None]
        return dataclasses.replace(flags, **{name: getattr(self._device, name) for name in unset})

    @property
    def calls(self) -> Literal["step", "frame"]:
        return self._device.calls

    @property
    def test(self) -> list[Path] | None:
        """Each is named from the folder of the file."""
        if self._config is None or self._device.test is None:
            return None
        return [self._config.parent / name for name in _each(self._device.test)]

    def _combined(self, section: str, flags: Any) -> Any:
        fields, kind = _fields(section), _CLASSES[section]
        in_file = {key: value for key, value in self._file.items() if _short(key) in fields}
        values = {}
        for key, value in (in_file | self._file.get(section, {})).items():
            field = fields.get(_short(key))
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


def _owners(name: str) -> str:
    owners = " or ".join(other for other in _CLASSES if name in _fields(other))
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
