"""Plots, the HTML report and the labelling window."""

from fxdetect._lazy import lazy_exports

_HOMES = {
    "label": "labelling",
    "plot_recording": "channels",
}

__all__ = ["label", "plot_recording"]
__getattr__ = lazy_exports(__name__, _HOMES)
