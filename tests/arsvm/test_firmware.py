import subprocess
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect.firmware import generate
from tests.arsvm.drawn import designs, signals
from tests.arsvm.made import random_model, roomy_design

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def assert_equal_in_c(design, counts, cuts, tool):
    with TemporaryDirectory() as name:
        folder = generate(design, name)
        source, program = folder / "fxd.c", folder / "program"
        run(tool("clang"), *STRICT, "-fsyntax-only", source)
        driver = Path(__file__).with_name("driver.c")
        run(tool("gcc"), *STRICT, *SANITIZED, "-DFXD_TRACE", "-I", folder, source, driver, "-o", program)
        calls = [[block.shape[1], *block.T.ravel()] for block in np.split(counts, cuts, axis=1)]
        printed = run(program, input=" ".join(str(number) for call in calls for number in call))
    numbers, lanes, values = np.array(printed.split(), dtype=np.int64).reshape(-1, 3).T
    expected = design.simulator(design.nodes).process(counts)
    in_order = {name: expected[name] for name in design.nodes}
    in_order["results"] = np.concatenate([expected[name] for name in design.outputs])
    for number, (name, rows) in enumerate(in_order.items()):
        for lane, row in enumerate(rows):
            assert values[(numbers == number) & (lanes == lane)].tolist() == row.tolist(), (name, lane)


@pytest.mark.parametrize("overflowing", [False, True])
@settings(max_examples=10)
@given(drawn=st.data())
def test_drawn_designs_give_the_simulators_values_in_clean_c(tool, overflowing, drawn):
    design = drawn.draw(designs(overflowing))
    counts = drawn.draw(signals(design))
    cuts = sorted(drawn.draw(st.lists(st.integers(0, counts.shape[1]), max_size=12)))
    assert_equal_in_c(design, counts, cuts, tool)


def test_many_classes_with_awkward_names_stay_text(tool):
    names = ("*/ #error", "n", "N", "unknown?", "größe", "??/", "7", "none", *"abcdefghijklm")
    model = random_model(classes=len(names), policy="unknown", certainty=0.5)
    design = roomy_design(replace(model, classes=names))
    assert_equal_in_c(design, design.stimuli()[0].counts[:, :300], [], tool)


def test_the_self_test_passes_and_sees_more_than_one_label(design, tool, tmp_path):
    generate(design, tmp_path)
    run(tool("make"), "-C", tmp_path, "test", f"CC={tool('clang')}", "CFLAGS=" + " ".join(STRICT))
    assert "FXD_LABEL_MUSCLE" in (tmp_path / "README.md").read_text()
    (counts,) = replace(design.stimuli()[0], counts=design.self_test()).blocks(1 << 20)
    assert len(set(design.simulator().process(counts)["settled"][0])) >= 3


def test_the_self_test_passes_where_int_has_16_bits(tool, tmp_path):
    model = random_model(
        adc_bits=16, order=3, policy="unknown", certainty=0.8, min_run_s=0.1, highpass_hz=5.0
    )
    generate(roomy_design(model, window=16, residual=16, reflection=16), tmp_path)
    sources = [
        tmp_path / "fxd.c",
        tmp_path / "test" / "fxd_self_test.c",
        Path(__file__).with_name("avr_main.c"),
    ]
    run(
        tool("avr-gcc"),
        *STRICT,
        "-mmcu=atmega1284p",
        "-Os",
        "-DFXD_TRACE",
        "-DFXD_NO_MAIN",
        *sources,
        "-o",
        tmp_path / "test.elf",
    )
    command = [tool("simavr"), "-m", "atmega1284p", "-f", "16000000", tmp_path / "test.elf"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert "passed" in done.stdout + done.stderr


def test_the_first_stimulus_reaches_every_label_and_a_run_too_short_to_keep(design):
    results = design.simulator().process(design.stimuli()[0].counts)
    labels, settled = results["label"][0], results["settled"][0]
    assert set(labels) == set(range(len(design.model.labels)))
    assert (labels[:-1] != settled[1:]).any()
