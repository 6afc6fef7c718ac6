"""The C at the sampling rate, in each of the forms that the templates can give it."""

import re

import numpy as np
import pytest
from scipy import signal

import fxdetect
from fxdetect.errors import InputError
from fxdetect.filters.stimuli import worst_case_stimuli
from fxdetect.firmware.emit.generation import detector_sources
from tests.designs import design_of, model_of
from tests.firmware.support import assert_equal_in_c

ELLIPTIC = signal.ellip(2, 1, 40, (2, 40), "bandpass", fs=256, output="sos")


def straining(design):
    """An offset, noise, and every stage's worst case."""
    adc = design.nodes["input"].bound
    noise = np.random.default_rng(0).integers(adc.lo, adc.hi, (1, 600))
    worst = worst_case_stimuli(design.datapath.stages, 1, adc)
    return np.hstack([np.full((1, 30), adc.hi // 2), noise, *(each.counts for each in worst)])


@pytest.mark.parametrize(("bits", "form"), [(17, "fx_square32("), (18, "fx_long_square32("), (20, "wrapped")])
def test_squares_of_a_few_bits_over_32_are_exact_without_a_long_multiply(bits, form):
    model = model_of(["A"], features=("nonlinear_energy", "power"), bandpass_order=2)
    design = design_of(model, state=bits, coefficient=10, feature=26)
    source = detector_sources(design)["fxd.c"]
    assert form in source
    assert "fx_mac_long" not in source
    assert_equal_in_c(design, straining(design))


@pytest.mark.parametrize("calls", ["step", "frame"])
@pytest.mark.parametrize("filters", [{"sos": ELLIPTIC}, {"fs": 1000.0, "notch_hz": 50}])
def test_every_option_at_once_gives_the_simulators_values(filters, calls):
    design = design_of(model_of(["A"], adc_bits=24, signal_range=8e5, multirate=True, **filters), state=20)
    assert_equal_in_c(design, straining(design), calls)


def test_code_for_single_frames_has_the_same_header_and_no_batch():
    step, frame = (detector_sources(design_of(), calls=calls) for calls in ("step", "frame"))
    assert step["fxd.h"] == frame["fxd.h"]
    assert "BATCH_FRAMES" in step["fxd.c"]
    assert "BATCH_FRAMES" not in frame["fxd.c"]


@pytest.mark.parametrize("calls", ["step", "frame"])
def test_statements_are_indented_as_deep_as_their_braces(calls):
    source = detector_sources(design_of(model_of(multirate=True)), calls=calls)["fxd.c"]
    lines = re.sub(r"(?s) ?/\*.*?\*/", "", source).splitlines()
    depth, continues = 0, False
    for line in (line for line in lines if line.strip() and not line.startswith("#")):
        margin = len(line) - len(line.lstrip())
        assert continues or margin == 4 * (depth - line.lstrip().startswith("}")), line
        depth, continues = depth + line.count("{") - line.count("}"), line[-1] not in ";{}"


def test_another_kind_of_call_is_refused(tmp_path):
    with pytest.raises(InputError, match="must be step or frame"):
        fxdetect.generate(design_of(), tmp_path, calls="sample")
