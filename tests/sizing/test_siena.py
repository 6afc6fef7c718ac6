"""17 channels that use little of their 16-bit range, so that most sums need over 32 bits."""

import pytest

import fxdetect
from tests.sizing.support import assert_keeps_the_model, assert_the_proof_is_tight

pytestmark = pytest.mark.slow


def test_gates_need_an_eighth_fewer_register_bits_and_the_c_equals_the_model(data):
    recording = fxdetect.read_recording(data / "seizure/siena_pn00.edf")
    sized = fxdetect.size(fxdetect.train(recording), recording, cost="asic")
    assert sized.design.register_bits <= 0.875 * sized.uniform_register_bits
    assert_keeps_the_model(sized.design, recording)
    assert_the_proof_is_tight(sized.design)
    assert fxdetect.verify(sized.design, recording).passed
