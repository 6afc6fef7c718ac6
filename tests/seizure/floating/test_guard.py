"""Which steps the guard calls bad, and what a muted channel does not do."""

from dataclasses import replace

import numpy as np
import pytest

from fxdetect import Recording
from fxdetect.seizure.floating.guard import Guard
from fxdetect.seizure.floating.reference import SeizureReference
from tests.designs import design_of, model_of

STEP = 20  # at 100 Hz
LIVE = np.tile([100.0, -100.0], STEP // 2)


def changed(step, place, count):
    step = np.array(step, dtype=float)
    step[place] = count
    return step


CASES = {
    "live": (LIVE, False),
    "flat": (np.full(STEP, 7), True),
    "flat but for two counts": (changed(np.full(STEP, 7), -1, 9), True),
    "three counts from its first": (changed(np.full(STEP, 7), -1, 4), False),
    "one blank sample": (changed(LIVE, 3, np.nan), True),
    "three quarters clipped": (changed(LIVE, slice(15), 2047), False),
    "more than that": (changed(LIVE, slice(16), 2047), True),
    "from rail to rail": (np.tile([2047, -2048], STEP // 2), True),
    "just inside the rails": (np.tile([2046, -2047], STEP // 2), False),
}


@pytest.mark.parametrize("case", CASES)
def test_a_step_is_bad_in_float_and_in_integers_alike(case):
    step, bad = CASES[case]
    model, counts = model_of(("A",), fs=100.0), np.concatenate([LIVE, step, LIVE])[None]
    guard = Guard(model)
    guard.process(counts)
    whole = np.nan_to_num(counts, nan=-32768).astype(np.int64)
    in_integers = design_of(model).simulator(["guard.bad"]).process(whole)["guard.bad"]
    assert guard.bad.tolist() == in_integers.tolist() == [[False, bad, False]]


def test_the_filters_see_the_count_before_a_blank_one():
    guard = Guard(model_of(("A",), fs=100.0))
    held = [guard.process(np.array([part]))[0] for part in ([np.nan, 5, np.nan], [np.nan, 8])]
    assert np.hstack(held).tolist() == [[0, 5, 5, 5, 8]]


def test_a_converter_that_fills_its_word_gives_up_the_least_count_and_missing_samples_become_it():
    design = design_of(model_of(("A",), fs=100.0, adc_bits=16))
    recording = Recording.from_array([[-32768.0, np.nan, 3.0]], 100, channel_names=["A"], units="uV")
    recording = replace(recording, channels=tuple(replace(c, adc_min=-(1 << 20)) for c in recording.channels))
    assert next(design.blocks(recording)).tolist() == [[-32767, -32768, 3]]


@pytest.mark.parametrize("decision", ["vote", "ratio"])
def test_a_muted_channel_adds_nothing_and_keeps_its_baseline(decision):
    model = model_of(fs=100.0, decision=decision, features=("power",))
    counts = np.random.default_rng(0).normal(0, 20, (2, 12_000))
    counts[0, 3000:9000] = np.tile([2047, -2048], 3000)
    stages = SeizureReference(model).decide(counts)

    (muted,) = np.nonzero(stages["muted"][0])
    # The window that ends with the first railed step, to a settling time after the last.
    assert (muted[0], len(muted)) == (3000 // STEP - 4, 300 + model.timing.settle_steps - 1)
    assert not stages["muted"][1].any()
    assert not stages["detection"].any()
    before, during = stages["baseline"][0, 0, muted[0] - 1], stages["baseline"][0, 0, muted[20:]]
    assert np.ptp(during) == 0
    np.testing.assert_allclose(stages["baseline"][0, 0, muted[0] :], before, rtol=0.35)


def test_results_say_while_it_is_learning_and_how_many_channels_are_bad():
    design = design_of(model_of(fs=100.0, features=("power",)))
    counts = np.random.default_rng(0).integers(-50, 50, (2, 4000))
    counts[:, :400], counts[1] = 0, 0
    results, timing = design.simulator().process(counts), design.model.timing
    assert design.outputs == ("score", "detection", "alarm", "learning", "bad_channels")
    # One channel counts from this window on, and has a baseline once a block ends with enough of it.
    counts_from = 400 // STEP - 1 + timing.settle_steps - 4
    learnt = -(-(counts_from + timing.block_steps) // timing.block_steps) * timing.block_steps
    assert results["bad_channels"][0].tolist() == [2] * counts_from + [1] * (196 - counts_from)
    assert results["learning"][0].tolist() == [1] * learnt + [0] * (196 - learnt)


def test_without_the_guard_the_least_sample_is_a_count_like_any_other():
    design = design_of(model_of(("A",), fs=100.0, guard=False))
    assert design.outputs == ("score", "detection", "alarm")
    assert design.simulator(["input"]).process(np.array([[5, -32768]]))["input"].tolist() == [[5, -2048]]
