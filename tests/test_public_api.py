"""What a Python user meets: completion, imports and `help`."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys

import pytest

import fxdetect
from fxdetect._util.docstrings import lists_fields
from fxdetect._util.schema import setting

PACKAGES = ["arsvm", "eventnet", "firmware", "io", "scoring", "seizure", "sizing", "views"]
MODULES = ["fxdetect", *(f"fxdetect.{name}" for name in PACKAGES)]
NAMES = [f"{module}:{name}" for module in MODULES for name in importlib.import_module(module).__all__]

# The methods that the manual describes. Every method of a Recording is public.
METHODS = {
    "fxdetect:Model": "detect save",
    "fxdetect:Design": "detect save simulator",
    "fxdetect:Recording": " ".join(
        name
        for name, member in inspect.getmembers(fxdetect.Recording, inspect.isroutine)
        if not name.startswith("_")
    ),
    "fxdetect.arsvm:ArSvmClassifier": "fit predict predict_proba certainty",
    "fxdetect.arsvm:ArSvmDesign": "detect label_recording simulator",
    "fxdetect.arsvm:ArSvmModel": "detect label_recording label_windows",
    "fxdetect.arsvm:Labelling": "accuracy events with_policy",
    "fxdetect.eventnet:EventNetModel": "detect with_backbone",
    "fxdetect.seizure:SeizureModel": "detect",
    "fxdetect.sizing:Sizing": "node_table save_nodes",
}
CALLABLES = [name for name in NAMES if not name.endswith("__version__")] + [
    f"{owner}.{method}" for owner, methods in METHODS.items() for method in methods.split()
]
UNITS = {"_s": r"\bseconds\b", "_hz": r"\b(hertz|Hz)\b", "fs": r"\b(hertz|Hz)\b"}


def gaps(value):
    """What its docstring leaves out. A parameter has an entry under `Args:`, or is named in backticks."""
    text, is_class = inspect.getdoc(value) or "", inspect.isclass(value)
    function = value.__init__ if is_class else value
    own = inspect.isfunction(function) or inspect.ismethod(function)
    missing = [] if text else ["a docstring"]
    for name in inspect.signature(function).parameters if own else ():
        entry = re.search(rf"(?m)^ +\**`?{name}`?: .*(\n {{8}}.*)*", text)
        if name != "self" and name[0] != "_" and not entry and f"`{name}`" not in text:
            missing.append(name)
        elif unit := UNITS.get(name[name.rfind("_") :] if "_" in name else name):
            missing += [] if re.search(unit, entry[0] if entry else text) else [f"the unit of {name}"]
    if not is_class:
        missing += [word for word in ("Returns|Yields", "Raises") if not re.search(word, text)]
    return missing


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", CALLABLES)
def test_help_names_each_parameter_its_unit_and_what_is_returned_and_raised(name):
    assert gaps(pkgutil.resolve_name(name)) == []


def test_a_docstring_that_leaves_things_out_is_noticed():
    def wait(delay_s, twice, fs):
        """Wait for `delay_s`, at a rate of `fs` hertz."""

    assert gaps(wait) == ["the unit of delay_s", "twice", "Returns|Yields", "Raises"]


def test_a_new_setting_is_listed_with_its_meaning_unit_and_default():
    @lists_fields
    @dataclasses.dataclass
    class Settings:
        """Some settings."""

        rest_s: float = setting(1.5, "Time between tries.")
        tries: int | None = setting(None, "How often to try. Default: for ever.")

    assert "rest_s: Time between tries, in seconds. Default: 1.5." in Settings.__doc__
    assert "tries: How often to try. Default: None (for ever)." in Settings.__doc__


def test_size_lists_its_settings_and_train_points_to_each_detectors():
    for field in dataclasses.fields(fxdetect.sizing.SizingSettings):
        assert f"    {field.name}: " in fxdetect.size.__doc__
    assert (
        len({pkgutil.resolve_name(n) for n in re.findall(r"fxdetect\.[\w.]+", fxdetect.train.__doc__)}) == 3
    )


def test_a_bare_import_reaches_and_completes_every_public_name():
    # `dir` is asked before any name is used, as completion does.
    program = (
        f"import fxdetect; assert set(dir(fxdetect)) >= {set(PACKAGES)}\n"
        f"for module in {MODULES}: print(*(f'{{module}}:{{name}}' for name in dir(eval(module))))"
    )
    assert set(python("-c", program).split()) >= {*NAMES, "fxdetect.seizure:SeizureSettings"}


def test_a_star_import_leaves_the_standard_librarys_io_alone():
    names = {}
    exec("from fxdetect import *", names)
    assert "train" in names
    assert names.keys().isdisjoint(PACKAGES)


def test_settings_work_with_docstrings_stripped():
    program = (
        "import fxdetect; from fxdetect._util.docstrings import lists_settings\n"
        "settings = fxdetect.sizing.SizingSettings\n"
        "print(lists_settings(settings)(lambda: settings().cost)())"
    )
    assert python("-OO", "-c", program) == "mcu\n"
