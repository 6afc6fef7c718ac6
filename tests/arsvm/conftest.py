import pytest

from fxdetect.arsvm import ArSvmSettings, synthetic_recording, train
from fxdetect.io import read_recording
from tests.arsvm.made import ECG, quick, roomy_design


@pytest.fixture(scope="session")
def recording():
    return synthetic_recording(fs=128, duration_s=120)


@pytest.fixture(scope="session")
def model(recording):
    return train(recording, quick(examples=20, policy="unknown", certainty=0.6, min_run_s=0.25))


@pytest.fixture(scope="session")
def design(model):
    return roomy_design(model)


@pytest.fixture(scope="session")
def ecg_halves(data):
    recording = read_recording(data / "ecg" / "119.hea")
    return recording.cut(0, 900, trim=True), recording.cut(900, trim=True)


@pytest.fixture(scope="session")
def ecg_model(ecg_halves):
    return train(ecg_halves[0], ArSvmSettings(**ECG))
