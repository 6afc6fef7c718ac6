"""What `build` leaves for a review."""

import hashlib
import json
from dataclasses import replace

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


def test_a_proof_that_the_checker_refutes_fails_the_build(built, monkeypatch, tmp_path):
    recording, made = built
    true_facts = range_check.node_facts

    def wrong_facts(design):
        facts = true_facts(design)
        facts["bandpass.s2"]["range"][1] //= 2
        return facts

    monkeypatch.setattr(range_check, "node_facts", wrong_facts)
    monkeypatch.setattr(pipeline, "size", lambda *arguments: made.sizing)
    monkeypatch.setattr(pipeline, "verify", lambda *arguments, **options: made.verification)
    monkeypatch.setattr(pipeline, "write_report", lambda path, **parts: path.write_text(""))
    again = fxdetect.build(recording, tmp_path, settings=SETTINGS, targets=["host"])
    assert "bandpass.s2 can reach" in again.failure
    assert not again.passed and not json.loads((tmp_path / "evidence.json").read_text())["passed"]
    assert replace(again, ranges=made.ranges).passed
