import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fxdetect
from fxdetect import InputError, Recording
from fxdetect.datapath.precision import Goals, widest_choice
from fxdetect.seizure.sizing.problem import SeizureProblem
from tests.designs import design_of, drawn_counts, drawn_designs, drawn_models, model_of


def bursts(channels=2, frames=6000):
    levels = np.repeat(np.resize([20, 20, 25, 900, 15, 20, 700, 600], frames // 500), 500)
    return (np.random.default_rng(0).uniform(-1, 1, (channels, frames)) * levels).astype(np.int64)


def test_with_wide_words_every_node_is_its_float_counterpart():
    design = design_of(replace(model_of(), threshold=0.45), state=30, coefficient=26, feature=46)
    counts = bursts()
    ours, ideal = design.simulator(design.nodes).process(counts), design.reference()(counts)
    assert ours["alarm"].sum() >= 2
    for name, node in design.nodes.items():
        allowed = 1e-3 if name.endswith(("limit", "score")) else 1e-5
        assert (
            np.abs(ours[name] * node.format.lsb - ideal[name]).max() <= allowed * np.abs(ideal[name]).max()
        ), name


@settings(max_examples=60)
@given(drawn_models())
def test_every_model_has_a_proven_design(model):
    # `drawn_designs` passes over what cannot be built, and so would hide a model that has none.
    problem = SeizureProblem(model, [], Goals())
    assert problem.design(widest_choice(problem.knobs, problem.design)).proven


@settings(max_examples=30)
@given(st.data())
def test_any_way_of_cutting_the_input_gives_the_same_values_when_their_clocks_say(drawn):
    design = drawn.draw(drawn_designs(overflowing=True))
    counts, cuts = (
        drawn.draw(drawn_counts(design)),
        sorted(drawn.draw(st.lists(st.integers(0, 1500), max_size=8))),
    )
    whole, cut = design.simulator(design.nodes), design.simulator(design.nodes)
    expected, pieces = whole.process(counts), [cut.process(piece) for piece in np.split(counts, cuts, axis=1)]
    for name, node in design.nodes.items():
        np.testing.assert_array_equal(
            np.concatenate([piece[name] for piece in pieces], axis=1), expected[name]
        )
        assert np.cumsum([piece[name].shape[1] for piece in pieces]).tolist() == [
            *map(node.clock.ticks, [*cuts, 1500])
        ]
        assert cut.probes[name].stats.tolist() == whole.probes[name].stats.tolist()


def test_threads_change_no_value_and_no_count():
    model = model_of("ABCDE")
    design = design_of(replace(model, weights=model.weights * (np.arange(30).reshape(5, 6) % 4 > 0)))
    narrow = replace(design.formats["power.term"], bits=12)
    design, counts = replace(design, formats={**design.formats, "power.term": narrow}), bursts(5, 16000)
    alone = design.simulator(design.nodes)
    with fxdetect.workers(3):
        shared = design.simulator(design.nodes)
        np.testing.assert_equal(shared.process(counts), alone.process(counts))
    assert shared.probes["power.term"].overflows == alone.probes["power.term"].overflows > 0


def test_the_simulator_gives_the_same_values_uncompiled(tmp_path):
    design, counts = (
        design_of(model_of(baseline_refresh_s=0.2, features=("line_length", "nonlinear_energy", "theta"))),
        bursts()[:, 1200:1700],
    )
    design.save(tmp_path / "design.json")
    np.save(tmp_path / "counts.npy", counts)
    program = (
        "import fxdetect, numpy as np; d = fxdetect.load('design.json');"
        "np.savez('plain.npz', **d.simulator(d.nodes).process(np.load('counts.npy')))"
    )
    subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True
    )
    with np.load(tmp_path / "plain.npz") as plain:
        np.testing.assert_equal(dict(plain), design.simulator(design.nodes).process(counts))


def test_a_cell_without_weight_is_not_computed_and_its_trace_is_nan():
    model = model_of("ABC", features=("power", "theta", "beta"))
    design = design_of(
        replace(model, weights=np.array([[1, 0, 0], [0, 0, 0], [1, 1, 0]])), state=20, feature=32
    )
    assert not [name for name in design.nodes if name.startswith("beta")]
    assert (design.nodes["input"].lanes, design.nodes["theta"].lanes) == (("A", "C"), ("C",))
    recording = Recording.from_array(bursts(3), 256, channel_names=list("ABC"), units="uV")
    ours, ideal = (d.detect(recording, trace=True).traces["features"] for d in (design, design.model))
    assert np.isnan(ours).all(axis=0).tolist() == (design.model.weights == 0).tolist()
    np.testing.assert_allclose(ours[:, 2, 0], ideal[:, 2, 0], rtol=0.02)


def test_traces_come_as_fxp_with_every_bit():
    design, counts = design_of(state=30, coefficient=26, feature=52), bursts()
    recording = Recording.from_array(counts, 256, channel_names=["A", "B"], units="uV")
    traced, exact = fxdetect.trace_nodes(design, recording), design.simulator(design.nodes).process(counts)
    np.testing.assert_equal({name: values.val for name, values in traced.items()}, exact)
    np.testing.assert_equal(
        traced["theta.s1"].get_val(), exact["theta.s1"] * design.nodes["theta.s1"].format.lsb
    )


def test_a_design_keeps_its_fingerprint_through_its_file(tmp_path):
    design = design_of(model_of(hold_s=3))
    design.save(tmp_path / "design.json")
    assert fxdetect.load(tmp_path / "design.json").id == design.id != design_of(state=17).id


@pytest.mark.parametrize(
    ("part", "name", "change", "message"),
    [
        (
            "constants",
            "theta.s1.a_whole",
            {"values": [-2, 2], "bits": 3},
            "theta.s1.a: the filter is unstable",
        ),
        ("constants", "theta.s1.a", {"bits": 2}, "cannot hold"),
        ("constants", "power.factor", {"values": [1]}, "has 1 values and needs 2"),
        ("formats", "power", {"bits": 65}, "65 bits is impossible"),
        ("formats", "theta.s3", {"bits": 50, "fraction": 36}, "over 64"),
        ("formats", "power.term", {"rounding": "error_feedback"}, "filter sections only"),
        ("formats", "power.term", {"overflow": "clip"}, "one of saturate, wrap"),
        ("formats", "gamma", {"bits": 8}, "'gamma' is not part of this detector"),
    ],
)
def test_a_design_edited_into_nonsense_is_refused(tmp_path, part, name, change, message):
    path = tmp_path / "design.json"
    design_of().save(path)
    content = json.loads(path.read_text())
    content[part].setdefault(name, {}).update(change)
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        fxdetect.load(path)


@pytest.mark.parametrize("threshold", [0.0, 0.4, 0.6, 1.0, 1.5, 1.99])
def test_whole_weights_detect_as_in_the_model_whatever_the_threshold(threshold):
    model = model_of(["A"], features=("line_length", "power"))
    design = design_of(replace(model, weights=np.ones((1, 2)), threshold=threshold))
    new = design.simulator().process(bursts(1))
    assert design.nodes["score"].format.fraction == 0
    assert set(new["score"][0]) == {0, 1, 2}
    np.testing.assert_equal(new["detection"], new["score"] > threshold)


@pytest.mark.parametrize(
    "counts", [np.zeros((600, 2), int), np.zeros((1, 600), int), np.zeros(2, int), [[0], [0]]]
)
def test_the_simulator_refuses_what_is_not_channels_by_samples(counts):
    with pytest.raises(InputError, match="channels x samples, 2 x N"):
        design_of().simulator().process(counts)
