"""The trained event network. It loads, validates and saves without torch; only running it needs torch."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.schema import require_between
from fxdetect.detector.base import Detection, Model
from fxdetect.errors import InputError, option
from fxdetect.eventnet.floating import streaming
from fxdetect.eventnet.floating.architecture import Architecture
from fxdetect.eventnet.floating.decoding import Reader
from fxdetect.eventnet.floating.extra import require_torch
from fxdetect.eventnet.floating.lanes import lanes
from fxdetect.eventnet.floating.weights import StoredTensor, check_weights
from fxdetect.eventnet.settings import EventNetSettings
from fxdetect.events import Event
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.channels import find_channel
from fxdetect.signals.recording import Recording

if TYPE_CHECKING:
    from fxdetect.eventnet.floating.network import Network

_CHOSEN = ("classes", "output_stride", "highpass_hz", "max_duration_s")
_MAX_PIECE_VALUES = 1 << 31
_MAX_SMOOTHING_STEPS = 1 << 20


@dataclass(frozen=True, kw_only=True)
class History:
    """How training went: the mean losses of each epoch. Without validation, its list is empty."""

    training_loss: tuple[float, ...] = ()
    validation_loss: tuple[float, ...] = ()
    kept_epoch: int = 0  # counted from 1
    validation_f1: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class EventNetModel(Model):
    """A trained network, from `train` or `load`. It sees (high-passed counts - `offsets`) / `scales`.

    Args:
        acquisition: The rate and the channels that it takes.
        settings: With the choices that training made spelled out.
        threshold: Events with a confidence above this, from 0 to 1, are reported.
        offsets: One for each channel, in ADC counts.
        scales: One for each channel, in ADC counts.
        history: How the training went.
        backbone: `unet`, or `custom` for a module of your own, which needs `with_backbone`.
        weights: The network's tensors, by name.

    Raises InputError if a value is out of range, or the weights do not fit the settings.
    """

    kind: ClassVar[str] = "eventnet"

    acquisition: Acquisition
    settings: EventNetSettings
    threshold: float
    offsets: FloatArray
    scales: FloatArray
    history: History = field(default_factory=History)
    backbone: Literal["unet", "custom"] = "unet"
    weights: Mapping[str, StoredTensor] = field(repr=False)
    _custom: Any = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in _CHOSEN + (("depth",) if self.backbone == "unet" else ()):
            if getattr(self.settings, name) is None:
                raise InputError(f"settings.{name} is missing; a trained model states it")
        check_rate(self.settings, self.acquisition.fs)
        require_between("threshold", self.threshold, 0, 1)
        channels = len(self.acquisition.channels)
        for name, low in (("offsets", -1e12), ("scales", 1e-12)):
            values = np.array(getattr(self, name), dtype=np.float64)
            if values.shape != (channels,) or not ((low <= values) & (values <= 1e12)).all():
                raise InputError(f"{name} must be {channels} numbers, one a channel, from {low:g} to 1e+12")
            object.__setattr__(self, name, values)
        if self.backbone == "unet":
            outputs = head_count(self.settings) * len(self.classes)
            check_weights(self.weights, architecture_of(self.settings).shapes(outputs))

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.settings.classes or ())

    @property
    def step_s(self) -> float:
        """The time from one output step to the next."""
        return (self.settings.output_stride or 1) / self.acquisition.fs

    @property
    def parameters(self) -> int:
        """The number of values stored, batch norm's included."""
        return sum(int(np.prod(tensor.shape)) for tensor in self.weights.values())

    def with_backbone(self, backbone: Any) -> "EventNetModel":
        """Give a loaded model its own `backbone` again: a function that makes the module, as for `train`.

        Returns a model that can run. Raises InputError if this one has the built-in U-Net, or its weights do
        not fit the module.
        """
        if self.backbone != "custom":
            raise InputError("this model has the built-in U-Net, and takes no other backbone")
        model = replace(self)
        object.__setattr__(model, "_custom", backbone)
        model.network()
        return model

    def own_backbone(self) -> Any:
        """What `with_backbone` was given; None for the built-in U-Net."""
        if self.backbone == "custom" and self._custom is None:
            raise InputError(
                "this model was trained with a backbone of your own, whose code no file holds; "
                "load it in Python and call with_backbone"
            )
        return self._custom

    def network(self) -> "Network":
        """A new torch module with these weights, in eval mode on the CPU."""
        require_torch()
        import torch

        # Making a module draws first weights, which must not disturb the caller's random numbers.
        with torch.random.fork_rng(devices=[]):
            network = new_network(self.settings, self.own_backbone())
        check_weights(self.weights, {name: array.shape for name, array in network.arrays().items()})
        network.restore({name: tensor.array() for name, tensor in self.weights.items()})
        return network.eval()

    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        """Find the events in the `recording`. Without `trace`, nothing is kept per step, and `time` is empty.

        Returns `.events`, `.time` in seconds, and `.traces`. The traces are `centre` and `duration` (in
        seconds), or the epoch method's `probability`, each steps x classes. `features` holds the same, steps
        x classes x signals. With `by_channel`, each has an axis of channels after the steps.

        Raises InputError if torch is missing, or the recording does not suit the model.
        """
        network, by_channel = self.network(), self.settings.by_channel
        events, kept = list[Event](), []
        for lane in self.lanes(recording):
            signals: Iterable[FloatArray] = self.signals(network, lane)
            if trace:
                kept.append(np.concatenate(signals := list(signals), axis=-1).T)
            named = tuple(lane.channel_names) if by_channel else ()
            events += [replace(e, channels=named) for e in self.reader(lane).events(signals, self.threshold)]
        found = tuple(sorted(events, key=lambda event: event.onset))
        if not kept:
            return Detection(found, np.empty(0))
        features = np.stack(kept, axis=1) if by_channel else kept[0]
        traces = {"probability": features[..., 0]}
        if self.settings.method == "event":
            features[..., 1] *= self.settings.max_duration_s or 0.0
            traces = {"centre": features[..., 0], "duration": features[..., 1]}
        time = recording.start_s + (np.arange(len(features)) + 0.5) * self.step_s
        return Detection(found, time, traces | {"features": features})

    def lanes(self, recording: Recording) -> list[Recording]:
        return lanes([recording], self.acquisition, self.settings)

    def signals(self, network: "Network", recording: Recording) -> Iterator[FloatArray]:
        """The outputs on one of the `lanes`, heads x classes x steps in [0, 1], a piece at a time."""
        from scipy.special import expit

        acquisition, rows = self.acquisition, slice(None)
        if self.settings.by_channel:
            row = find_channel(acquisition.channel_names, recording.channel_names[0], "the model")
            rows = slice(row, row + 1)
            acquisition = replace(acquisition, channels=acquisition.channels[rows])
        size, margin = streaming.piece_sizes(network)
        samples = min(size + 2 * margin, recording.n_samples)
        if samples * (self.settings.width + 2 * len(acquisition.channels)) > _MAX_PIECE_VALUES:
            raise InputError(
                f"{recording}: the network needs {samples} samples of it at once, which would take over "
                f"16 GB; give a shorter {option('span', of='read_recording')}, or train with less "
                f"{option('depth')} or {option('width')}"
            )
        counts = acquisition.blocks(recording)
        filtered = streaming.highpassed(counts, self.settings.highpass_hz or 0.0, self.acquisition.fs)
        scaled = ((block - self.offsets[rows, None]) / self.scales[rows, None] for block in filtered)
        for logits in streaming.logits(network, scaled):
            if not np.isfinite(logits).all():
                raise InputError(f"{recording}: the network overflows on it; check the model's weights")
            yield expit(logits.astype(np.float64))

    def reader(self, recording: Recording) -> Reader:
        return Reader(
            settings=self.settings, step_s=self.step_s, start_s=recording.start_s, end_s=recording.end_s
        )


