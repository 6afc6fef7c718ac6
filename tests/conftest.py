"""Fixtures and settings for every test."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("FXDETECT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set FXDETECT_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def tool():
    """Find an optional program, or skip the test."""

    def find(name):
        return shutil.which(name) or pytest.skip(f"needs {name} on the PATH")

    return find


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is meant to be installed, a skipped test is a failed one."""
    report = yield
    if report.skipped and os.environ.get("FXDETECT_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped although FXDETECT_NO_SKIPS is set: {report.longrepr}"
    return report
