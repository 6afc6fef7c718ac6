"""What can be drawn along with a feature."""

from collections.abc import Iterable

from fxdetect.errors import InputError

LAYERS = ("signal", "baseline", "threshold", "false-alarms", "missed")
USUAL_LAYERS = LAYERS[1:]


def check_layers(layers: Iterable[str]) -> None:
    for layer in layers:
        if layer not in LAYERS:
            raise InputError(f"there is no layer {layer!r} to show; choose from {', '.join(LAYERS)}")
