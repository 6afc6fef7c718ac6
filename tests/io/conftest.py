import logging

import pytest


@pytest.fixture
def notes(caplog):
    """`notes.text` is all that the user has been told."""
    caplog.set_level(logging.INFO, logger="fxdetect")
    return caplog
