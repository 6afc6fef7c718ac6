"""What `--plot FILE` and its flags ask for. Importing this module loads nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fxdetect.errors import InputError, option
from fxdetect.views.drawing.layers import LAYERS as LAYERS
from fxdetect.views.drawing.layers import check_layers

SUFFIXES = (".png", ".svg", ".pdf")
VIEWS = {
    "info": ("recording",),
    "detect": ("score", "labels", "events", "feature", "features", "onsets", "node"),
    "evaluate": ("curves", "cells", "certainty", "windows", "precision-recall", "labellings"),
    "score": ("labellings", "precision-recall"),
}

_CHOICES = {
    **dict.fromkeys(("recording", "score", "labels", "events"), ("channel",)),
    **dict.fromkeys(("feature", "features"), ("channel", "feature", "show")),
    **dict.fromkeys(("onsets", "cells"), ("channel", "feature")),
    "node": ("channel", "node"),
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

    def _refuse_unused(self, view: str) -> None:
        for choice in ("channel", "feature", "node", "show"):
            if getattr(self, choice) is not None and choice not in _CHOICES.get(view, ()):
                raise InputError(
                    f"the view {view!r} has no use for {option(choice)}; "
                    f"leave it out, or give another {option('view')}"
                )
