"""Generated Verilog equals the golden model, and faults in the user's own are found."""

import json
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fxdetect
from fxdetect._util.output import write_folder
from fxdetect.cli import main
from fxdetect.hdl.generation import detector_sources, machine_for
from fxdetect.hdl.yosys import Sources
from fxdetect.seizure import SeizureSettings, synthetic_recording
from fxdetect.sizing import SizingSettings
from fxdetect.verification.loading import other_patients
from tests.designs import design_of, drawn_counts, drawn_designs, model_of
from tests.hdl.support import TINY, edited, lint, needs_yosys, simulated, tiny

pytestmark = [pytest.mark.slow, needs_yosys]

RELEASED = Path(__file__).parents[1] / "released/version_1/seizure_design.json"
# As a foundry's macro may, this RAM keeps a word that was read for one clock only.
FORGETFUL_RAM = (
    "        if (enable) begin",
    "        if (!enable) read_data <= ~read_data;\n        else begin read_data <= write_data;",
)
NO_CLEARING = ("1: controls <= WRITE | ", "1: controls <= ")


def assert_equal_to_the_model(design, *counts):
    result, clocks = simulated(design, edited(design, FORGETFUL_RAM), *counts)
    assert (result.failure, result.unseen_nodes, result.state_compared) == (None, (), True)
    worst = round(clocks["worst_clocks_per_sample"] * len(design.acquisition.channels))
    assert worst <= machine_for(design).worst_frame_clocks
    return clocks


@settings(max_examples=12, phases=[Phase.generate])
@given(data=st.data())
def test_drawn_designs_equal_the_model_and_pass_the_lint(tmp_path_factory, data):
    design = data.draw(drawn_designs(overflowing=data.draw(st.integers(0, 3)) > 0))
    assert_equal_to_the_model(design, data.draw(drawn_counts(design)))
    write_folder(folder := tmp_path_factory.mktemp("verilog"), detector_sources(design, "fxd"))
    assert lint(folder) == ""


def test_the_released_design_equals_the_model():
    assert_equal_to_the_model(fxdetect.load(RELEASED))


def test_one_channel_with_six_features_takes_at_most_120_clocks_a_sample():
    design = design_of(model_of(("A",)))
    assert len(design.datapath.features) == 6
    assert assert_equal_to_the_model(design)["clocks_per_sample"] <= 120


def test_the_command_verifies_a_folder_and_gives_its_clocks_and_area(tmp_path, capsys):
    design = tiny(("A",))
    design.save(tmp_path / "design.json")
    folder = fxdetect.generate(design, tmp_path / "my verilog", language="verilog", prefix="eeg")
    assert main(["verify", str(tmp_path / "design.json"), "--rtl", str(folder), "--json"]) == 0
    [(name, found)] = json.loads(capsys.readouterr().out)["targets"].items()
    assert (name, found["mismatches"], len(found["runs"])) == ("verilog", 0, len(design.stimuli()))
    assert found["not_shown"] == ["runs of hours"]
    ram = (folder / "eeg_ram.v").read_text().split()
    assert found["ram_bits"] == int(ram[4]) * int(ram[7])  # its first line: so many words of so many bits
    assert 10 < found["clocks_per_sample"] < found["worst_clocks_per_sample"]
    assert 200 < found["ice40_luts"] <= 1700
    assert 10_000 < found["transistors"] < 100_000


