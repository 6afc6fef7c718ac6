import pytest

from tests.firmware.support import released_firmware


@pytest.fixture
def folder(tmp_path):
    """Two channels at 100 Hz, with a node that is narrow enough to saturate."""
    return released_firmware("small", tmp_path / "firmware")


@pytest.fixture
def briefly(monkeypatch):
    """Leaves out the runs of hours, which take an emulated chip seconds and have tests of their own."""
    monkeypatch.setattr("fxdetect.firmware.run.one_target.long_feeds", lambda design: [])
