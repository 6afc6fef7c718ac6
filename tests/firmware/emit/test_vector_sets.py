"""Without a recording, `vectors` exports all that `verify` runs, and `--dump` takes the logs as a set."""

import json
import shutil

import numpy as np
import pytest

from fxdetect import export_vectors, verify_dump
from fxdetect.cli import main
from tests.firmware.support import RELEASED, released_design

DESIGN, PATH = released_design("small"), str(RELEASED / "small/design.json")


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    return export_vectors(DESIGN, None, tmp_path_factory.mktemp("vectors"), nodes=["theta.limit"])


def sets(vectors):
    for entry in json.loads((vectors / "manifest.json").read_text())["sets"]:
        yield vectors / entry["folder"], json.loads((vectors / entry["folder"] / "manifest.json").read_text())


def counts_of(folder, manifest):
    entry = manifest["stimulus"]
    words = bytes.fromhex((folder / entry["hex"]).read_text().partition("\n")[2])
    stored = np.frombuffer(words, ">i2").reshape(-1, 2).astype(np.int64)
    loops = entry.get("loops", [{"first": 0, "length": len(stored), "frames": len(stored)}])
    return stored[np.concatenate([o["first"] + np.arange(o["frames"]) % o["length"] for o in loops])].T


def test_every_stimulus_is_there_from_reset_and_in_whole_steps(vectors):
    found = list(sets(vectors))
    assert [m["input"] for _, m in found] == [s.name for s in (*DESIGN.stimuli(), *DESIGN.long_runs())]
    for folder, manifest in found:
        counts = counts_of(folder, manifest)
        assert (counts.shape[1], counts.shape[1] % 20) == (manifest["frames"], 0)
        scores = [int(line, 16) for line in (folder / "score.hex").read_text().splitlines()[1:]]
        assert scores == DESIGN.simulator().process(counts)["score"][0].tolist()


def test_the_whole_set_passes_and_a_part_says_what_it_left_out(vectors):
    whole, part = (verify_dump(DESIGN, path) for path in (vectors, vectors / "score.hex"))
    assert (whole.passed, part.passed) == (True, True)
    count = len(list(sets(vectors)))
    assert "not checked" not in whole.summary()
    assert part.summary().endswith(f"not checked: {count - 1} of the {count} exported stimuli")
    everything, first = (found.targets["dump"].unused_bits for found in (whole, part))
    assert first["stimulus"] == (11, 12, 13, 14)
    assert not {"stimulus", "input", "bandpass.s1", "bandpass.s3", "theta.s3", "theta.limit"} & set(
        everything
    )


def test_the_unused_bits_are_those_above_the_largest_value(vectors):
    unused = verify_dump(DESIGN, vectors / "score.hex").targets["dump"].unused_bits
    largest = DESIGN.simulator(["theta.s3"]).process(counts_of(*next(sets(vectors))))["theta.s3"].max()
    needed = DESIGN.nodes["theta.s3"].range.hi.bit_length()
    assert unused["theta.s3"] == tuple(range(int(largest).bit_length(), needed))


def test_hardware_without_the_clamp_passes_the_first_stimulus_and_fails_the_set(vectors, tmp_path):
    for folder, manifest in list(sets(vectors))[:7]:
        (own := tmp_path / folder.relative_to(vectors)).mkdir(exist_ok=True)
        shutil.copy(folder / "score.hex", own)
        np.savetxt(own / "log.csv", counts_of(folder, manifest).T, "%d", ",", header="input[0],input[1]")
    assert verify_dump(DESIGN, [tmp_path / "log.csv", tmp_path / "score.hex"]).passed
    assert "beyond the ADC range" in verify_dump(DESIGN, tmp_path).summary()


@pytest.mark.parametrize("name", ["stimulus.csv", "stimulus.hex"])
def test_an_exported_stimulus_serves_as_the_recording(vectors, name):
    (folder,) = vectors.glob("*beyond*")
    assert main(["verify", PATH, str(folder / name), "--dump", str(folder / "each_window.csv")]) == 0
    assert main(["verify", PATH, str(folder / name), "--dump", str(vectors / "score.hex")]) == 1


def test_a_span_without_a_recording_is_refused(tmp_path, capsys):
    assert main(["vectors", PATH, "--span", "0:5", "-o", str(tmp_path)]) == 2
    assert "--span is for reading a recording" in capsys.readouterr().err
