import csv
import json

import numpy as np
import pytest

from fxdetect import InputError, Recording, export_vectors, generate, verify_dump
from tests.designs import design_of, model_of
from tests.firmware.support import STRICT, need, run

DESIGN = design_of(model_of(features=("nonlinear_energy", "theta")))
LEVELS = np.repeat([20, 20, 900, 20], 500)
COUNTS = (np.random.default_rng(0).uniform(-1, 1, (2, 2000)) * LEVELS).astype(np.int64)
RECORDING = Recording.from_array(COUNTS, 256, channel_names=["A", "B"], units="uV")
GOLDEN = DESIGN.simulator(DESIGN.nodes).process(COUNTS)


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    return export_vectors(DESIGN, RECORDING, tmp_path_factory.mktemp("vectors"))


def check(path, text=None, **options):
    if text is not None:
        path.write_text(text)
    return verify_dump(DESIGN, path, RECORDING, **options).targets["dump"]


def scores(values=GOLDEN["score"][0]):
    return "score\n" + "".join(f"{value}\n" for value in values)


def test_the_manifest_is_enough_to_read_every_file(vectors):
    for name, entry in json.loads((vectors / "manifest.json").read_text())["nodes"].items():
        words = np.array([int(line, 16) for line in (vectors / entry["hex"]).read_text().splitlines()[1:]])
        words -= (words >> (entry["bits"] - 1) << entry["bits"]) * entry["signed"]
        assert words.reshape(entry["ticks"], -1).T.tolist() == GOLDEN[name].tolist()
        rows = list(csv.DictReader((vectors / entry["csv"]).read_text().splitlines()))
        assert [int(row.get(name) or row[f"{name}[0]"]) for row in rows] == GOLDEN[name][0].tolist()
        assert int(rows[1]["frame"]) == entry["first_frame"] + entry["frames_per_tick"]


def test_a_board_program_runs_the_c_header_and_its_trace_log_passes(vectors, tmp_path):
    need("gcc")
    generate(DESIGN, tmp_path)
    (tmp_path / "board.c").write_text(
        r"""#include <stdio.h>
        #include "fxd.h"
        #include "fxd_vectors.h"
        static fxd_state_t state;
        static fxd_result_t results[FXD_MAX_RESULTS(FXD_STIMULUS_TICKS)];
        void fxd_trace(unsigned node, unsigned lane, int64_t value) {
            printf("%u,%u,%lld\n", node, lane, (long long)value);
        }
        int main(void) {
            puts("node,lane,value");
            fxd_init(&state);
            size_t count = fxd_process(&state, fxd_stimulus, FXD_STIMULUS_TICKS, results);
            for (size_t i = 0; i < count; ++i) if (results[i].score != fxd_expected_score[i]) return 1;
            return count != FXD_EXPECTED_SCORE_TICKS;
        }
        """
    )
    run("gcc", *STRICT.split(), "-DFXD_TRACE", "-I", vectors, "board.c", "fxd.c", "-o", "app", cwd=tmp_path)
    result = check(tmp_path / "log.csv", run(tmp_path / "app"))
    assert (result.passed, result.unseen_nodes) == (True, ())


@pytest.mark.parametrize(("carry", "passes"), [("sum - (y <<< SHIFT)", True), ("0", False)])
def test_a_section_in_verilog_reads_the_hex_and_what_it_writes_is_checked(vectors, tmp_path, carry, passes):
    need("iverilog", "vvp")
    section = DESIGN.datapath.bandpass[0]
    (tmp_path / "bench.v").write_text(
        f"""module bench;
          localparam SHIFT = {section.shift};
          reg signed [15:0] stimulus [0:3999];
          reg signed [15:0] got [0:3999];
          reg signed [47:0] x, x1, x2, y, y1, y2, sum, carried;
          integer lane, i;
          initial begin
            $readmemh("{vectors}/stimulus.hex", stimulus);
            for (lane = 0; lane < 2; lane = lane + 1) begin
              x1 = stimulus[lane]; x2 = x1; y1 = 0; y2 = 0; carried = 0;
              for (i = lane; i < 4000; i = i + 2) begin
                x = stimulus[i];
                sum = {section.gain} * (x - x2) - ({section.a1}) * y1 - ({section.a2}) * y2 + carried;
                y = sum >>> SHIFT;
                carried = {carry};
                got[i] = y; x2 = x1; x1 = x; y2 = y1; y1 = y;
              end
            end
            $writememh("got_bandpass.s1.hex", got);
          end
        endmodule"""
    )
    run("iverilog", "-o", "bench", "bench.v", cwd=tmp_path)
    run("vvp", "bench", cwd=tmp_path)
    result = check(tmp_path / "got_bandpass.s1.hex")
    assert (result.passed, result.values_compared) == (passes, 4000)
    assert passes or "off by one LSB" in result.failure


def test_the_exported_files_pass_as_dumps_of_themselves(vectors):
    for pattern in ("each_*.csv", "[!s]*.hex"):
        assert verify_dump(DESIGN, sorted(vectors.glob(pattern)), RECORDING).passed


