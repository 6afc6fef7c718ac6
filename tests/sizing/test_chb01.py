"""The main job on CHB-MIT's subject 1, and the figures that the docs promise for it."""

import numpy as np
import pytest

import fxdetect
from fxdetect.sizing import SizingSettings
from tests.sizing.support import assert_keeps_the_model, assert_same_detections, assert_the_proof_is_tight

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def train(data):
    return fxdetect.read_recording(data / "seizure/chb01_train.edf")


@pytest.fixture(scope="module")
def built(train, tmp_path_factory):
    return fxdetect.build(train, tmp_path_factory.mktemp("chb01"), sizing=SizingSettings(prune=False))


@pytest.fixture(scope="module")
def for_gates(built, train):
    return fxdetect.size(built.model, train, cost="asic")


def test_every_node_equals_the_golden_model_on_the_host_and_three_chips(built):
    assert list(built.verification.targets) == ["host", "cortex-m0plus", "cortex-m4", "rv32imc"]
    for target in built.verification.targets.values():
        assert (target.passed, target.mismatches, target.unseen_nodes) == (True, 0, ())
        assert [run.seconds_run for run in target.runs if run.is_recording] == [2206]
        assert target.runs[0].seconds_run >= 360
        assert target.runs[0].alarms >= 2


@pytest.mark.parametrize(("chip", "most"), [("cortex-m4", 170), ("cortex-m0plus", 320)])
def test_the_whole_detector_fits_its_budget(built, chip, most):
    cost = built.verification.targets[chip].cost
    assert len(built.design.cells) == 6
    assert cost.instructions <= most
    assert cost.flash_bytes <= 6000
    assert cost.ram_bytes <= 1000


def test_both_designs_meet_the_constraints_with_a_tight_proof(built, for_gates, train):
    for design in (built.design, for_gates.design):
        assert_keeps_the_model(design, train)
        assert_the_proof_is_tight(design)


def test_both_designs_keep_the_models_detections_on_data_that_they_never_saw(built, for_gates, data):
    unseen = fxdetect.read_recording(data / "seizure/chb01_test.edf")
    for design in (built.design, for_gates.design):
        assert_same_detections(design, unseen)
    # A flag that is marginal can start a run sooner, so an event may move by up to the confirmation time.
    ours, ideal = (
        [(e.onset, e.end) for e in each.detect(unseen).events] for each in (built.design, built.model)
    )
    np.testing.assert_allclose(ours, ideal, atol=built.model.confirm_s, rtol=0)


def test_gates_need_15_percent_fewer_register_bits_than_a_uniform_design(for_gates):
    assert for_gates.design.register_bits <= 0.85 * for_gates.uniform_register_bits
