"""The search, on one synthetic channel with two features."""

import csv
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import fxdetect
from fxdetect import CheckError, FxdetectWarning, InputError
from fxdetect.seizure import synthetic_recording
from fxdetect.seizure.sizing import recording_checks
from fxdetect.signals.sources import ArraySource
from fxdetect.sizing import SizingError

RECORDING = synthetic_recording(channels=1, fs=100)
# One level is a third of the work, and the search is the same. tests/seizure/sizing has the others.
size = partial(fxdetect.size, level_range=1)


@cache
def model():
    return fxdetect.train(
        RECORDING, confirm_s=4, features=("line_length", "theta"), bandpass_hz=(1, 40), guard=False
    )


@cache
def sized(**settings):
    return size(model(), RECORDING, **settings)


def test_the_same_seed_gives_the_same_design():
    assert size(model(), RECORDING, cost="asic").design.id == sized(cost="asic").design.id


def test_samples_that_are_read_again_give_the_same_design_as_samples_that_are_kept(monkeypatch):
    kept = sized(cost="asic")
    monkeypatch.setattr("fxdetect.seizure.sizing.problem._KEPT_SAMPLES", 0)
    assert size(model(), RECORDING, cost="asic").design.id == kept.design.id


def test_a_change_after_the_filters_runs_no_filter_again(monkeypatch):
    runs = []
    original = recording_checks.step_sums
    monkeypatch.setattr(
        recording_checks, "step_sums", lambda *given, **named: runs.append(1) or original(*given, **named)
    )
    tried = len(size(model(), RECORDING, cost="asic", state_bits=20, coefficient_bits=14).history)
    assert len(runs) < tried / 2


def test_the_microcontrollers_design_keeps_to_32_bit_sums():
    design = sized().design
    assert max(operation.accumulator_bits for operation in design.operations()) <= 32


def test_a_looser_tolerance_takes_fewer_bits():
    assert sized(cost="asic", tolerance=0.2).design.register_bits < sized(cost="asic").design.register_bits


def test_the_filters_fall_silent_when_a_lead_goes_flat():
    design, counts = sized(cost="asic").design, RECORDING.counts(0, 6000)
    counts[:, 5000:] = 123
    flat = replace(RECORDING, source=ArraySource(np.pad(counts, ((0, 0), (0, 3000)), "edge")), n_samples=9000)
    assert (design.detect(flat, trace=True).traces["features"][-50:] <= model().floors).all()


def test_observed_ranges_save_bits_and_are_not_called_proven():
    observed = sized(cost="asic", ranges="observed")
    assert observed.design.register_bits < sized(cost="asic").design.register_bits
    assert not observed.design.proven
    assert "NOT proven" in observed.summary()
    assert sum(seen.overflows for seen in observed.observations.values()) == 0


def test_pins_are_kept():
    design = size(model(), RECORDING, pin={"theta.s2": "s24.9:nearest-even:wrap", "theta.block": 30}).design
    pinned = design.formats["theta.s2"]
    assert (str(pinned), pinned.rounding, pinned.overflow) == ("s24.9", "nearest_even", "wrap")
    assert design.formats["theta.block"].bits == 30


def test_a_cap_on_the_accumulator_is_kept():
    free, capped = (sized(cost="asic", **cap).design for cap in ({}, {"max_accumulator": 30}))
    assert (
        max(op.signed_bits for op in capped.operations())
        <= 30
        < max(op.signed_bits for op in free.operations())
    )


def test_a_node_that_has_shrunk_does_not_keep_its_feed_from_giving_back_its_error():
    # In this order theta.step is narrowed first, and theta with it. Only the reverse meets the cap.
    design = sized(cost="asic", max_accumulator=29, search_seed=4).design
    assert max(op.signed_bits for op in design.operations()) == 29


def test_given_widths_are_used_throughout():
    design = sized(state_bits=18, coefficient_bits=16).design
    assert {held.bits for name, held in design.formats.items() if name[-3:-1] == ".s"} == {18}
    assert max(held.bits for name, held in design.constants.items() if name.endswith(".a")) == 16


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"pin": {"bandpass.s2": 8}},
            r"8 bits in bandpass\.s2 stand in the way; node \S+ fails the \w+ check",
        ),
        ({"pin": {"theta.s1": "s16.8"}}, r"node theta\.s1 fails the no overflow check"),
        ({"pin": {"threshold": "u1.0"}}, r"node threshold fails the constants check"),
        ({"max_accumulator": 16}, r"node \S+ fails the accumulator check"),
        ({"tolerance": 1e-9}, r"node bandpass fails the passband check"),
        ({"coefficient_bits": 2}, r"node \S+"),
    ],
)
def test_when_nothing_will_do_the_node_and_the_constraint_are_named(settings, message):
    with pytest.raises(CheckError, match=message):
        size(model(), RECORDING, **settings)


def test_widths_that_are_too_narrow_are_told_what_they_do_to_detection():
    with pytest.raises(SizingError) as refused:
        size(model(), RECORDING, state_bits=9)
    findings = {row[0]: row[3] for row in refused.value.sizing.check_table().rows}
    assert "it catches" in findings["detections"]
    with pytest.warns(FxdetectWarning, match="breaks a constraint"):
        assert not size(model(), RECORDING, state_bits=9, accept=True).passed


@pytest.mark.parametrize(
    "settings", [{"pin": {"thta": 9}}, {"pin": {"theta": "wide"}}, {"tolerance": 2}, {"cost": "x"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        size(model(), RECORDING, **settings)


def test_the_node_table_goes_to_csv(tmp_path):
    sized().save_nodes(tmp_path / "nodes.csv")
    rows = {row["node"]: row for row in csv.DictReader((tmp_path / "nodes.csv").read_text().splitlines())}
    assert list(rows) == list(sized().design.nodes)
    counts = RECORDING.counts(0, RECORDING.n_samples)
    assert (int(rows["input"]["observed_min"]), int(rows["input"]["bound_max"])) == (counts.min(), 2047)
    assert 0 < float(rows["theta"]["error"]) < 0.02
