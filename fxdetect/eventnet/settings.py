"""What a user may choose about the event network, in seconds and hertz."""

from dataclasses import dataclass
from typing import Literal, get_args

from fxdetect._util.docstrings import lists_fields
from fxdetect._util.schema import require_between, setting
from fxdetect.errors import InputError, option

Postprocessing = Literal["none", "median", "morphology"]

POOL = 4  # each level of the U-Net runs at this fraction of the rate above it
MAX_DEPTH = 10
MAX_CLASSES = 64
MAX_SECONDS = 86_400.0

_RANGES = {
    "width": (2, 256),
    "depth": (1, MAX_DEPTH),
    "highpass_hz": (0, 1e6),
    "max_duration_s": (1e-7, MAX_SECONDS),
    "instant_s": (1e-7, MAX_SECONDS),
    "threshold": (0, 1),
    "highest": (1, 10**7),
    "smoothing_s": (0, 3600),
    "iou_threshold": (0, 1),
    "validation_share": (0, 0.5),
    "segment_s": (1e-6, 10 * MAX_SECONDS),
    "batch_size": (2, 4096),
    "batches": (1, 10**6),
    "epochs": (1, 10**5),
    "patience": (1, 10**5),
    "learning_rate": (1e-8, 1),
    "seed": (0, 2**32 - 1),
}


@lists_fields
@dataclass(frozen=True, kw_only=True)
class EventNetSettings:
    """The network's structure, its decoding and its training. What is None is chosen from the events."""

    classes: tuple[str, ...] | None = setting(None, "Event labels to detect. Default: all but bckg.")
    by_channel: bool = setting(False, "Find events on each channel alone, and name the channel in each.")
    width: int = setting(16, "Filters in each layer; the first has half as many.")
    depth: int | None = setting(
        None, "Levels of the U-Net, each at 1/4 of the rate above. Default: to span the longest event."
    )
    output_stride: int | None = setting(
        None, "Samples per output step: 1, 4, 16, 64... Default: to resolve the short events."
    )
    separable: bool = setting(False, "Use depthwise-separable convolutions, which have fewer weights.")
    highpass_hz: float | None = setting(
        None, "Edge of the filter that removes offset and drift; 0 is off. Default: 0.1 / the longest event."
    )
    max_duration_s: float | None = setting(
        None, "The longest event that can be reported. Default: the longest in training."
    )
    instant_s: float = setting(0.2, "Length given to events that have none, such as beat marks.")
    threshold: float | None = setting(
        None, "Report what has a confidence above this. Default: the best F1 in validation."
    )
    highest: int | None = setting(
        None, "Report this many events a recording, the most confident, whatever the threshold."
    )
    suppress_overlaps: bool = setting(True, "Drop the weaker of two events whose IoU is over 0.5.")
    method: Literal["event", "epoch"] = setting(
        "event", "Predict centres and durations, or classify every step (epoch)."
    )
    postprocessing: Literal["none", "median", "morphology"] = setting(
        "none", "How the epoch method tidies its decisions."
    )
    smoothing_s: float = setting(1.0, "Length of that median filter, or of that closing and opening.")
    iou_threshold: float = setting(0.5, "The IoU that makes a hit, in validation and evaluation.")
    validation_share: float = setting(0.2, "Share of the events, the last ones, held out for validation.")
    segment_s: float | None = setting(
        None,
        "Length of a training example. Default: 16 steps of the lowest level, or 4 of the longest event.",
    )
    batch_size: int | None = setting(None, "Examples in a batch. Default: 16, or fewer if they are large.")
    batches: int | None = setting(None, "Batches in an epoch. Default: 20 to 200, by the amount of data.")
    epochs: int = setting(30, "The most epochs to train for.")
    patience: int = setting(8, "Stop after this many epochs without a lower validation loss.")
    learning_rate: float = setting(0.003, "Adam's highest learning rate.")
    seed: int = setting(0, "Seed for the first weights and the choice of examples.")

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            require_between(name, getattr(self, name), low, high)
        self._check_classes()
        self._check_method()
        strides = [POOL**level for level in range(self.depth or MAX_DEPTH)]
        if self.output_stride is not None and self.output_stride not in strides:
            raise InputError(
                f"{option('output_stride')} must be the step of one of the {len(strides)} levels "
                f"({', '.join(map(str, strides))}), not {self.output_stride}"
            )

    def _check_classes(self) -> None:
        if self.classes is None:
            return
        if isinstance(self.classes, str) or not 1 <= len(self.classes) <= MAX_CLASSES:
            raise InputError(f"{option('classes')} must be a list of 1 to {MAX_CLASSES} labels")
        if len({folded(label) for label in self.classes}) < len(self.classes):
            raise InputError(f"{option('classes')} names a label twice; name each once")

    def _check_method(self) -> None:
        for name, choices in (("method", ("event", "epoch")), ("postprocessing", get_args(Postprocessing))):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{option(name, otherwise=name)} must be one of {', '.join(choices)}, not "
                    f"{getattr(self, name)!r}"
                )
        if self.method == "event" and self.postprocessing != "none":
            raise InputError(
                f"{option('postprocessing')} belongs to the epoch method; "
                f"give {option('method', 'epoch')} too"
            )
        if self.method == "epoch" and self.highest is not None:
            raise InputError(
                f"{option('highest')} belongs to the event method; "
                f"give the epoch method a {option('threshold')}"
            )
        if self.highest is not None and self.threshold is not None:
            raise InputError(
                f"{option('highest')} and {option('threshold')} each choose the events to report; "
                "give only one"
            )


def folded(label: str) -> str:
    """Labels that differ only in case or outer spaces are one class."""
    return label.strip().casefold()
