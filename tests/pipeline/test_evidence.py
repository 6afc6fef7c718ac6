"""What `build` leaves for a review."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pytest

import fxdetect
from fxdetect.firmware.emit import range_check
from fxdetect.io import write_edf
from fxdetect.pipeline import run as pipeline
from fxdetect.seizure import SeizureSettings, synthetic_recording

SETTINGS = SeizureSettings(features=("line_length",), confirm_s=4)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    write_edf(folder / "rec.edf", synthetic_recording(fs=100, channels=1))
    recording = fxdetect.read_recording(folder / "rec.edf")
    return recording, fxdetect.build(recording, folder / "out", settings=SETTINGS, targets=["host"])


def test_the_evidence_holds_the_hash_of_every_file_and_what_was_run(built):
    recording, made = built
    text = (made.folder / "evidence.json").read_text()
    evidence = json.loads(text)
    files = [p for p in made.folder.rglob("[!.]*") if p.is_file() and p.name != "evidence.json"]
    hashes = {
        p.relative_to(made.folder).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files
    }
    assert evidence["sha256"] == hashes
    assert evidence["recordings"][0]["sha256"] == hashlib.sha256(recording.path.read_bytes()).hexdigest()
    assert (evidence["passed"], evidence["exact_range_check"]["confirmed"]) == (True, True)
    assert "rec.edf" in [run["name"] for run in evidence["verification"]["targets"]["host"]["runs"]]
    assert {"fxdetect", "python", "ziglang", "unicorn"} <= evidence["tools"].keys()
    assert str(made.folder.parent) not in text


@pytest.fixture
def build_again(built, monkeypatch, tmp_path):
    """Builds into tmp_path, with the sizing and the verification of the first build."""
    recording, made = built
    monkeypatch.setattr(pipeline, "size", lambda *arguments: made.sizing)
    monkeypatch.setattr(pipeline, "verify", lambda *arguments, **options: made.verification)
    return lambda given=recording: fxdetect.build(given, tmp_path, settings=SETTINGS, targets=["host"])


def test_a_proof_that_the_checker_refutes_fails_the_build_and_its_report(built, build_again, monkeypatch):
    true_facts = range_check.node_facts

    def wrong_facts(design):
        facts = true_facts(design)
        facts["bandpass.s2"]["range"][1] //= 2
        return facts

    monkeypatch.setattr(range_check, "node_facts", wrong_facts)
    again = build_again()
    evidence = json.loads((again.folder / "evidence.json").read_text())
    assert "bandpass.s2 can reach" in again.failure
    assert (again.passed, evidence["passed"], evidence["verdict"]) == (False, False, again.failure)
    assert "<h1>Failed: the proof of the ranges is wrong" in (again.folder / "report.html").read_text()
    assert replace(again, ranges=built[1].ranges).passed


def test_what_an_earlier_build_left_is_named(build_again, tmp_path):
    (tmp_path / "verilog").mkdir()
    with pytest.warns(fxdetect.FxdetectWarning, match="verilog: is not from this build"):
        build_again()


def test_a_recording_whose_name_is_no_text_has_its_evidence(built, build_again):
    again = build_again(replace(built[0], path=Path("r\udcff.edf")))
    assert json.loads((again.folder / "evidence.json").read_text())["recordings"][0]["name"].startswith("r?")


def test_a_bad_prefix_is_refused_before_the_work_even_with_force(built, monkeypatch, tmp_path):
    monkeypatch.delattr(pipeline, "train")
    with pytest.raises(fxdetect.InputError, match="prefix"):
        fxdetect.build(built[0], tmp_path, prefix="9 lives", force=True)
