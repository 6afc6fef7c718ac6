"""Loading parameters into running firmware, and reading its cells."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fxdetect
from tests.designs import design_of, drawn_counts, model_of
from tests.firmware.library import Library

LOADED, WRONG_LENGTH, WRONG_CHECKSUM, WRONG_HARDWARE, OUT_OF_RANGE = range(5)
FEATURES = ("line_length", "nonlinear_energy", "theta")
NOISE = np.random.default_rng(0).integers(-60, 60, (2, 3000))


@pytest.fixture(scope="module", params=["vote", "ratio"])
def hardware(request, tmp_path_factory):
    design = design_of(model_of(decision=request.param, features=FEATURES), feature=36, programmable=True)
    return design, Library(design, tmp_path_factory.mktemp("firmware"))


def sealed(body):
    return bytes(body) + zlib.crc32(body).to_bytes(4, "little")


def with_values(design, choose):
    constants = {
        name: replace(constant, values=tuple(choose(*constant.limits) for _ in constant.values))
        for name, constant in design.constants.items()
        if constant.limits
    }
    return replace(design, constants={**design.constants, **constants})


@settings(max_examples=25)
@given(st.data())
def test_no_block_in_range_overflows_a_node_and_the_c_follows_it(hardware, drawn):
    design, library = hardware
    random = np.random.default_rng(drawn.draw(st.integers(0, 999)))
    patient = with_values(
        design, lambda low, high: int(random.choice([low, high, random.integers(low, high)]))
    )
    counts, simulator = drawn.draw(drawn_counts(design, 5000)), patient.simulator()
    expected = simulator.process(counts)
    assert (patient.hardware_id, patient.proven) == (design.hardware_id, True)
    for name, probe in simulator.probes.items():
        assert probe.overflows == 0
        assert not probe.observed or design.nodes[name].bound.holds(probe.observed), name
    library.init()
    assert library.load(patient.parameter_block()) == LOADED
    results = library.process(counts)
    assert all(results[name].tolist() == expected[name][0].tolist() for name in design.outputs)


def test_a_damaged_block_is_refused_and_changes_nothing(hardware):
    design, library = hardware
    library.init()
    library.process(NOISE)
    before, block = library.state.raw, with_values(design, max).parameter_block()
    assert {library.load(block[:length]) for length in range(len(block))} == {WRONG_LENGTH}
    assert library.load(block + b"\0") == WRONG_LENGTH
    number = int.from_bytes(block, "little")
    flipped = ((number ^ 1 << bit).to_bytes(len(block), "little") for bit in range(8 * len(block)))
    assert set(map(library.load, flipped)) == {WRONG_CHECKSUM}
    assert library.load(sealed(bytes([block[0] ^ 1]) + block[1:-4])) == WRONG_HARDWARE
    assert library.state.raw == before


def test_every_value_just_out_of_range_is_refused(hardware):
    design, library = hardware
    library.init()
    before, place, tried = library.state.raw, 4, 0
    for parameter in design.datapath.parameters:
        size, signed = parameter.bytes, parameter.range.lo < 0
        for _ in parameter.values:
            for value in (parameter.range.lo - 1, parameter.range.hi + 1):
                body = bytearray(with_values(design, min).parameter_block()[:-4])
                if -signed << 8 * size - 1 <= value < 1 << 8 * size - signed:
                    body[place : place + size] = value.to_bytes(size, "little", signed=signed)
                    assert library.load(sealed(body)) == OUT_OF_RANGE, parameter.name
                    tried += 1
            place += size
    assert tried >= 2 * design.model.weights.size
    assert library.state.raw == before


def test_a_new_threshold_does_not_cost_the_baseline(hardware):
    design, library = hardware
    changed = fxdetect.program(design, threshold=-1).design
    library.init()
    assert not library.process(NOISE[:, :2000])["detection"].any()
    library.load(changed.parameter_block())
    later, undisturbed = library.process(NOISE[:, 2000:]), design.simulator().process(NOISE)["score"][0]
    assert later["detection"].all()
    assert later["score"].tolist() == undisturbed[-len(later) :].tolist()


def test_new_weights_make_only_the_ratio_learn_its_baseline_again(hardware):
    design, library = hardware
    other = fxdetect.program(design, replace(design.model, weights=design.model.weights * 3)).design
    library.init()
    library.process(NOISE)
    library.load(other.parameter_block())
    results, relearns = library.process(NOISE), design.model.settings.decision == "ratio"
    assert results["learning"].sum() == design.model.timing.block_steps * relearns
    assert not results["detection"].any()


@pytest.mark.parametrize("decision", ["vote", "ratio"])
def test_a_cell_is_read_by_its_place_in_a_frame(decision, tmp_path):
    model = model_of("ABC", decision=decision, features=("line_length", "theta"))
    design = design_of(replace(model, weights=np.array([[0, 0], [1.0, 0], [1.0, 1.0]])))
    counts = np.random.default_rng(0).integers(-60, 60, (3, 3000)) * np.array([[1], [2], [5]])
    library, nodes = Library(design, tmp_path), design.simulator(design.nodes).process(counts)
    library.process(counts)
    for channel, feature, name, lane in (
        (1, 0, "line_length", 0),
        (2, 0, "line_length", 1),
        (2, 1, "theta", 0),
    ):
        own = [nodes[name + node][lane, -1] for node in ("", ".baseline", ".limit") if name + node in nodes]
        shared = [nodes[node][channel - 1, -1] for node in ("ratio.level", "ratio.baseline") if node in nodes]
        assert library.read_cell(channel, feature) == own + shared
    assert [library.read_cell(*cell) for cell in ((0, 0), (1, 1), (3, 0), (2, 2))] == [None] * 4
    assert "parameters" not in (tmp_path / "fxd.c").read_text() + (tmp_path / "fxd.h").read_text()