def test_a_build_adds_the_folder_and_reports_on_it(tmp_path):
    recording = synthetic_recording(fs=100, channels=1)
    times = {"baseline_refresh_s": 1.0, "baseline_s": 20.0, "baseline_delay_s": 20.0}
    settings = SeizureSettings(**{name: value for name, value in (TINY | times).items() if name != "fs"})
    sizing = SizingSettings(cost="ram")
    built = fxdetect.build(
        recording, tmp_path, "seizure", settings, sizing=sizing, targets=["host", "verilog"]
    )
    assert (built.passed, list(built.verification.targets)) == (True, ["host", "verilog"])
    assert (tmp_path / "verilog/fxd_program.v").read_text() == detector_sources(built.design, "fxd")[
        "fxd_program.v"
    ]
    luts = built.verification.targets["verilog"].hardware.ice40_luts
    assert f"{luts:,} iCE40 LUTs" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("edits", "finding"),
    [
        ([("(nearest && half)", "(nearest && 1'b0)")], "off by one LSB, as from another rounding"),
        ([NO_CLEARING], "a changing level with alarms"),
        ([NO_CLEARING, ("    always @(posedge clock)\n        if (enable)", "    integer i;\n"
          "    initial for (i = 0; i < 256; i = i + 1) words[i] = 0;\n"
          "    always @(posedge clock)\n        if (enable)")], "of silence"),
        ([("add_sample && !sample_valid ? step : ", "")], "node input"),
        ([("next_index && index != ", "next_index || index != ")], "hangs: it took no sample in"),
        ([("result_valid <= end_result && !reset", "result_valid <= 0")], "hangs: a result was due"),
        ([("(nearest && half)", "(nearest && half && TRACE != 0)"),
          ("if (to_x) x <= ", "if (to_x && (TRACE != 0 || !negative)) x <= ")], "(only with TRACE = 0)"),
        ([("assign design_id = 32'h", "assign design_id = ~32'h")], "is of another design: its design_id"),
    ],
    ids=["rounding", "no init", "second reset", "pauses", "stuck", "no result", "without the trace", "id"],
)  # fmt: skip
def test_a_fault_in_the_users_verilog_is_named(edits, finding):
    design = tiny()
    result, _ = simulated(design, edited(design, *edits))
    assert not result.passed
    assert finding in result.failure


def test_a_write_port_that_drops_its_writes_is_found():
    design = tiny(programmable=True)
    result, _ = simulated(design, edited(design, ("loads = parameter_valid", "loads = 0 && parameter_valid")))
    assert "with other parameters written" in result.failure


def test_hardware_made_for_one_patient_is_verified_with_anothers_parameters():
    design = tiny(programmable=True, decision="ratio")
    patient = next(other_patients(design))
    assert patient.id != design.id
    assert simulated(patient, detector_sources(design, "fxd"))[0].passed


def test_verilog_with_a_falling_edge_and_no_trace_passes_with_a_caveat():
    design = tiny()
    ram_on_the_falling_edge = """
    reg was_enabled, was_write;
    reg [31:0] at;
    reg [63:0] data;
    always @(posedge clock) {was_enabled, was_write} <= {enable, write};
    always @(posedge clock) at <= address;
    always @(posedge clock) data <= write_data;
    always @(negedge clock)
        if (was_enabled) begin
            if (was_write) words[at] <= data;
            else read_data <= words[at];
        end
endmodule
"""
    files = edited(design, ("trace_", "probe_"))
    files["fxd_ram.v"] = files["fxd_ram.v"].partition("    always")[0] + ram_on_the_falling_edge
    result, _ = simulated(design, files)
    assert (result.passed, result.state_compared) == (True, False)
    assert set(result.unseen_nodes) == design.nodes.keys() - design.outputs


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("sample_ready", "ready"), "needs the output sample_ready of 1 bit"),
        (
            ("    input  wire               reset,", "input wire reset, input wire scan,"),
            "has the input scan",
        ),
        (("endcase", "encase"), r"Yosys cannot take the Verilog in .*: fxd_\w+\.v:\d+: syntax error"),
        (("module fxd_detector", "module top"), "none of its .v files has a module PREFIX_detector"),
    ],
)
def test_verilog_that_cannot_be_run_is_refused_in_one_line(tmp_path, edit, cause):
    write_folder(tmp_path, edited(tiny(), edit))
    with pytest.raises(fxdetect.InputError, match=cause) as refusal:
        fxdetect.verify(tiny(), rtl=tmp_path)
    assert "\n" not in str(refusal.value)


def test_two_detectors_in_a_folder_need_a_prefix(tmp_path):
    write_folder(tmp_path, detector_sources(tiny(), "a") | detector_sources(tiny(), "b"))
    with pytest.raises(fxdetect.InputError, match="has a_detector and b_detector; choose one with"):
        Sources.in_folder(tmp_path, None)
    assert Sources.in_folder(tmp_path, "b").top == "b_detector"
