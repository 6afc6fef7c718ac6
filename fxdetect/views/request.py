"""What `--plot FILE` and its flags ask for. Importing this module loads nothing heavy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fxdetect.errors import InputError, option, warn
from fxdetect.views.drawing.layers import check_layers

SUFFIXES = (".png", ".svg", ".pdf")
VIEWS = {
    "info": ("recording",),
    "detect": ("score", "labels", "events", "feature", "features", "onsets", "node"),
    "evaluate": ("curves", "cells", "certainty", "windows", "precision-recall", "labellings"),
    "score": ("labellings", "precision-recall"),
}

_ALL_CHOICES = ("channel", "feature", "node", "show", "classes")
_CHOICES = {  # those that each view takes
    "score": ("channel",),
    **dict.fromkeys(("recording", "labels", "events"), ("channel", "classes")),
    **dict.fromkeys(("labellings", "windows"), ("classes",)),
    **dict.fromkeys(("feature", "features"), ("channel", "feature", "show")),
    **dict.fromkeys(("onsets", "cells"), ("channel", "feature")),
    "node": ("channel", "node"),
}


def unused_choices(command: str) -> set[str]:
    """Those that no view of the command takes."""
    return set(_ALL_CHOICES).difference(*(_CHOICES.get(view, ()) for view in VIEWS[command]))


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
    classes: tuple[str, ...] | None = None  # --classes: the only labels to draw
    bare: bool = False  # --bare: the lines alone, for a figure of the user's own

    def __post_init__(self) -> None:
        if self.path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{self.path}: is not a kind of plot file; end it in {', '.join(SUFFIXES)}")
        if self.view is not None and self.view not in VIEWS[self.command]:
            choices = ", ".join(VIEWS[self.command])
            raise InputError(f"{self.command} has no view {self.view!r}; choose from {choices}")
        check_layers(self.show or ())
        if self.command in ("info", "score"):
            self._refuse_unused(self.view or VIEWS[self.command][0])

    def chosen_view(self, kind: str, views: Sequence[str], implied: str | None) -> str:
        """The view asked for, or else the one `implied`, or else the first of the detector's `views`."""
        offered = [view for view in views if view in VIEWS[self.command]]
        if self.node and self.command == "detect":
            implied = "node"
        view = self.view or implied or offered[0]
        if view not in offered:
            raise InputError(f"the {kind} detector has no view {view!r}; choose from {', '.join(offered)}")
        self._refuse_unused(view)
        return view

    def shows(self, label: str) -> bool:
        return not self.classes or label.casefold() in map(str.casefold, self.classes)

    def check_classes(self, labels: Iterable[str]) -> None:
        """Warn of a chosen class that is not among the `labels`."""
        present = sorted(set(labels))
        for name in self.classes or ():
            if name.casefold() not in map(str.casefold, present):
                warn(
                    f"{self.path}: there is no {name!r} to draw, only {', '.join(present[:20]) or 'nothing'}"
                )

    def _refuse_unused(self, view: str) -> None:
        for choice in _ALL_CHOICES:
            if getattr(self, choice) is not None and choice not in _CHOICES.get(view, ()):
                raise InputError(
                    f"the view {view!r} has no use for {option(choice)}; "
                    f"leave it out, or give another {option('view')}"
                )
