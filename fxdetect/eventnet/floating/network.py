"""The U-Net and its heads. Every layer has a usual 8-bit form: see docs/reference/eventnet.md."""

import math
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from fxdetect.errors import InputError
from fxdetect.eventnet.floating.architecture import HEAD_KERNEL, Architecture, Layer
from fxdetect.eventnet.settings import POOL

_FIRST_CONFIDENCE = 0.02  # events are rare, and a start at 0.5 spends the first epochs learning that


class SameLength(nn.Conv2d):
    """A convolution along time, without bias, that keeps the length for even kernels too."""

    def __init__(self, inputs: int, outputs: int, kernel: int, groups: int = 1) -> None:
        super().__init__(inputs, outputs, (1, kernel), padding=(0, kernel // 2), groups=groups, bias=False)

    def forward(self, input: Tensor) -> Tensor:
        return _filters_last(super().forward(input)[..., : input.shape[-1]])


def _filters_last(features: Tensor) -> Tensor:
    """This layout trains faster on a CPU. Torch has it only for images, so signals are 1 pixel high."""
    return features.contiguous(memory_format=torch.channels_last)


def _stage(layer: Layer) -> nn.Sequential:
    parts: OrderedDict[str, nn.Module] = OrderedDict()
    if layer.separable:
        parts["depthwise"] = SameLength(layer.inputs, layer.inputs, layer.kernel, groups=layer.inputs)
    parts["mix"] = SameLength(layer.inputs, layer.outputs, 1 if layer.separable else layer.kernel)
    parts["norm"] = nn.BatchNorm2d(layer.outputs)
    parts["elu"] = nn.ELU()
    return nn.Sequential(parts)


class UNet(nn.Module):
    """Every channel passes through one encoder. The decoder sees their maximum at each level."""

    def __init__(self, architecture: Architecture) -> None:
        super().__init__()
        self.down = nn.ModuleList(map(_stage, architecture.down))
        self.up = nn.ModuleList(map(_stage, architecture.up))
        self.features = architecture.features
        self.stride = architecture.output_stride
        self.block = architecture.block
        self.context = architecture.context

    def forward(self, signal: Tensor) -> Tensor:
        # Batch norm learns from all channels at once. Afterwards, one at a time takes less memory.
        first, *others = [signal] if self.training else torch.split(signal, 1, dim=1)
        skips = self._encode(first)
        for channel in others:
            skips = [torch.maximum(*pair) for pair in zip(skips, self._encode(channel), strict=True)]
        features = skips.pop()
        for stage in self.up:
            repeated = functional.interpolate(features, scale_factor=(1, POOL))
            features = stage(_filters_last(torch.cat([repeated, skips.pop()], dim=1)))
        return features.squeeze(2)

    def _encode(self, signal: Tensor) -> list[Tensor]:
        batch, channels, samples = signal.shape
        # The permutation moves nothing, but tells torch that the one filter comes last.
        features, skips = signal.reshape(batch * channels, 1, samples, 1).permute(0, 3, 1, 2), []
        for level, stage in enumerate(self.down):
            features = stage(functional.max_pool2d(features, (1, POOL)) if level else features)
            if POOL**level >= self.stride:
                skips.append(features.unflatten(0, (batch, channels)).amax(1) if channels > 1 else features)
        return skips


class Network(nn.Module):
    """From batch x channels x samples to logits, batch x heads x classes x steps.

    The event method's heads are centre and duration. The epoch method has one.
    """

    def __init__(self, backbone: Any, heads: int, classes: int) -> None:
        super().__init__()
        features, self.stride, self.block, context = backbone_sizes(backbone)
        self.context = context + HEAD_KERNEL // 2 * self.stride
        self.backbone = backbone
        self.heads = nn.Conv1d(features, heads * classes, HEAD_KERNEL, padding=HEAD_KERNEL // 2)
        self._layout = (heads, classes)
        assert self.heads.bias is not None
        nn.init.constant_(self.heads.bias[:classes], math.log(_FIRST_CONFIDENCE / (1 - _FIRST_CONFIDENCE)))

    def forward(self, signal: Tensor) -> Tensor:
        features = self.backbone(signal)
        expected = (len(signal), self.heads.in_channels, signal.shape[-1] // self.stride)
        if features.shape != expected:
            raise InputError(
                f"the backbone returned the shape {tuple(features.shape)}, where its features and stride "
                f"promise {expected}"
            )
        logits: Tensor = self.heads(features).unflatten(1, self._layout)
        return logits

    def logits(self, signal: NDArray[np.float32]) -> NDArray[np.float32]:
        """As `forward`, for any length. The network must be in eval mode."""
        samples = signal.shape[-1]
        padded = np.pad(signal, ((0, 0), (0, 0), (0, -samples % self.block)))
        with torch.inference_mode():
            logits = self(torch.from_numpy(padded).to(self.heads.weight.device))
        return np.asarray(logits[..., : -(-samples // self.stride)].cpu().numpy())

    def arrays(self) -> dict[str, NDArray[np.float32]]:
        """A copy of everything learned."""
        return {
            name: tensor.to("cpu", torch.float32).numpy().copy()
            for name, tensor in self.state_dict().items()
            if not name.endswith("num_batches_tracked")
        }

    def restore(self, arrays: Mapping[str, NDArray[np.float32]]) -> None:
        self.load_state_dict({name: torch.tensor(array) for name, array in arrays.items()})


def backbone_sizes(backbone: Any) -> tuple[int, int, int, int]:
    """Its features, stride, block and context, checked."""
    sizes = [getattr(backbone, name, None) for name in ("features", "stride", "block", "context")]
    if isinstance(backbone, nn.Module) and all(isinstance(size, int) for size in sizes):
        features, stride, block, context = (int(size or 0) for size in sizes)
        if min(features, stride, block, context + 1) > 0 and block % stride == 0:
            return features, stride, block, context
    raise InputError(
        "a backbone is a torch module with the whole numbers features, stride, block (a multiple of the "
        "stride) and context"
    )