def head_count(settings: EventNetSettings) -> int:
    return 2 if settings.method == "event" else 1


def architecture_of(settings: EventNetSettings) -> Architecture:
    assert settings.depth and settings.output_stride
    return Architecture(
        width=settings.width,
        depth=settings.depth,
        output_stride=settings.output_stride,
        separable=settings.separable,
    )


def new_network(settings: EventNetSettings, backbone: Any = None) -> "Network":
    """With weights drawn from torch's generator. `backbone` makes a module to use in the U-Net's place."""
    from fxdetect.eventnet.floating.network import Network, UNet

    module = UNet(architecture_of(settings)) if backbone is None else backbone()
    network = Network(module, head_count(settings), len(settings.classes or ()))
    if network.stride != settings.output_stride:
        raise InputError(
            f"the backbone has a stride of {network.stride}, and {option('output_stride')} is "
            f"{settings.output_stride}"
        )
    return network


def check_rate(settings: EventNetSettings, fs: float) -> None:
    if settings.highpass_hz and not 1e-12 * fs < settings.highpass_hz < fs / 2:
        raise InputError(
            f"a high-pass at {settings.highpass_hz:g} Hz does not fit a rate of {fs:g} Hz; "
            f"set {option('highpass_hz')} below half the rate, or to 0 for none"
        )
    steps = settings.smoothing_s * fs / (settings.output_stride or 1)
    if settings.method == "epoch" and steps > _MAX_SMOOTHING_STEPS:
        raise InputError(
            f"{option('smoothing_s')} is {steps:.0f} steps, and the limit is {_MAX_SMOOTHING_STEPS}; lower it"
        )
