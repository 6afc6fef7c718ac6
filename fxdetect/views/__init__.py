"""Plots, the HTML report and the labelling window."""

from typing import TYPE_CHECKING

from fxdetect._lazy import lazy_exports

if TYPE_CHECKING:
    from fxdetect.views.channels import plot_recording
    from fxdetect.views.curves import plot_certainty, plot_operating_curves, plot_precision_recall
    from fxdetect.views.label_plots import plot_labellings, plot_windows
    from fxdetect.views.labelling import label
    from fxdetect.views.node_plots import plot_node
    from fxdetect.views.onsets import plot_onsets
    from fxdetect.views.report import write_report
    from fxdetect.views.seizure_plots import plot_feature, plot_features, plot_score

_HOMES = {
    "label": "labelling",
    "plot_certainty": "curves",
    "plot_feature": "seizure_plots",
    "plot_features": "seizure_plots",
    "plot_labellings": "label_plots",
    "plot_node": "node_plots",
    "plot_onsets": "onsets",
    "plot_operating_curves": "curves",
    "plot_precision_recall": "curves",
    "plot_recording": "channels",
    "plot_score": "seizure_plots",
    "plot_windows": "label_plots",
    "write_report": "report",
}

__all__ = [
    "label",
    "plot_certainty",
    "plot_feature",
    "plot_features",
    "plot_labellings",
    "plot_node",
    "plot_onsets",
    "plot_operating_curves",
    "plot_precision_recall",
    "plot_recording",
    "plot_score",
    "plot_windows",
    "write_report",
]
__getattr__ = lazy_exports(__name__, _HOMES)
