import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect.arsvm import ar_features, evaluate, synthetic_recording, train
from fxdetect.arsvm.floating.svm import _coupled as coupled_in_float
from fxdetect.arsvm.integer.stimuli import _corners
from fxdetect.arsvm.integer.svm import _coupled
from fxdetect.detector.observation import observe
from fxdetect.errors import CheckError, InputError
from fxdetect.firmware import verify
from fxdetect.registry import load
from fxdetect.signals.recording import Recording
from fxdetect.sizing import size
from tests.arsvm.drawn import designs, signals
from tests.arsvm.made import ECG, one_point, quick, random_model, roomy_design

SHORT = {"window": 16, "residual": 16, "reflection": 16}


@settings(max_examples=60)
@given(st.data())
def test_no_input_leaves_a_proven_range_and_blocks_change_nothing(drawn):
    design = drawn.draw(designs(overflowing=False))
    counts = np.concatenate([drawn.draw(signals(design)), _corners(design.datapath)], axis=1)
    simulator = design.simulator(design.nodes)
    whole = simulator.process(counts)
    assert design.proven
    for name, node in design.nodes.items():
        assert simulator.probes[name].overflows == 0, name
        assert node.bound.holds(simulator.probes[name].observed), name
        assert whole[name].shape == (len(node.lanes), node.clock.ticks(counts.shape[1]))
    if "residual" in design.nodes:
        later_stages = whole["energy"].reshape(len(counts), design.model.settings.order, -1)[:, 1:]
        assert later_stages.max() <= design.nodes["residual"].bound.hi ** 2
    assert (whole["probability"].sum(axis=0) == 1 << 15).all()

    cuts, again = (
        sorted(drawn.draw(st.lists(st.integers(0, counts.shape[1]), max_size=5))),
        design.simulator(design.nodes),
    )
    parts = [again.process(block) for block in np.split(counts, cuts, axis=1)]
    for name in design.nodes:
        np.testing.assert_array_equal(np.concatenate([part[name] for part in parts], axis=1), whole[name])


def test_at_their_widest_all_nodes_follow_floating_point(recording):
    design = roomy_design(train(recording, quick(examples=18, order=3, highpass_hz=1.0, filter_order=2)))
    errors = {
        name: seen.error for name, seen in observe(design, [recording]).items() if seen.error is not None
    }
    assert {"front.s1", "features", "distance", "kernel", "decision", "logit", "certainty"} <= errors.keys()
    assert max(errors.values()) < 1e-3


def test_short_words_keep_their_accuracy_from_a_few_counts_to_full_scale_on_a_large_offset():
    design = roomy_design(random_model(adc_bits=24, window=144, slide=144, order=4), **SHORT)
    shape = np.random.default_rng(0).normal(size=(20, 144)).cumsum(axis=1)
    for level in (2, 100, 1e4, 1e5):
        windows = np.rint(level * shape + 4e6).astype(np.int64)
        found = design.simulator(["features"]).process(windows.reshape(1, -1))["features"].T
        np.testing.assert_allclose(
            found * design.nodes["features"].format.lsb, ar_features(windows, 4), atol=3e-3
        )


def test_flat_clipped_and_alternating_windows_have_the_models_features():
    design = roomy_design(random_model(window=24, slide=24, order=3), **SHORT)
    counts = np.concatenate([[5] * 24, np.arange(3000, 3024), [-2048, 2047] * 12])[None]
    found = design.simulator(["features"]).process(counts)["features"].T * design.nodes["features"].format.lsb
    assert found.tolist() == [[0, 0, 0], [0, 0, 0], [-1, 0, 0]]


def test_behind_a_filter_a_lead_that_goes_flat_is_flat_for_model_and_design_alike():
    model = random_model(highpass_hz=2.0, filter_order=4)
    samples = np.concatenate([np.random.default_rng(0).integers(-900, 900, 200), [700] * 800])
    recording = Recording.from_array(samples, 100, channel_names=["ch0"])
    for detector in (model, roomy_design(model)):
        features = detector.label_recording(recording).features
        assert features[:30].all()
        assert not features[-60:].any()


