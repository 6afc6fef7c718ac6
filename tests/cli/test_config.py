"""The keys of a config file that are no settings of a detector."""

from pathlib import Path

import numpy as np
import pytest

from fxdetect import load
from fxdetect.cli import main
from fxdetect.cli.config import Settings
from fxdetect.cli.settings import DETECTOR_FLAGS
from fxdetect.io import write_edf
from fxdetect.seizure import synthetic_recording


def test_the_converter_may_stand_in_the_file_and_a_flag_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf("eeg.edf", synthetic_recording(channels=1))
    (tmp_path / "device.toml").write_text("adc-step = 0.25\nadc_bits = 24\nresample = 250\nconfirm = 4\n")
    assert main(["train", "eeg.edf", "--config", "device.toml", "--resample", "200", "-o", "model.json"]) == 0
    converter = load("model.json").acquisition
    assert (converter.fs, converter.channels[0].adc_bits) == (200, 24)
    assert np.isclose(converter.channels[0].step, 0.25)


def test_paths_are_named_from_the_files_folder(tmp_path):
    (tmp_path / "device.toml").write_text('rtl = "mine"\ntest = ["a.edf", "more"]\nsos = "f.txt"\n')
    (tmp_path / "f.txt").write_text("1 0 -1 1 -1.5 0.625\n")
    chosen = Settings(tmp_path / "device.toml", None)
    assert chosen.flag("test", None) == [tmp_path / "a.edf", tmp_path / "more"]
    assert chosen.flag("rtl", None) == tmp_path / "mine"
    assert chosen.for_detector(DETECTOR_FLAGS).sos == ((1, 0, -1, 1, -1.5, 0.625),)


def test_generate_takes_its_language_and_calls_from_the_file_and_a_flag_wins(fxdetect):
    Path("device.toml").write_text('language = "verilog"\ncalls = "frame"\nconfirm = 4\n')
    assert "fxd_detector.v" in fxdetect("generate design.json --config device.toml -o gates").out
    assert Path("gates/fxd_detector.v").exists()
    fxdetect("generate design.json --config device.toml --language c -o by_file")
    for calls in ("frame", "step"):
        fxdetect(f"generate design.json --calls {calls} -o {calls}")
    by_file, frame, step = (Path(folder, "fxd.c").read_text() for folder in ("by_file", "frame", "step"))
    assert by_file == frame != step


@pytest.mark.parametrize(
    ("line", "key", "cause"),
    [
        ("verify design.json", 'target = "z80"', "no target 'z80'"),
        ("verify design.json --target z81", 'target = "z80"', "no target 'z81'"),
        ("build rec.edf -o out", 'target = ["host", "z80"]', "no target 'z80'"),
        ("verify design.json", 'rtl = "absent"', "absent"),
        ("verify design.json", 'port = "./unplugged"', "unplugged"),
        ("verify design.json", 'cc = "gcc"', "'cc' is no setting"),
        ("generate design.json -o f", 'calls = "often"', "device.toml: calls must be one of step, frame"),
        ("train rec.edf -o m.json", "hold = 30\nhold_s = 40", "'hold' and 'hold_s' are the same setting"),
    ],
)
def test_a_key_reaches_its_command_and_a_wrong_one_is_named(fxdetect, line, key, cause):
    Path("device.toml").write_text(key)
    fxdetect(f"{line} --config device.toml").assert_refused(cause)
