"""The views of the event network."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect._util.tables import Evaluation
from fxdetect.eventnet.floating.lanes import is_on
from fxdetect.eventnet.floating.model import EventNetModel, History
from fxdetect.eventnet.training.choices import with_targets
from fxdetect.eventnet.training.results import EventNetEvaluation
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.detectors.base import DetectorViews, TrainingPage, frame_confidence
from fxdetect.views.drawing.envelope import Series, draw_envelope
from fxdetect.views.drawing.style import BLUE, INK, VERMILION, Entries, class_colours, legend_beside
from fxdetect.views.plots.channels import plot_recording
from fxdetect.views.plots.pages import one_plot, panels, precision_recall_page
from fxdetect.views.request import PlotRequest


class EventNetViews(DetectorViews):
    title = "Event network"
    offered = ("events", "precision-recall", "labellings")
    fold_views = ("precision-recall",)

    model: EventNetModel

    @property
    def settings(self) -> object:
        return self.model.settings

    @property
    def labels(self) -> Sequence[str]:
        return self.model.classes

    def labelled_events(self, recording: Recording) -> list[Event]:
        return list(with_targets(recording, self.model.settings).events)

    def is_cross_validation(self, evaluation: Evaluation) -> bool:
        return isinstance(evaluation, EventNetEvaluation) and evaluation.folds > 0

    def detection_panels(
        self, shown: Mapping[str, Self], recording: Recording, signals: Recording, height: float
    ) -> tuple[Figure, list[Axes]]:
        (name,), model = shown, self.model
        found = model.detect(recording, trace=True)
        known, colours = self.drawn(self.labelled_events(recording)), class_colours(model.classes)
        events = self.drawn([e for e in found.events if any(is_on(e, n) for n in signals.channel_names)])
        figure, axes = panels([height, 1.6] + [1.6] * bool(known))
        plot_recording(signals, events, colours=colours, ax=axes[0])
        head = "centre" if "centre" in found.traces else "probability"
        values = found.traces[head]
        series = Series.at(found.time, (values.max(axis=1) if model.settings.by_channel else values).T)
        entries: Entries = [
            (draw_envelope(axes[1], series, lane, color=colours[label]), label)
            for lane, label in enumerate(model.classes)
            if self.shows(label)
        ]
        frame_confidence(axes[1], head, entries, None if model.settings.highest else model.threshold)
        if known:
            labellings = {"labelled": known, name: list(found.events)}
            self.draw_labellings(axes[2], recording, labellings, self.comparison())
        return figure, axes

    def evaluation_page(
        self, view: str, request: PlotRequest, recordings: Sequence[Recording], evaluation: Evaluation
    ) -> Figure:
        assert isinstance(evaluation, EventNetEvaluation)
        return precision_recall_page({"held out" if evaluation.folds else "model": evaluation.curve})

    def training_page(self) -> TrainingPage | None:
        model = self.model
        if not model.history.training_loss:
            return None
        text = f"The network stores {model.parameters:,} values. Its classes: {', '.join(model.classes)}."
        return TrainingPage(text, _losses_page(model.history), "The loss in each epoch of training.")


VIEWS = EventNetViews


def _losses_page(history: History) -> Figure:
    """The event network's losses, epoch by epoch."""
    figure, ax = one_plot(3.2)
    losses = {
        "training": (history.training_loss, BLUE, "-"),
        "validation": (history.validation_loss, VERMILION, "--"),
    }
    entries = [
        (ax.plot(np.arange(len(loss)) + 1, loss, color=colour, linestyle=dash, marker=".")[0], name)
        for name, (loss, colour, dash) in losses.items()
        if loss
    ]
    entries.append(
        (ax.axvline(history.kept_epoch, color=INK, linestyle=":"), f"kept: epoch {history.kept_epoch}")
    )
    ax.set(xlabel="epoch", ylabel="mean loss", ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    legend_beside(ax, entries)
    return figure