@pytest.mark.parametrize("classes", [3, 5, 10])
def test_integer_coupling_follows_libsvms_iteration(classes):
    random = np.random.default_rng(0)
    skill = random.normal(size=(500, classes)) * random.uniform(0, 8, (500, 1))
    first, second = np.triu_indices(classes, 1)
    odds = np.exp(skill[:, second] - skill[:, first] + random.normal(size=(500, len(first))))
    whole = np.rint(32768 / (1 + odds)).astype(np.int64)
    expected = coupled_in_float(np.clip(whole / 32768, 1e-7, 1 - 1e-7), classes)
    errors = np.abs(_coupled(whole, classes, round(0.005 / classes * 2**26)) / 32768 - expected).max(axis=1)
    assert np.quantile(errors, 0.95) < 2e-4 * classes
    assert errors.max() < 0.01


def test_the_settled_label_is_the_minimum_run_policy_a_window_late(design, recording):
    results = design.simulator().process(recording.counts(0, recording.n_samples).astype(np.int64))
    codes = design.label_recording(recording).codes
    assert (codes != results["label"][0]).any()
    assert results["settled"][0].tolist() == [design.model.labels.index("none"), *codes[:-1]]


@pytest.mark.parametrize(
    ("section", "name", "change", "cause"),
    [
        ("formats", "reflection", {"bits": 12}, "must hold -1 to 1"),
        ("formats", "energy", {"bits": 20}, "exactly"),
        ("formats", "residual", {"signed": False}, "must be signed"),
        ("formats", "residual", {"fraction": 3}, "too short"),
        ("formats", "window", {"bits": 31, "fraction": 30}, "over 64"),
        ("formats", "window", {"fraction": 100}, "fraction length"),
        ("formats", "kernel", {"rounding": "error_feedback"}, "filter sections only"),
        ("formats", "pair", {"bits": 8, "signed": True, "overflow": "wrap"}, "negative"),
        ("constants", "power", {"fraction": 3}, "must fall"),
        ("constants", "slopes", {"values": [1]}, "needs 3"),
    ],
)
def test_a_design_edited_so_that_its_proof_fails_is_refused(design, tmp_path, section, name, change, cause):
    design.save(tmp_path / "design.json")
    assert load(tmp_path / "design.json").id == design.id
    content = json.loads((tmp_path / "design.json").read_text())
    content[section][name] |= change
    (tmp_path / "design.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "design.json")


def test_sizing_keeps_the_labels_in_short_words_or_says_what_stands_in_the_way(model, recording):
    design = size(model, recording).design
    assert design.proven
    assert max(design.formats[name].bits for name in ("window", "residual")) <= 16
    assert evaluate(design, recording).same_as_model >= 0.998
    assert evaluate(design, synthetic_recording(fs=128, seed=1)).same_as_model >= 0.995
    with pytest.raises(CheckError, match="5 bits in window stand in the way"):
        size(model, recording, pin={"window": 5})


def test_observed_ranges_give_a_design_that_is_not_proven(model, recording):
    design = size(model, recording, ranges="observed", guard_bits=0).design
    assert not design.proven
    assert design.nodes["residual"].proven


def test_the_largest_c_with_the_smallest_gamma_keeps_its_labels(ecg_halves):
    model = train(ecg_halves[0], one_point(10, -5, **ECG))
    design = size(model, ecg_halves[0].cut(0, 100, trim=True)).design
    assert np.abs(model.svm.dual_coefficients).max() == 1024
    assert evaluate(design, ecg_halves[1]).same_as_model >= 0.995


def test_a_low_filter_of_high_order_can_be_built_at_its_widest():
    assert roomy_design(random_model(highpass_hz=0.1, filter_order=8)).proven


@pytest.mark.slow
def test_the_ecg_design_keeps_its_labels_and_fits_its_budget_on_every_chip(ecg_model, ecg_halves):
    design = size(ecg_model, ecg_halves[0]).design
    assert evaluate(design, ecg_halves[1]).same_as_model >= 0.995
    result = verify(design, ecg_halves[1].cut(900, 920, trim=True), targets=["all"])
    assert result.passed, result.summary()
    for target, most in (("cortex-m4", 25_000), ("cortex-m0plus", 80_000)):
        assert result.targets[target].cost.instructions <= most
        assert result.targets[target].cost.flash_bytes <= 8000


def test_the_simulator_refuses_samples_by_channels():
    design = roomy_design(random_model())
    with pytest.raises(InputError, match="channels x samples"):
        design.simulator().process(np.zeros((600, len(design.acquisition.channels)), int))
