"""Messages name the keyword in Python, and the flag on the command line."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import fxdetect
from fxdetect import cli, views
from fxdetect._util.parallel import map_work
from fxdetect.cli.settings import SECTIONS
from fxdetect.errors import InputError, command, flag_of, flags_named, option
from fxdetect.io.ieeg.study import download
from fxdetect.views.request import PlotRequest
from tests.designs import model_of

PACKAGE = Path(fxdetect.__file__).parent


@pytest.fixture(scope="module")
def flags():
    app = cli._app()
    return frozenset().union(*(cli._flags_of(app, name) for name in cli._COMMANDS))


@pytest.fixture(scope="module")
def nodes():
    """The source outside the command line, without its docstrings."""
    found = []
    for path in PACKAGE.rglob("*.py"):
        if path.parent != PACKAGE / "cli":
            walked = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            prose = {n.value for n in walked if isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant)}
            found += [(path.relative_to(PACKAGE), node) for node in walked if node not in prose]
    return found


def test_no_message_spells_out_a_flag(nodes, flags):
    spelled = [
        f"{path}:{node.lineno}: {word}"
        for path, node in nodes
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and " " in node.value
        for word in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", node.value)
        if word in flags
    ]
    assert not spelled, "name these with errors.option"


def test_every_option_in_a_message_is_a_real_flag_and_a_real_keyword(nodes, flags):
    takers = [getattr(fxdetect, name) for name in fxdetect.__all__] + [download, views.label]
    keywords = {name for f in takers if inspect.isfunction(f) for name in inspect.signature(f).parameters}
    keywords |= {f.name for kind in (*SECTIONS.values(), PlotRequest) for f in dataclasses.fields(kind)}
    calls = [
        (path, node)
        for path, node in nodes
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "option"
        and isinstance(node.args[0], ast.Constant)
    ]
    assert calls
    for path, call in calls:
        keyword, more = call.args[0].value, {given.arg: given.value for given in call.keywords}
        assert flag_of(keyword) in flags, f"{path}:{call.lineno}"
        known = (
            inspect.signature(getattr(fxdetect, more["of"].value)).parameters if "of" in more else keywords
        )
        assert keyword in known or "otherwise" in more, f"{path}:{call.lineno}"


@pytest.mark.parametrize(
    ("name", "in_python", "in_shell"),
    [
        (lambda: option("fs"), "`fs`", "--fs"),
        (lambda: option("step_s"), "step_s", "--step"),
        (lambda: option("force", True), "force=True", "--force"),
        (lambda: option("span", (0.1, None)), "span=(0.1, None)", "--span 0.1:"),
        (lambda: option("events", "a b.tsv"), "events='a b.tsv'", "--events 'a b.tsv'"),
        (lambda: option("events", of="read_recording"), "read_recording(events=...)", "--events"),
        (lambda: option("duration", otherwise="a length"), "a length", "--duration"),
        (lambda: option("labels", otherwise="others"), "others", "others"),
        (lambda: command("size"), "fxdetect.size()", "`fxdetect size`"),
    ],
)
def test_an_option_is_named_as_its_user_would_give_it_in_every_thread(name, in_python, in_shell):
    with flags_named(frozenset(["--duration"])), fxdetect.workers(2):
        assert map_work(lambda _: name(), [1, 2]) == [in_shell] * 2
    assert name() == in_python


def test_a_path_that_looks_like_an_option_is_left_alone(tmp_path, capsys):
    np.save(path := tmp_path / "`fs` step_s --fs.npy", np.arange(100.0))
    assert cli.main(["info", str(path), "--plot", str(tmp_path / "a.png")]) == 2
    assert capsys.readouterr().err.endswith(f"{path}: does not give its sampling rate; give --fs\n")
    with pytest.raises(InputError) as raised:
        fxdetect.read_recording(path)
    assert str(raised.value) == f"{path}: does not give its sampling rate; give `fs`"


@pytest.mark.parametrize("value", ["100", "soon"])
def test_a_setting_is_named_as_it_was_given(tmp_path, capsys, value):
    (config := tmp_path / "a.toml").write_text(f'step_s = "{value}"')
    train = ["train", "a.edf", "-o", str(tmp_path / "model.json")]
    assert cli.main([*train, "--step", value]) == cli.main([*train, "--config", str(config)]) == 2
    by_flag, by_file = capsys.readouterr().err.splitlines()
    assert by_flag.startswith("error: --step must be")
    assert by_file.startswith(f"error: {config}: step_s must be")


@pytest.mark.parametrize(
    "call",
    [
        fxdetect.verify,
        fxdetect.firmware.verify,
        fxdetect.program,
        lambda given: fxdetect.generate(given, "out"),
        lambda given: fxdetect.generate(given, "out", language="verilog"),
        lambda given: fxdetect.export_vectors(given, None, "out"),
        lambda given: fxdetect.verify_dump(given, "dump.csv"),
        lambda given: fxdetect.trace_nodes(given, None),
    ],
)
def test_what_needs_a_design_says_how_to_get_one_from_a_model_or_a_path(call):
    with pytest.raises(InputError, match=r"not a model; make one with fxdetect.size\(\)"):
        call(model_of())
    with pytest.raises(InputError, match=r"not a str; fxdetect.load\(\)"):
        call("design.json")


@pytest.mark.parametrize("call", [fxdetect.size, fxdetect.evaluate])
def test_what_needs_a_model_says_how_to_get_one_from_a_path(call):
    with pytest.raises(InputError, match=r"a model or a design, not a str; fxdetect.load\(\)"):
        call("model.json", fxdetect.Recording.from_array(np.arange(100), 100))
