"""The keys of a config file that are no settings of a detector."""

import numpy as np
import pytest

import fxdetect
from fxdetect.cli import main
from fxdetect.cli.settings import Settings
from fxdetect.io import write_edf
from fxdetect.seizure import synthetic_recording


def test_the_converter_may_stand_in_the_file_and_a_flag_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf("eeg.edf", synthetic_recording(channels=1))
    (tmp_path / "device.toml").write_text("adc-step = 0.25\nadc_bits = 24\nresample = 250\nconfirm = 4\n")
    assert main(["train", "eeg.edf", "--config", "device.toml", "--resample", "200", "-o", "model.json"]) == 0
    converter = fxdetect.load("model.json").acquisition
    assert (converter.fs, converter.channels[0].adc_bits) == (200, 24)
    assert np.isclose(converter.channels[0].step, 0.25)


def test_test_recordings_are_named_from_the_files_folder(tmp_path):
    (tmp_path / "device.toml").write_text('calls = "frame"\ntest = ["a.edf", "more"]\n')
    chosen = Settings(tmp_path / "device.toml", None)
    assert (chosen.calls, chosen.test) == ("frame", [tmp_path / "a.edf", tmp_path / "more"])


def test_a_wrong_value_names_the_file_and_the_key(tmp_path):
    (tmp_path / "device.toml").write_text('calls = "often"\n')
    with pytest.raises(fxdetect.InputError, match=r"device\.toml: calls must be one of step, frame"):
        Settings(tmp_path / "device.toml", None)
