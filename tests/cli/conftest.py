import json
import shlex
import shutil
from dataclasses import dataclass

import pytest

from fxdetect.cli import main
from fxdetect.io import write_edf
from fxdetect.seizure import synthetic_recording

SMALL = "--features line_length,theta --bandpass 1-40 --confirm 4"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def assert_refused(self, cause, status=2):
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert (self.status, len(errors)) == (status, 1), self.err
        assert cause in errors[0]
        assert self.err.splitlines()[-1] == errors[0]


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    """A folder with three synthetic recordings in corpus/, the first as rec.edf too, a model and a design."""
    folder = tmp_path_factory.mktemp("prepared")
    for seed, name in enumerate("abc"):
        write_edf(folder / f"corpus/{name}.edf", synthetic_recording(fs=100, channels=2, seed=seed))
    shutil.copy(folder / "corpus/a.edf", folder / "rec.edf")
    recording, model, design = (str(folder / name) for name in ("rec.edf", "model.json", "design.json"))
    assert main(["train", recording, "-o", model, *SMALL.split()]) == 0
    assert main(["size", model, recording, "-o", design]) == 0
    return folder


@pytest.fixture
def fxdetect(prepared, tmp_path, monkeypatch, capsys):
    """Runs a command line in a copy of that folder."""
    shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FXDETECT_DEBUG", "1")

    def run(line):
        capsys.readouterr()
        return Outcome(main(shlex.split(line)), *capsys.readouterr())

    return run
