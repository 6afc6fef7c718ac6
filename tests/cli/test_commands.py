import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fxdetect import load, read_events, read_recording, write_events
from fxdetect.cli import _COMMANDS
from fxdetect.cli.options import READING
from fxdetect.io import write_edf
from fxdetect.seizure import synthetic_recording
from tests.cli.conftest import SMALL
from tests.firmware.support import edit


def test_help_imports_nothing_heavy():
    program = "import sys, fxdetect.cli; fxdetect.cli.main(['--help']); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "generate" in modules
    assert not {"numpy", "scipy", "numba", "matplotlib", "torch"} & set(modules)


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_help(fxdetect, command):
    done = fxdetect(f"{command} --help")
    assert done.status == 0
    assert _COMMANDS[command][:30] in done.out
    assert done.out.startswith(f"Usage: fxdetect {command} ")
    assert not re.search(r"\b(STR|INT|FLOAT)\b", done.out)


@pytest.mark.parametrize("command", ["build", "train"])
@pytest.mark.parametrize(
    ("choice", "shown", "hidden"),
    [
        ("", ["--hold SECONDS", "--baseline SECONDS", "--bandpass LOW,HIGH"], ["--slide", "--epochs"]),
        ("--detector arsvm", ["--slide SECONDS", "--baseline NAME"], ["--hold", "--epochs"]),
        ("--detector=eventnet", ["--epochs N", "--highpass HZ"], ["--hold", "--slide"]),
    ],
)
def test_help_shows_the_common_flags_and_the_chosen_detector_s(
    fxdetect, monkeypatch, command, choice, shown, hidden
):
    monkeypatch.setenv("COLUMNS", "80")
    page = fxdetect(f"{command} {choice} --help").out
    assert [flag for flag in [*shown, "--channels A,B", "--config FILE"] if flag not in page] == []
    assert [flag for flag in [*hidden, "--encoding"] if flag in page] == []
    assert len(page.splitlines()) < 150


