"""Over a sound link, right firmware passes and wrong firmware does not."""

import json
import logging
import re
from dataclasses import replace

import numpy as np
import pytest

from fxdetect import Recording, generate, verify
from fxdetect.cli import main
from tests.arsvm.made import random_model, roomy_design
from tests.designs import design_of, model_of
from tests.firmware.board.bench import as_an_uno, board, in_qemu, on_host
from tests.firmware.support import edit


def verdict(design, command, *recordings, **options):
    with board(command) as device:
        return verify(design, recordings, port=device, **options)


def test_right_firmware_passes_with_every_node_and_says_what_it_has_not_shown(design, agent):
    found = verdict(design, agent)
    target = found.targets["board"]
    assert (found.passed, target.unseen_nodes) == (True, ())
    assert target.runs[0].seconds_traced == target.runs[0].seconds
    assert target.runs[0].alarms >= 2
    assert "equals the golden model on board" in found.summary()
    assert found.summary().endswith(
        "the build without traces, the header, undefined behaviour, two detectors side by side, runs of hours"
    )


def test_what_ships_is_judged_by_its_results_and_its_cycles_are_counted(design, tmp_path, capsys):
    design.save(tmp_path / "design.json")
    with board(on_host(generate(design, tmp_path))) as device:
        assert main(["verify", str(tmp_path / "design.json"), "--port", device, "--json"]) == 0
    target = json.loads(capsys.readouterr().out)["targets"]["board"]
    assert target["results_alone"]
    # Each call of 51 frames from 2 channels takes 1000 cycles.
    assert (target["call_frames"], target["worst_call_cycles"]) == (51, 1000)
    assert target["cycles_per_sample"] == pytest.approx(1000 / 102)
    assert target["clock_hz"] == pytest.approx(1000 * 256 / 51)


@pytest.mark.parametrize(
    ("old", "new", "flags", "told"),
    [
        (
            "theta_term(y0, lane)",
            "theta_term(y0 + 1, lane)",
            ["-DFXD_TRACE"],
            r"node theta\.term is the first",
        ),
        ("HOLD_STEPS - 1u", "HOLD_STEPS", [], r"node alarm, sample \d+.*expected 1, got 0"),
        ("++produced;", "", [], "gave 0 results where"),
        ("return produced;", "return produced + 9999u;", [], r"gave \d+ results where"),
        ("TRACE(FXD_NODE_INPUT, lane,", "TRACE(FXD_NODE_INPUT, lane + 1u,", ["-DFXD_TRACE"], "a lane that"),
        ("bytes[i] = 0u;", "bytes[i] &= 1u;", ["-DFXD_TRACE"], "node "),
    ],
)
def test_a_mutant_fails(design, tmp_path, old, new, flags, told):
    edit(generate(design, tmp_path) / "fxd.c", old, new)
    found = verdict(design, on_host(tmp_path, *flags))
    assert not found.passed
    assert re.search(told, found.summary())


def test_another_designs_firmware_fails(design, agent):
    found = verdict(design_of(model_of(["A"])), agent)
    assert not found.passed
    assert f"another design: the board reports 0x{design.id:08X}" in found.summary()


def test_programmable_firmware_made_for_another_patient_passes_if_it_loads(tmp_path):
    model = model_of(features=("power",))
    theirs = design_of(model, programmable=True)
    ours = design_of(replace(model, factors=model.factors * 1.25), programmable=True)
    assert (ours.hardware_id, ours.id != theirs.id) == (theirs.hardware_id, True)
    found = verdict(ours, on_host(generate(theirs, tmp_path), "-DFXD_TRACE"))
    assert found.passed
    assert "which are another patient's" in found.summary()
    edit(tmp_path / "fxd.c", "(void)read_parameters(state, block, true);", "")
    assert not verdict(ours, on_host(tmp_path, "-DFXD_TRACE")).passed


def test_wrong_parameters_to_start_with_fail_though_loaded_ones_work(tmp_path):
    design = design_of(model_of(features=("power",)), programmable=True)
    start = "(void)read_parameters(state, NULL, true);"
    edit(generate(design, tmp_path) / "fxd.c", start, f"{start} state->parameters.hold[0] += 1u;")
    assert "node alarm" in verdict(design, on_host(tmp_path)).summary()


def test_an_arsvm_of_24_bits_passes_on_a_recording_through_a_tiny_buffer(tmp_path):
    design = roomy_design(random_model(channels=2, adc_bits=24, order=3))
    counts = np.random.default_rng(0).integers(-(1 << 22), 1 << 22, (2, 403))
    channels = design.acquisition.channels
    recording = Recording.from_array(
        counts * channels[0].step,
        design.acquisition.fs,
        channel_names=[channel.name for channel in channels],
        units=channels[0].unit,
        adc_bits=24,
    )
    found = verdict(
        design, on_host(generate(design, tmp_path), "-DFXD_TRACE", "-DFXD_AGENT_FRAMES=3u"), recording
    )
    assert (found.passed, found.targets["board"].unseen_nodes) == (True, ())
    assert [
        run.seconds_run > 0.9 * run.seconds for run in found.targets["board"].runs if run.is_recording
    ] == [True]


def test_the_time_is_foretold_and_a_limit_shows_in_the_verdict(design, agent, caplog):
    whole = verdict(design, agent).targets["board"]
    with caplog.at_level(logging.INFO, "fxdetect"):
        found = verdict(design, agent, baud=9600, time_limit_s=1e-6)
    samples_s = sum(run.seconds_run for run in whole.runs) * 256 * 2 * 2 * 10 / 9600
    foretold = int(re.search(r"takes ([\d,]+) s on the wire", caplog.text)[1].replace(",", ""))
    assert samples_s < foretold < 1.6 * samples_s
    assert found.passed
    assert "the input that the time limit left out, an alarm" in found.summary()


@pytest.mark.slow
def test_on_a_cortex_m4_in_qemu_right_firmware_passes_and_a_mutant_fails(design, tmp_path):
    target = verdict(design, in_qemu(generate(design, tmp_path), "-DFXD_TRACE"), time_limit_s=8).targets[
        "board"
    ]
    assert target.passed
    assert set(design.outputs) < set(design.nodes) - set(target.unseen_nodes)
    edit(tmp_path / "fxd.c", "theta_term(y0, lane)", "theta_term(y0 + 1, lane)")
    assert "node theta.term" in verdict(design, in_qemu(tmp_path, "-DFXD_TRACE")).summary()


@pytest.mark.slow
def test_the_arduino_example_passes_on_a_simulated_uno(tmp_path):
    design = design_of(model_of(["A"], features=("power",), decision="ratio"), programmable=True)
    found = verdict(design, as_an_uno(generate(design, tmp_path / "libraries/fxd")), time_limit_s=4)
    assert found.passed