def test_of_several_wrong_nodes_the_earliest_in_the_data_path_is_named(tmp_path):
    late, early = GOLDEN["theta.s3"][1].copy(), GOLDEN["bandpass.s2"][1].copy()
    late[5] += 9
    early[70] += 1
    found = check(
        tmp_path / "log.csv", "theta.s3[B],bandpass.s2[1]\n" + "".join(map("{},{}\n".format, late, early))
    ).mismatch
    assert (found.node, found.channel, found.sample, found.got - found.expected) == (
        "bandpass.s2",
        "B",
        70,
        1,
    )
    assert [tick for tick, _, _ in found.around] == list(range(67, 74))


@pytest.mark.parametrize(
    ("name", "text", "failure"),
    [
        ("log.csv", "", "is empty"),
        ("log.csv", "score,alarm\n", "too short"),
        ("log.csv", scores(GOLDEN["score"][0, :-1]), "too short"),
        ("log.csv", scores([*GOLDEN["score"][0], 0]), "too long"),
        ("log.csv", scores() + "// FXD_DESIGN_ID: 0x2345678\n", "another design"),
        ("log.csv", "input[0]\n" + "\n".join(map(str, COUNTS[0])), "no value that the detector computes"),
        ("alarm.hex", "0\nx\n", "undefined value"),
        ("alarm.hex", "0\n0\n@5\n0\n", "jumps to @5"),
        ("alarm.hex", "".join(f"{0x10 + alarm:x}\n" for alarm in GOLDEN["alarm"][0]), "expected 0, got 16"),
    ],
    ids=range(9),
)
def test_a_dump_that_is_short_empty_foreign_or_undefined_never_passes(tmp_path, name, text, failure):
    result = check(tmp_path / name, text)
    assert not result.passed
    assert failure in result.failure


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("log.csv", "score,alram\n0,0\n", "'alram' is not a node"),
        ("log.csv", "theta\n0\n", "needs a lane"),
        ("log.csv", "score\n1.5E+3\n", "log the node's whole integer"),
        ("log.hex", "00\n00\n", "give `node`"),
    ],
)
def test_a_dump_that_cannot_be_understood_says_why(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        check(tmp_path / name, text)


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-16", "\t"), ("utf-8-sig", ";"), ("cp1252", ",")])
def test_a_dump_passes_after_a_trip_through_a_spreadsheet(vectors, tmp_path, encoding, delimiter):
    text = "Run at 37 °C\n\n" + (vectors / "each_window.csv").read_text().upper().replace(",", delimiter)
    (tmp_path / "log.csv").write_text(text + delimiter * 3 + "\n", encoding=encoding, newline="\r\n")
    assert check(tmp_path / "log.csv").values_compared == check(vectors / "each_window.csv").values_compared
    assert check(tmp_path / "log.csv").passed


def test_a_spreadsheets_error_in_the_index_costs_no_row(tmp_path):
    rows = "".join(f"#REF!,{value}\n" for value in GOLDEN["bandpass.s2"][1])
    assert check(tmp_path / "log.csv", "frame,bandpass.s2[1]\n" + rows).passed


@pytest.mark.parametrize("width", [18, 32, 64])
def test_words_that_were_sign_extended_pass(tmp_path, width):
    words = "".join(f"{value % 2**width:05X}\n" for value in GOLDEN["theta.s1"].T.ravel().tolist())
    assert check(tmp_path / "log.txt", words, node="theta.s1").passed


@pytest.mark.parametrize(
    "dress",
    [
        lambda lines: [f"# {line}" for line in lines],
        lambda lines: [f"# {lines[0]}", *lines[1:], "bench.v:9: $finish called at 40 (1s)"],
        lambda lines: ["The alarm test", f"time_ms {lines[0]}", *(f"0.5 {line}" for line in lines[1:])],
        lambda lines: ["node,value", *(f"FXD_NODE_SCORE,{line}" for line in lines[1:])],
    ],
)
def test_logs_pass_as_simulators_and_boards_write_them(tmp_path, dress):
    assert check(tmp_path / "log.txt", "\n".join(dress(scores().splitlines()))).passed


def test_a_value_that_hardware_has_before_its_step_ends_is_not_one_too_many(tmp_path):
    edges = GOLDEN["nonlinear_energy.edge"][0]
    assert check(tmp_path / "log.csv", "nonlinear_energy.edge[0]\n" + "\n".join(map(str, [*edges, 5]))).passed
    assert not check(tmp_path / "log.csv", (tmp_path / "log.csv").read_text() + "\n5").passed


def test_the_manifest_is_enough_to_compute_a_section_and_to_count_the_steps(vectors):
    manifest = json.loads((vectors / "manifest.json").read_text())
    node = manifest["nodes"]["bandpass.s2"]
    section, x, y, carried = node["section"], [0, 0, *GOLDEN[node["feed"]][0].tolist()], [0, 0], 0
    for n in range(2, len(x)):
        taps = sum(b * x[n - lag] for lag, b in enumerate(section["b"]))
        total = section["gain"] * taps - section["a1"] * y[-1] - section["a2"] * y[-2] + carried
        assert total.bit_length() < node["accumulator_bits"]
        y.append(total >> node["shift"])
        carried = total - (y[-1] << node["shift"])
    assert (node["rounding"], y[2:]) == ("error_feedback", GOLDEN["bandpass.s2"][0].tolist())
    assert [manifest["counts"][name] for name in ("step", "block_steps", "hold_steps")] == [51, 10, 15]
    assert all("shift" in manifest["nodes"][name] for name in DESIGN.formats)
