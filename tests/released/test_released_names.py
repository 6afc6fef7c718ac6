"""A program written against a release keeps working.

public_names.txt has every name in each release's `__all__` lists, with its parameters. Those after `*` are
keywords only, and those with `=` have a default. Add to it at a release, and never change a line.
"""

import inspect
import pkgutil
from pathlib import Path

import pytest

LINES = Path(__file__).with_name("public_names.txt").read_text().splitlines()


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition("(")[0])
def test_a_released_name_takes_its_released_parameters(line):
    path, _, listed = line.removesuffix(")").partition("(")
    package, _, name = path.rpartition(".")
    module = pkgutil.resolve_name(package)
    assert name in module.__all__
    value = getattr(module, name)
    if not listed:
        return
    signature = inspect.signature(value)
    now, positional, required = signature.parameters, True, {}
    for position, word in enumerate(listed.split(", ")):
        parameter = word.strip("*=")
        if word.startswith("*"):
            positional = False
            assert word == "*" or any(str(p).startswith(word) for p in now.values())
            continue
        assert now[parameter].kind is not inspect.Parameter.POSITIONAL_ONLY
        if positional:
            assert list(now)[position] == parameter
            assert now[parameter].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD
        if not word.endswith("="):
            required[parameter] = None
    signature.bind(**required)  # nothing more has become required
