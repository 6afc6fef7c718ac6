"""Recordings and detectors that several tests of the views share. All are synthetic."""

from dataclasses import replace

import matplotlib
import pytest

from fxdetect import arsvm, seizure
from fxdetect.sizing import size
from fxdetect.views.drawing.style import new_figure
from tests.views.looking import AWKWARD

matplotlib.use("agg")


@pytest.fixture
def ax():
    return new_figure(3, 8).add_subplot()


@pytest.fixture(scope="session")
def eeg():
    """Seizures at 50-68, 125-141 and 200-220 s."""
    recording = seizure.synthetic_recording(fs=64, channels=2)
    return replace(recording, channels=(replace(recording.channels[0], name=AWKWARD), recording.channels[1]))


@pytest.fixture(scope="session")
def model(eeg):
    settings = seizure.SeizureSettings(
        features=("line_length", "power"), bandpass_hz=(1, 25), bandpass_order=2, confirm_s=4.0
    )
    return seizure.train([eeg], settings)


@pytest.fixture(scope="session")
def sizing(model, eeg):
    return size(model, [eeg], prune=False)


@pytest.fixture(scope="session")
def artifacts():
    return arsvm.synthetic_recording(duration_s=60)


@pytest.fixture(scope="session")
def classifier(artifacts):
    settings = arsvm.ArSvmSettings(log2_c=(5, 5, 1), log2_gamma=(0, 0, 1), examples=8, search_folds=2)
    return arsvm.train([artifacts], settings)
