"""Fitting a model to programmable hardware."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fxdetect
from fxdetect import CheckError, InputError, program
from fxdetect.cli import main
from fxdetect.io import write_edf
from fxdetect.signals.recording import Recording
from tests.designs import design_of, model_of

SETTINGS = {"features": ("line_length", "theta")}
MODEL = model_of(**SETTINGS)
HARDWARE = design_of(MODEL, state=26, coefficient=20, feature=40, programmable=True)


def noise(peak):
    counts = np.random.default_rng(0).integers(-peak, peak, (2, 6000))
    return Recording.from_array(counts, 256, channel_names="AB", units="uV")


def test_a_patient_gets_the_same_formats_and_hardware_id_and_an_id_of_their_own(tmp_path):
    model = replace(MODEL, factors=MODEL.factors * 2, weights=np.array([[1.0, 0], [0, -0.5]]), confirm_s=2.0)
    program(HARDWARE, model, noise(200)).save(tmp_path / "patient.json")
    patient = fxdetect.load(tmp_path / "patient.json")
    assert (patient.formats, patient.hardware_id) == (HARDWARE.formats, HARDWARE.hardware_id)
    assert patient.id != HARDWARE.id
    weight = patient.constants["weight"]
    assert [value * weight.format.lsb for value in weight.values] == [1, 0, 0, -0.5]
    assert patient.constants["confirm"].values == (10,)
    block = (tmp_path / "patient.bin").read_bytes()
    assert int.from_bytes(block[:4], "little") == HARDWARE.hardware_id
    assert bytes(int(byte, 16) for byte in in_braces(tmp_path / "patient.h")) == block


def in_braces(path):
    return path.read_text().split("{")[1].split("}")[0].split(",")


def test_channels_are_matched_by_name_and_floors_by_unit():
    model = model_of(("B", "A"), **SETTINGS)
    channels = tuple(replace(channel, unit="mV", step=0.002) for channel in model.acquisition.channels)
    model = replace(
        model,
        acquisition=replace(model.acquisition, channels=channels),
        weights=np.array([[0, 0], [1.0, 1.0]]),
        floors=np.array([[2e-3, 4e-6]] * 2),
    )
    fitted = program(HARDWARE, model).design.model
    assert fitted.acquisition == MODEL.acquisition
    assert fitted.weights.tolist() == [[1, 1], [0, 0]]
    np.testing.assert_allclose(fitted.floors, [[2, 4]] * 2)


def test_other_electrodes_do_not_make_other_hardware():
    patient = program(HARDWARE, model_of(("C3", "C4"), **SETTINGS)).design
    assert (patient.acquisition.channel_names, patient.hardware_id) == (["C3", "C4"], HARDWARE.hardware_id)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (replace(MODEL, factors=MODEL.factors * 30), "line_length.factor of 150 is outside .* to 100"),
        (replace(MODEL, weights=MODEL.weights * 20), "weight of 5 is outside the range -4 to 4"),
        (replace(MODEL, confirm_s=60.0), "confirm of 59.96 s is outside the range 0.1992 s to 30.08 s"),
        (replace(MODEL, floors=MODEL.floors * 100), "line_length.floor of 100 is outside"),
        (model_of(fs=250.0, **SETTINGS), "rate is 250 Hz, not 256"),
        (model_of("ABC", **SETTINGS), "3 channels, not 2"),
        (model_of(step_s=0.1, **SETTINGS), "step_s 0.1, not 0.2"),
        (model_of(decision="ratio", **SETTINGS), "`decision` ratio, not vote"),
    ],
)
def test_what_does_not_fit_is_named(model, cause):
    with pytest.raises(CheckError, match=cause):
        program(HARDWARE, model)


def test_a_patient_too_quiet_for_the_words_does_not_fit():
    model = replace(MODEL, floors=MODEL.floors * 30)
    coarse = design_of(model, state=15, coefficient=20, feature=40, programmable=True)
    program(coarse, model, noise(500), level_range=1)
    with pytest.raises(CheckError, match=r"node theta\S* fails the tolerance check"):
        program(coarse, replace(model, floors=MODEL.floors), noise(20))


def test_a_design_that_is_not_programmable_is_refused():
    with pytest.raises(InputError, match="not programmable; size it with programmable=True"):
        program(design_of(MODEL), threshold=1)


@pytest.mark.parametrize(
    ("ranges", "cause"),
    [
        ({"bias": (-1, 1)}, "names 'bias'"),
        ({"factor": (6, 9)}, "must hold the model's"),
        ({"hold": (9, 1)}, "must rise"),
    ],
)
def test_a_range_that_cannot_serve_is_refused(ranges, cause):
    with pytest.raises(InputError, match=cause):
        fxdetect.size(MODEL, noise(200), programmable=True, parameter_ranges=ranges)


def test_the_command_changes_a_threshold_without_a_model_and_guards_the_users_files(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    HARDWARE.save("design.json")
    replace(MODEL, factors=MODEL.factors * 30).save("steep.json")
    MODEL.save("model.json")
    write_edf("noise.edf", noise(200))
    for _ in range(2):
        assert (
            main(["program", "design.json", "--threshold", "0.7", "--hold", "9", "-o", "patient.json"]) == 0
        )
    patient = fxdetect.load("patient.json")
    assert (patient.model.threshold, patient.constants["hold"].values) == (0.7, (45,))
    assert main(["program", "design.json", "model.json", "noise.edf", "-o", "patient.json"]) == 0
    assert "from the model" in capsys.readouterr().out

    assert main(["program", "design.json", "steep.json", "-o", "steep_patient.json"]) == 1
    Path("mine.h").write_text("int mine;\n")
    assert main(["program", "design.json", "--threshold", "1", "-o", "mine.json"]) == 2
    assert Path("mine.h").read_text() == "int mine;\n"
    assert not [*tmp_path.glob("steep_*"), *tmp_path.glob("mine.[jb]*")]
