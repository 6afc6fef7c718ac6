"""Which figure of the seizure detector each request gets."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect._util.arrays import FloatArray
from fxdetect._util.tables import Evaluation
from fxdetect.events import Event
from fxdetect.seizure.floating.alarms import seizures_in
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.training.evaluation import evaluate
from fxdetect.seizure.training.results import CrossValidation, SeizureEvaluation
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors.base import Comparison, DetectorViews
from fxdetect.views.detectors.seizure.cells import find_cells
from fxdetect.views.detectors.seizure.pages import cells_page, curves_page, folds_page, traces_page
from fxdetect.views.detectors.seizure.plots import plot_score
from fxdetect.views.drawing.style import title
from fxdetect.views.plots.channels import plot_recording
from fxdetect.views.plots.pages import panels
from fxdetect.views.request import PlotRequest


class SeizureViews(DetectorViews):
    title = "Seizure detector"
    offered = ("score", "feature", "features", "onsets", "node", "curves", "cells", "labellings")
    fold_views = ("curves",)
    error_name = "worst cell's error, 99th percentile"
    error_has_tolerance = True
    shades_found = False

    detector: SeizureModel | SeizureDesign
    model: SeizureModel

    @property
    def settings(self) -> object:
        return self.model.settings

    def labelled_events(self, recording: Recording) -> list[Event]:
        return [Event(onset, end - onset, "seizure") for onset, end in seizures_in(self.model, recording)]

    def is_cross_validation(self, evaluation: Evaluation) -> bool:
        return isinstance(evaluation, CrossValidation)

    def detection_panels(
        self, shown: Mapping[str, Self], recording: Recording, signals: Recording, height: float
    ) -> tuple[Figure, list[Axes]]:
        figure, axes = panels([height] + [2.1] * len(shown))
        plot_recording(signals, self.labelled_events(recording), ax=axes[0])
        for ax, (name, each) in zip(axes[1:], shown.items(), strict=True):
            title(plot_score(each.detector, recording, ax=ax), name)
        return figure, axes

    def evaluation_page(
        self, view: str, request: PlotRequest, recordings: Sequence[Recording], evaluation: Evaluation
    ) -> Figure:
        if view == "curves" and isinstance(evaluation, CrossValidation):
            return folds_page(evaluation)
        if not isinstance(evaluation, SeizureEvaluation):
            evaluation = evaluate(self.detector, recordings)
        if view == "curves":
            return curves_page({self.role: evaluation})
        names, features = self.model.acquisition.channel_names, self.model.features
        places = find_cells(self.model, request.channel, request.feature)
        return cells_page(evaluation, {(names[c], features[f].name) for c, f in places})

    def implied_view(self, request: PlotRequest) -> str | None:
        if request.command == "evaluate":
            return "cells" if request.feature or request.channel else None
        if bool(request.feature) != bool(request.channel):
            return "features"
        return "feature" if request.feature or request.show is not None or request.bare else None

    def detect_page(self, view: str, request: PlotRequest, recording: Recording) -> Figure:
        if view == "score":
            return self.detection_page(recording, request.channel)
        return traces_page(request, view, self.detector, recording)

    def channel_weights(self) -> FloatArray:
        return np.asarray(np.abs(self.model.weights).sum(axis=1))

    def comparison(self) -> Comparison:
        return Comparison(compare_labels=False)

    def report_curves(self, evaluations: Mapping[str, Evaluation]) -> list[tuple[Figure, str]]:
        whole = {name: each for name, each in evaluations.items() if isinstance(each, SeizureEvaluation)}
        caption = "The area is that under the curve in the grey band."
        if self.model.settings.decision == "ratio":
            caption += " The curves leave out the hysteresis, so a dot can lie to their left."
        return [(curves_page(whole), caption)] if whole else []
