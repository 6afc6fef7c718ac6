"""What is drawn for each detector. The rest of the views know a detector by `DetectorViews` alone."""

import importlib
from typing import cast

from fxdetect.detector.base import Design, Model
from fxdetect.views.detectors.base import DetectorViews


def views_of(detector: Model | Design) -> DetectorViews:
    """From the module named for the detector's kind, which is imported only when asked for."""
    views = importlib.import_module(f"{__name__}.{detector.kind}").VIEWS
    return cast(DetectorViews, views(detector))
