"""The views of the seizure detector."""

from fxdetect.views.detectors.seizure.views import SeizureViews

VIEWS = SeizureViews
