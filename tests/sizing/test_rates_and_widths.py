import pytest

import fxdetect
from fxdetect.seizure import synthetic_recording
from tests.sizing.support import assert_keeps_the_model

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("fs", "adc_bits"), [(100, 10), (256, 12), (500, 16), (1024, 24)])
def test_a_design_keeps_its_model_and_its_c_equals_it(fs, adc_bits):
    recording = synthetic_recording(fs=fs, adc_bits=adc_bits, channels=1)
    features = ("line_length", "nonlinear_energy", "theta")
    design = fxdetect.size(fxdetect.train(recording, confirm_s=4, features=features), recording).design
    assert_keeps_the_model(design, recording)
    assert fxdetect.verify(design, recording).passed
