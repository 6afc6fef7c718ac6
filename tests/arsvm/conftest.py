import pytest

from fxdetect.arsvm import synthetic_recording, train
from fxdetect.io import read_recording
from tests.arsvm.made import ECG, one_point, quick, roomy_design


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
    """The largest C with the smallest gamma: the hardest corner of the grid for integers."""
    return train(ecg_halves[0], one_point(10, -5, **ECG))
