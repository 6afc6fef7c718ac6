from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect import generate
from tests.arsvm.drawn import designs, signals
from tests.arsvm.made import random_model, roomy_design
from tests.firmware.support import STRICT, assert_equal_in_c, make_test, self_test_on_avr

EVERYTHING = {"order": 3, "policy": "unknown", "certainty": 0.8, "min_run_s": 0.1, "highpass_hz": 5.0}


@pytest.mark.parametrize("overflowing", [False, True])
@settings(max_examples=8)
@given(drawn=st.data())
def test_drawn_designs_give_the_simulators_values_in_clean_c(overflowing, drawn):
    design = drawn.draw(designs(overflowing))
    assert_equal_in_c(design, drawn.draw(signals(design)))


def test_many_classes_with_awkward_names_stay_text():
    names = ("*/ #error", "n", "N", "unknown?", "größe", "??/", "7", "none", *"abcdefghijklm")
    model = random_model(classes=len(names), policy="unknown", certainty=0.5)
    design = roomy_design(replace(model, classes=names))
    assert_equal_in_c(design, design.stimuli()[0].counts[:, :300])


def test_the_self_test_passes_under_the_sanitizers(tmp_path):
    generate(roomy_design(random_model(channels=2, **EVERYTHING)), tmp_path)
    flags = f"{STRICT} -fsanitize=address,undefined -fno-sanitize-recover=all"
    assert make_test(tmp_path, CC="gcc", CFLAGS=flags).count("self-test passed") == 2
    assert "`FXD_LABEL_UNKNOWN`" in (tmp_path / "README.md").read_text()


def test_the_self_test_passes_where_int_has_16_bits(tmp_path):
    design = roomy_design(random_model(adc_bits=16, **EVERYTHING), window=16, residual=16, reflection=16)
    assert "passed" in self_test_on_avr(design, tmp_path)
