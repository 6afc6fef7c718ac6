"""Recordings and detectors that several tests of the views share."""

import matplotlib
import pytest

from fxdetect.views.style import new_figure

matplotlib.use("agg")


@pytest.fixture
def ax():
    return new_figure(3, 8).add_subplot()
