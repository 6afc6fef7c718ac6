"""What `--plot` and the report need of a detector."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import ClassVar, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fxdetect._util.arrays import FloatArray
from fxdetect._util.tables import Evaluation
from fxdetect.detector.base import Design, Model, as_model
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.style import TIME_LABEL, Entries, class_colours, legend_above, level_line, title
from fxdetect.views.plots.label_plots import plot_labellings
from fxdetect.views.plots.pages import drop_legend, finished, name_of
from fxdetect.views.request import PlotRequest

MAX_SIGNALS = 4  # channels shown over a detector's output


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How found events are set against labelled ones, as `plot_labellings` takes it."""

    compare_labels: bool = True
    blank: str = "none"
    tolerance_s: float = 0.0


@dataclass(frozen=True)
class TrainingPage:
    text: str
    figure: Figure
    caption: str


class DetectorViews(ABC):
    """The views of one model or design. A subclass narrows `detector` and `model` to its own types."""

    title: ClassVar[str]  # of the report
    offered: ClassVar[tuple[str, ...]]  # of `request.VIEWS`, with each command's usual view first
    fold_views: ClassVar[tuple[str, ...]] = ()  # those that can show a cross-validation
    error_name: ClassVar[str] = "error against the model"  # what sizing measures
    error_has_tolerance: ClassVar[bool] = False  # whether sizing's `tolerance` bounds that error
    # Whether the detection page shades what was found and totals the disagreements, or shades the labels.
    shades_found: ClassVar[bool] = True

    def __init__(self, detector: Model | Design) -> None:
        self.detector = detector
        self.model = as_model(detector)
        self.role = "design" if isinstance(detector, Design) else "model"
        self.shows: Callable[[str], bool] = lambda label: True  # on the detection page

    @property
    @abstractmethod
    def settings(self) -> object:
        """The dataclass that the model was trained with."""

    @abstractmethod
    def labelled_events(self, recording: Recording) -> list[Event]:
        """The recording's events that the detector is meant to find, as they are scored."""

    @abstractmethod
    def is_cross_validation(self, evaluation: Evaluation) -> bool: ...

    @abstractmethod
    def detection_panels(
        self, shown: Mapping[str, Self], recording: Recording, signals: Recording, height: float
    ) -> tuple[Figure, list[Axes]]:
        """The `signals`, `height` inches tall, over the output of each of `shown`. This one is the first."""

    @abstractmethod
    def evaluation_page(
        self, view: str, request: PlotRequest, recordings: Sequence[Recording], evaluation: Evaluation
    ) -> Figure:
        """Any view offered for `evaluate` but "labellings", which all detectors share."""

    def chosen_view(self, request: PlotRequest) -> str:
        return request.chosen_view(self.detector.kind, self.offered, self.implied_view(request))

    def implied_view(self, request: PlotRequest) -> str | None:
        """The view that the other choices point to, if it is not the usual one."""
        return None

    def detect_page(self, view: str, request: PlotRequest, recording: Recording) -> Figure:
        """Any view offered for `detect` but "node", which all designs share."""
        request.check_classes(self.labels)
        self.shows = request.shows
        return self.detection_page(recording, request.channel)

    @property
    def labels(self) -> Sequence[str]:
        """Those that the detector can give, where there is a choice."""
        return ()

    def drawn(self, events: Sequence[Event]) -> list[Event]:
        return [event for event in events if self.shows(event.label)]

    def draw_labellings(
        self,
        ax: Axes,
        recording: Recording,
        labellings: Mapping[str, Sequence[Event]],
        comparison: Comparison,
    ) -> None:
        """A panel of two labellings, by name. The signal's panel has the legend."""
        (first, reference), (second, hypothesis) = labellings.items()
        plot_labellings(
            self.drawn(reference),
            self.drawn(hypothesis),
            (recording.start_s, recording.end_s),
            names=(first, second),
            colours=class_colours(self.labels),
            ax=ax,
            **asdict(comparison),
        )
        drop_legend(ax)

    def detection_page(
        self, recording: Recording, channel: str | None = None, design: Self | None = None
    ) -> Figure:
        """The signal, and under it what this detector made of it, and then its `design` if given."""
        shown = {"model (float)": self, "design (fixed)": design} if design else {self.role: self}
        names = self.model.acquisition.channel_names
        telling = sorted(np.argsort(-self.channel_weights(), kind="stable")[:MAX_SIGNALS])
        signals = recording.select([channel] if channel else [names[row] for row in telling])
        count = len(signals.channels)
        figure, axes = self.detection_panels(shown, recording, signals, 1.5 + 0.3 * count)
        some = f", {count} of {len(names)} channels" * (count < len(names))
        shaded = f", with what the {next(iter(shown))} finds" * self.shades_found
        title(axes[0], name_of(recording) + some + shaded)
        return finished(figure, axes)

    def channel_weights(self) -> FloatArray:
        """The heaviest channels are the ones shown."""
        return np.zeros(len(self.model.acquisition.channels))

    def comparison(self) -> Comparison:
        return Comparison()

    def training_page(self) -> TrainingPage | None:
        """For the report, if the model keeps an account of its training."""
        return None

    def report_curves(self, evaluations: Mapping[str, Evaluation]) -> list[tuple[Figure, str]]:
        """Figures, with their captions, to go beside the report's headline table."""
        return []


def frame_confidence(ax: Axes, name: str, entries: Entries, threshold: float | None) -> None:
    """Finish a panel whose lines, the `entries`, run from 0 to 1."""
    legend_above(ax, entries if threshold is None else entries + level_line(ax, threshold))
    ax.set(ylabel=f"{name}\n(0 to 1)", ylim=(-0.05, 1.05), xlabel=TIME_LABEL)
