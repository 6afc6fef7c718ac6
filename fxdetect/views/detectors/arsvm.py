"""The views of the AR-SVM classifier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect._util.tables import Evaluation
from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.arsvm.integer.design import ArSvmDesign
from fxdetect.arsvm.training.evaluation import agreement_by_certainty, as_scored, known_windows
from fxdetect.arsvm.training.results import ArSvmCrossValidation
from fxdetect.errors import InputError, option
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors.base import Comparison, DetectorViews, frame_confidence
from fxdetect.views.drawing.envelope import Series, draw_envelope
from fxdetect.views.drawing.style import (
    FIXED_LINE,
    FLOAT_LINE,
    Entries,
    class_colours,
    rows_height,
    title,
)
from fxdetect.views.plots.channels import plot_recording
from fxdetect.views.plots.curves import plot_certainty
from fxdetect.views.plots.label_plots import plot_windows
from fxdetect.views.plots.pages import one_plot, panels
from fxdetect.views.request import PlotRequest

_MOST_WINDOWS = 30


class ArSvmViews(DetectorViews):
    title = "AR-SVM classifier"
    offered = ("labels", "node", "certainty", "windows", "labellings")
    error_name = "windows whose label changes"

    detector: ArSvmModel | ArSvmDesign
    model: ArSvmModel

    @property
    def settings(self) -> object:
        return self.model.settings

    @property
    def labels(self) -> Sequence[str]:
        return self.model.labels

    def labelled_events(self, recording: Recording) -> list[Event]:
        return as_scored(self.model, recording.events)

    def is_cross_validation(self, evaluation: Evaluation) -> bool:
        return isinstance(evaluation, ArSvmCrossValidation)

    def detection_panels(
        self, shown: Mapping[str, Self], recording: Recording, signals: Recording, height: float
    ) -> tuple[Figure, list[Axes]]:
        found = {name: each.detector.detect(recording) for name, each in shown.items()}
        events: dict[str, Sequence[Event]] = {name: detection.events for name, detection in found.items()}
        (first, *others), known = found, self.labelled_events(recording)
        scored = self.comparison()
        pairs = [({"labelled": known, first: events[first]}, scored)] if known else []
        if others:
            pairs.append((events, replace(scored, tolerance_s=0)))
        figure, axes = panels([height, 1.4] + [1.6] * len(pairs))
        plot_recording(signals, self.drawn(events[first]), colours=class_colours(self.labels), ax=axes[0])
        entries: Entries = []
        for name, style in zip(found, (FLOAT_LINE, FIXED_LINE)[-len(found) :], strict=True):
            certainty = Series.at(found[name].time, found[name].traces["certainty"])
            entries.append((draw_envelope(axes[1], certainty, **style), name))
        frame_confidence(axes[1], "certainty", entries, _threshold(self.model))
        for ax, (labellings, comparison) in zip(axes[2:], pairs, strict=True):
            self.draw_labellings(ax, recording, labellings, comparison)
        return figure, axes

    def evaluation_page(
        self, view: str, request: PlotRequest, recordings: Sequence[Recording], evaluation: Evaluation
    ) -> Figure:
        if view == "certainty":
            return _certainty_page(self.model, recordings)
        return _windows_page(request, self.detector, self.model, recordings)

    def comparison(self) -> Comparison:
        settings = self.model.settings
        return Comparison(blank=settings.baseline, tolerance_s=settings.agreement_tolerance_s)


VIEWS = ArSvmViews


def _threshold(model: ArSvmModel) -> float | None:
    return None if model.policy.rule == "none" else model.certainty


def _certainty_page(model: ArSvmModel, recordings: Sequence[Recording]) -> Figure:
    curve, (figure, ax) = agreement_by_certainty(model, recordings), one_plot(3.6)
    chosen = _threshold(model)
    plot_certainty(curve.certainty, curve.agreement, if_empty=curve.agreement_if_empty, chosen=chosen, ax=ax)
    return figure


def _windows_page(
    request: PlotRequest,
    detector: ArSvmModel | ArSvmDesign,
    model: ArSvmModel,
    recordings: Sequence[Recording],
) -> Figure:
    """Some windows of each class, from the first recording that has any, with the labels that they get."""
    request.check_classes(model.classes)
    codes = [code for code, name in enumerate(model.classes) if request.shows(name)]
    for recording in recordings:
        starts, known = known_windows(model, recording)
        starts, known = starts[np.isin(known, codes)], known[np.isin(known, codes)]
        if len(starts):
            break
    else:
        raise InputError(
            f"no window has a known class; give the events with {option('events', of='read_recording')}"
        )
    each = max(_MOST_WINDOWS // len(codes), 1)
    members = [np.flatnonzero(known == code) for code in np.unique(known)]
    picked = np.unique(np.concatenate([m[np.linspace(0, len(m) - 1, each).astype(int)] for m in members]))
    cutter = Cutter(model.framing.window, starts[picked])
    blocks, classify = detector.run_on(recording)
    cut = np.concatenate([batch for block in blocks for batch in cutter.process(block)])
    shown = np.concatenate(list(model.framing.cut(recording, starts[picked])))
    by_class = np.argsort(known[picked], kind="stable")
    channels = model.acquisition.channels
    figure, ax = one_plot(rows_height(len(channels)), 11)
    plot_windows(
        model.framing.in_units(shown)[by_class],
        classify(cut).labels[by_class],
        model.acquisition.fs,
        known=np.array(model.classes)[known[picked]][by_class],
        channel_names=[channel.name for channel in channels],
        units=[channel.unit for channel in channels],
        ax=ax,
    )
    title(ax, "Windows of known class, shaded by the label given")
    return figure
