"""The instructions that the docs promise for each option, on CHB-MIT's subject 1."""

from dataclasses import replace

import numpy as np
import pytest

import fxdetect
from fxdetect.signals.sources import ArraySource

CHIPS = ("cortex-m4", "cortex-m0plus")


def assert_within(design, calls, most, flash_bytes):
    found = fxdetect.verify(design, targets=CHIPS, calls=calls)
    assert found.passed
    for chip, instructions in zip(CHIPS, most, strict=True):
        cost = found.targets[chip].cost
        assert (cost.instructions if calls == "step" else cost.single_frame_instructions) <= instructions
        assert cost.flash_bytes <= flash_bytes


def sized(recording, **settings):
    return fxdetect.size(fxdetect.train(recording, **settings), recording, prune=False).design


@pytest.fixture(scope="module")
def recording(data):
    return fxdetect.read_recording(data / "seizure/chb01_train.edf")


@pytest.mark.slow
def test_the_ratio_decision_is_cheap_by_the_step_and_by_the_frame(recording):
    design = sized(recording, decision="ratio")
    assert_within(design, "step", (170, 320), 6000)
    assert_within(design, "frame", (240, 380), 6000)


@pytest.mark.slow
def test_the_signal_range_makes_a_24_bit_converter_cheap(recording):
    wide = recording.with_adc_step(0.02235, 24)
    counts = wide.counts(0, wide.n_samples).astype(np.int32) + round(9000 / 0.02235)
    assert_within(
        sized(replace(wide, source=ArraySource(counts)), signal_range=800), "step", (200, 420), 7000
    )


@pytest.mark.slow
def test_lower_rates_are_cheaper_still(recording):
    assert_within(sized(recording, multirate=True), "step", (120, 220), 7000)
