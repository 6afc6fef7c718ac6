import pytest

from fxdetect import generate
from tests.designs import design_of, model_of
from tests.firmware.board.bench import on_host


@pytest.fixture(scope="package")
def design():
    return design_of(model_of(features=("line_length", "theta")))


@pytest.fixture(scope="package")
def agent(design, tmp_path_factory):
    """Right firmware, with traces."""
    checks = ("-fsanitize=undefined", "-fsanitize-undefined-trap-on-error")
    return on_host(generate(design, tmp_path_factory.mktemp("board")), "-DFXD_TRACE", *checks)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("fxdetect.firmware.board.port.TIMEOUT_S", 0.8)
