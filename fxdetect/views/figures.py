"""`--plot FILE`: one function for each command that has it. Importing this module loads nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fxdetect.errors import InputError
from fxdetect.events import Event

if TYPE_CHECKING:
    from fxdetect.detector import Design, Evaluation, Model
    from fxdetect.recording import Recording

SUFFIXES = (".png", ".svg", ".pdf")
LAYERS = ("signal", "baseline", "threshold", "false-alarms", "missed")
VIEWS = {
    "info": ("recording",),
    "detect": ("score", "labels", "events", "feature", "features", "onsets", "node"),
    "evaluate": ("curves", "cells", "certainty", "windows", "precision-recall", "labellings"),
    "score": ("labellings", "precision-recall"),
}


@dataclass(frozen=True, kw_only=True)
class PlotRequest:
    """What the user asked to see. Make it before the command's work, so that a slip is refused at once."""

    command: str  # a key of VIEWS
    path: Path  # --plot
    view: str | None = None  # --view; by default the one that suits the other choices and the detector
    channel: str | None = None  # --channel; with a node, any of its lanes
    feature: str | None = None  # --feature
    node: str | None = None  # --node
    show: tuple[str, ...] | None = None  # --show: which of LAYERS go with a feature
    bare: bool = False  # --bare: the lines alone, for a figure of the user's own

    def __post_init__(self) -> None:
        if self.path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{self.path}: is not a kind of plot file; end it in {', '.join(SUFFIXES)}")
        if self.view is not None and self.view not in VIEWS[self.command]:
            choices = ", ".join(VIEWS[self.command])
            raise InputError(f"{self.command} has no view {self.view!r}; choose from {choices}")
        for layer in self.show or ():
            if layer not in LAYERS:
                raise InputError(f"there is no layer {layer!r} to show; choose from {', '.join(LAYERS)}")


def plot_for_info(request: PlotRequest, recording: "Recording") -> None:
    """The recording with its events."""


def plot_for_detect(request: PlotRequest, detector: "Model | Design", recording: "Recording") -> None:
    """What the detector does on one recording. It runs the detector itself, with the traces it needs."""


def plot_for_evaluate(
    request: PlotRequest,
    detector: "Model | Design",
    recordings: Sequence["Recording"],
    evaluation: "Evaluation",
) -> None:
    """How well the detector did. `evaluation` is from `Detector.evaluate` or `Detector.cross_validate`."""


def plot_for_score(
    request: PlotRequest,
    pairs: Sequence[tuple[Sequence[Event], Sequence[Event], float | None]],
    *,
    tolerance_s: float = 0,
    iou_threshold: float = 0.5,
) -> None:
    """One labelling against another. A recording gives its reference, hypothesis and duration if known."""