def test_help_lists_the_command_s_own_views_and_only_the_flags_that_they_take(fxdetect, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    page = fxdetect("score --help").out
    assert "labellings, precision-recall" in page
    assert ("--classes" in page, "--node" in page) == (True, False)


def test_every_keyword_for_reading_is_a_flag_with_the_same_default():
    _, *keywords = inspect.signature(read_recording).parameters.values()
    assert READING.keywords() == {keyword.name: keyword.default for keyword in keywords}


def test_build_leaves_what_the_single_commands_make(fxdetect):
    done = fxdetect(f"build rec.edf -o out {SMALL} --target host --json")
    assert (done.status, done.json["passed"], done.json["verify"]["targets"]["host"]["mismatches"]) == (
        0,
        True,
        0,
    )
    assert list(done.json)[2:5] == ["held_out", "model", "design"]
    assert done.json["held_out"] == fxdetect("evaluate model.json rec.edf --folds 3 --json").json
    assert fxdetect("generate design.json -o firmware").status == 0
    for name in ("model.json", "design.json", "firmware/fxd.c"):
        assert Path("out", name).read_bytes() == Path(name).read_bytes()
    assert "<html" in Path("out/report.html").read_text()
    edit(Path("out/design.json"), '"nearest"', '"floor"')
    fxdetect("build rec.edf -o out").assert_refused("design.json: has content that would be lost")


def test_build_leads_with_the_test_recordings_read_whole_and_with_their_own_events(fxdetect):
    Path("first.tsv").write_text("onset\tduration\teventType\n50\t18\tsz\n")
    done = fxdetect(
        "build rec.edf --test corpus/b.edf corpus/c.edf -o out --events first.tsv --span 0:120 "
        "--decision ratio --features theta --bandpass 1-40 --target host"
    )
    alone = fxdetect("evaluate out/design.json corpus/b.edf corpus/c.edf").out.splitlines()[-1]
    assert "of 6 seizures" in alone
    lines = done.out.splitlines()
    first = lines.index(f"test:     {alone}")
    assert lines[first + 1].startswith("model:    1 of 1 seizure caught")
    report = Path("out/report.html").read_text()
    assert 0 < report.index(f"Test:</b> {alone}") < report.index("Model:</b>")


def test_size_reports_its_bits_and_writes_its_report(fxdetect):
    found = fxdetect(
        "size model.json rec.edf -o gates.json --cost asic --json --csv nodes.csv --report r.html"
    ).json
    assert found["proven"] is True
    assert load("gates.json").register_bits == found["register_bits"] < found["uniform_register_bits"]
    assert Path("nodes.csv").read_text().startswith("node,format")
    assert "theta.s2" in Path("r.html").read_text()


def test_widths_that_will_not_do_exit_1_and_write_nothing(fxdetect):
    done = fxdetect("size model.json rec.edf -o narrow.json --pin theta.s1=8,theta.s2=8")
    done.assert_refused("theta.s1", status=1)
    assert "detections" in done.out
    assert not Path("narrow.json").exists()


def test_verify_reports_a_chips_figures(fxdetect):
    chip = fxdetect("verify design.json rec.edf --target cortex-m4 --json").json["targets"]["cortex-m4"]
    assert chip["mismatches"] == 0
    figures = ("values_compared", "instructions_per_sample", "flash_bytes", "ram_bytes", "stack_bytes")
    assert all(chip[name] > 0 for name in figures)


def test_a_mismatch_exits_1_with_the_node_and_the_values_around_it(fxdetect):
    fxdetect("generate design.json -o firmware")
    edit(Path("firmware/fxd.c"), "fx_sub32(x0, x1)", "fx_add32(x0, x1)")
    done = fxdetect("verify design.json --firmware firmware")
    done.assert_refused("node line_length.term, channel 'F", status=1)
    assert "around the mismatch" in done.out


def test_vectors_come_back_as_a_dump(fxdetect):
    assert fxdetect("vectors design.json rec.edf --span 0:40 --nodes theta -o v").status == 0
    assert (
        fxdetect("verify design.json rec.edf --span 0:40 --dump v/theta.hex --dump v/score.hex").status == 0
    )
    fxdetect("verify design.json rec.edf --dump v/theta.hex").assert_refused("too short", status=1)


def test_model_and_design_trace_alike_in_the_files_own_times(fxdetect):
    for name in ("model", "design"):
        assert fxdetect(f"detect {name}.json rec.edf --span 10: -o {name}.tsv --trace {name}.npz").status == 0
    with np.load("model.npz") as ideal, np.load("design.npz") as ours:
        assert ours["time"][0] == ideal["time"][0] == 11
        assert ours["features"].shape == (len(ours["alarm"]), 2, 2)
        assert np.nanmedian(np.abs(ours["features"] / ideal["features"] - 1)) < 0.01
    assert [50 < read_events("design.tsv")[0].onset < 60, len(read_events("design.tsv"))] == [True, 3]


def test_a_folder_is_detected_and_scored_file_by_file(fxdetect):
    assert fxdetect("detect model.json corpus -o found").status == 0
    assert sorted(path.name for path in Path("found").iterdir()) == [f"{name}_events.tsv" for name in "abc"]
    scored, judged = (
        fxdetect("score corpus found --method alarms --json").json,
        fxdetect("evaluate model.json corpus --json").json,
    )
    assert scored["seizures"] == judged["seizures"] == 9
    assert scored["detected"] == judged["detected"]
    Path("found/b_events.tsv").unlink()
    fxdetect("score corpus found").assert_refused("has no events file for corpus/b.edf")


def test_several_recordings_in_one_table_are_told_apart(fxdetect):
    fxdetect("detect model.json corpus -o all.tsv")
    fxdetect("detect model.json corpus/b.edf -o b.tsv")
    assert read_events("all.tsv", recording_name="b") == read_events("b.tsv")


@pytest.mark.parametrize("command", ["detect model.json corpus -o found", "evaluate design.json corpus"])
def test_one_bad_file_fails_the_status_and_keeps_the_others_results(fxdetect, command):
    Path("corpus/b.edf").write_bytes(b"0       not an EDF file")
    write_edf("corpus/short.edf", read_recording("rec.edf").with_events([]).cut(0, 20))
    done = fxdetect(f"{command} --json")
    assert (done.status, done.err.count("error: ")) == (2, 2)
    assert done.json.get("seizures") == 6 or list(done.json["recordings"]) == ["a", "c"]


def test_settings_come_from_a_config_and_flags_win(fxdetect):
    Path("my.toml").write_text(
        'features = ["power", "gamma"]\nhold = 30\nconfirm_s = 2\n'
        "[bands_hz]\ngamma = [20, 40]\n[sizing.pin]\ngamma.s1 = 20\n"
    )
    assert fxdetect("train rec.edf -o m.json --config my.toml --confirm 4 --bands gamma=25,35").status == 0
    settings = load("m.json").settings
    assert (settings.hold_s, settings.confirm_s, settings.bands_hz) == (30, 4, {"gamma": (25, 35)})
    assert fxdetect("size m.json rec.edf -o d.json --config my.toml --no-prune").status == 0
    assert load("d.json").formats["gamma.s1"].bits == 20


def test_info_describes_recordings_models_and_designs(fxdetect):
    assert "100 Hz" in fxdetect("info rec.edf").out
    assert fxdetect("info model.json --json").json["confirm_s"] == 4
    assert "theta.limit" in fxdetect("info design.json").out


def test_a_detectors_output_does_not_become_the_ground_truth_nor_replace_it(fxdetect):
    truth = read_recording("rec.edf").events
    assert [fxdetect("detect model.json rec.edf -o rec.tsv").status for _ in range(2)] == [0, 0]
    assert read_recording("rec.edf").events == truth
    write_events("rec.tsv", truth, duration_s=240)
    fxdetect("detect model.json corpus/b.edf -o rec.tsv").assert_refused("is a file of labels")


def test_recordings_of_one_name_in_two_folders_keep_their_own_events(fxdetect):
    for folder, name in (("x", "a"), ("y", "b")):
        write_edf(f"two/{folder}/r.edf", read_recording(f"corpus/{name}.edf"))
    fxdetect("detect model.json two -o all.tsv")
    for folder in "xy":
        fxdetect(f"detect model.json two/{folder}/r.edf -o own.tsv")
        assert list(read_recording(f"two/{folder}/r.edf", events="all.tsv").events) == read_events("own.tsv")


def test_overflows_on_a_recording_are_reported(fxdetect):
    content = json.loads(Path("design.json").read_text())
    content["formats"]["theta.s1"]["bits"] = 8
    Path("design.json").write_text(json.dumps(content))
    assert "theta.s1 comes first" in fxdetect("detect design.json rec.edf -o e.tsv").err


@pytest.mark.parametrize("line", [f"train rec.edf -o m.json {SMALL}", "detect design.json rec.edf -o e.tsv"])
def test_clipping_is_counted(fxdetect, line):
    counts = read_recording("rec.edf").counts(0, 10**6)
    done = fxdetect(f"{line} --adc-bits 9")
    assert f"{np.count_nonzero((counts < -256) | (counts > 255))} samples lie beyond" in done.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("train rec.edf --span 0:45 -o m.json", "no seizure"),
        ("detect model.json rec.edf --span 0:20 -o e.tsv", "too short for a baseline"),
        ("train rec.edf --channels FP1-F7,Cz -o m.json", "no channel 'Cz'"),
        ("detect model.json fast.edf -o e.tsv", "sampled at 200 Hz"),
        ("detect newer.json rec.edf -o e.tsv", "newer"),
        ("detect cut.json rec.edf -o e.tsv", "cut.json"),
        ("detect model.json absent.edf -o e.tsv", "absent.edf"),
        ("detect model.json rec.edf -o rec.edf", "would be lost"),
        ("detect model.json rec.edf -o e.tsv --feature theta", "give --plot"),
        ("train rec.edf -o corpus/b.edf", "is a recording, and would be lost"),
        ("size model.json rec.edf -o d.json --csv design.json", "is a design, and would be lost"),
        ("build rec.edf -o out --test corpus/../rec.edf", "also trained on"),
        ("build rec.edf -o rec.edf", "not a folder"),
        ("detect rec.edf model.json -o e.tsv", "name that first"),
        ("generate model.json -o firmware", "not a design"),
        ("train rec.edf -o m.json --order 4", "goes with --detector arsvm"),
        ("train rec.edf -o m.json --hold soon", "--hold must be a finite number"),
        ("train rec.edf -o m.json --span 5", "START:END"),
        ("train rec.edf -o m.json --jobs 0", "--jobs"),
        ("train rec.edf -o m.json --no-such-flag", "--no-such-flag"),
        ("train -o m.json", "no recording"),
        ("verify design.json --target z80", "no target 'z80'"),
        ("verify design.json --cc no-such-compiler", "cannot be run"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2_and_nothing_is_written(fxdetect, line, cause):
    write_edf("fast.edf", synthetic_recording(fs=200, channels=2))
    text = Path("model.json").read_text()
    Path("cut.json").write_text(text[:300])
    Path("newer.json").write_text(json.dumps(json.loads(text) | {"format_version": 99}))
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    fxdetect(line).assert_refused(cause)
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before
