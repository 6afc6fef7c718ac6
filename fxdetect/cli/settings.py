"""The settings' flags. Each field of a settings class makes its own."""

import dataclasses
import typing
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from fxdetect._util.docstrings import meaning
from fxdetect.arsvm.settings import ArSvmSettings
from fxdetect.cli.groups import DETECTOR_GROUP, KINDS, SIZING_GROUP
from fxdetect.errors import flag_of
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.sizing.settings import SizingSettings

SIZING = "sizing"
SECTIONS: dict[str, Any] = {  # by the name of their table in a config file
    "seizure": SeizureSettings,
    "arsvm": ArSvmSettings,
    "eventnet": EventNetSettings,
    SIZING: SizingSettings,
}
_UNITS = {"s": "SECONDS", "hz": "HZ"}


def short_name(name: str) -> str:
    """A field's name without its unit, which is also its flag."""
    return flag_of(name.replace("-", "_"))[2:].replace("-", "_")


def fields_of(section: str) -> dict[str, dataclasses.Field[Any]]:
    return {short_name(field.name): field for field in dataclasses.fields(SECTIONS[section])}


def _help(field: dataclasses.Field[Any]) -> str:
    text, default = meaning(field), field.default
    if default in (None, (), dataclasses.MISSING) or default is False:
        return text
    values = default if isinstance(default, tuple) else (default,)
    shown = (f"{v:g}" if isinstance(v, float) else "on" if v is True else str(v) for v in values)
    return f"{text} Default: {','.join(shown)}."


def described(kind: str) -> Iterator[tuple[str, str | None, str]]:
    """Each of a detector's flags, with the unit of its value where the setting has one, and its help."""
    for name, field in fields_of(kind).items():
        unit = _UNITS.get(field.name.rpartition("_")[2])
        if unit and typing.get_origin(field.type) is Mapping:
            unit = None
        elif unit and "tuple" in str(field.type):
            unit = "LOW,HIGH"
        yield flag_of(name), unit, _help(field)


def _flags(group: Group, *sections: str) -> Any:
    """A dataclass of optional flags. Their text is converted once the detector is known."""
    made = []
    for name, field in ChainMap(*map(fields_of, sections)).items():
        is_switch = field.type is bool
        is_table = field.default is dataclasses.MISSING or "Mapping" in str(field.type)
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
    SizingFlags = _flags(Group(SIZING_GROUP, sort_key=2), SIZING)
DETECTOR_FLAGS, SIZING_FLAGS = DetectorFlags(), SizingFlags()
