"""Optional libraries, and what to run when one is missing."""

import importlib
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from types import ModuleType

from fxdetect.errors import InputError

_CHECKOUT = Path(__file__).parents[2] / "pyproject.toml"


def import_extra(module: str, extra: str, needed_by: str) -> ModuleType:
    """Import a module that comes with an extra. `needed_by` is the subject of the refusal."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name in (module, package)
        cause = "is not installed" if absent else f"does not load ({' '.join(str(error).split())})"
        raise InputError(f"{needed_by} needs {package}, which {cause}; {how_to_install(extra)}") from None


def how_to_install(extra: str) -> str:
    """fxdetect is on no index, so the command names the extra's own packages, and this Python."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    packages = " ".join(f'"{requirement}"' for requirement in _requirements(extra) or [f".[{extra}]"])
    return f"for the extra fxdetect[{extra}], run: {python} -m pip install {packages}"


def _requirements(extra: str) -> list[str]:
    # A checkout may have moved on since it was installed.
    if _CHECKOUT.is_file():
        project = tomllib.loads(_CHECKOUT.read_text("utf-8")).get("project", {})
        if project.get("name") == "fxdetect":
            return list(project["optional-dependencies"].get(extra, ()))
    try:
        listed = metadata.requires("fxdetect") or []
    except metadata.PackageNotFoundError:
        return []
    return [line.partition(";")[0].strip() for line in listed if re.search(f"extra == .{extra}.$", line)]
