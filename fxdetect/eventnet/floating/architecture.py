"""The U-Net's layers as plain numbers, so that a model file can be checked without torch."""

from dataclasses import dataclass

from fxdetect.eventnet.settings import POOL

HEAD_KERNEL = 7

Shapes = dict[str, tuple[int, ...]]


@dataclass(frozen=True)
class Layer:
    """A convolution, batch norm and ELU, running at 1 / POOL**level of the input's rate."""

    level: int
    inputs: int
    outputs: int
    kernel: int
    separable: bool

    def shapes(self, name: str) -> Shapes:
        shapes: Shapes = {f"{name}.mix.weight": (self.outputs, self.inputs, 1, self.kernel)}
        if self.separable:
            shapes = {
                f"{name}.depthwise.weight": (self.inputs, 1, 1, self.kernel),
                f"{name}.mix.weight": (self.outputs, self.inputs, 1, 1),
            }
        parts = ("weight", "bias", "running_mean", "running_var")
        return shapes | {f"{name}.norm.{part}": (self.outputs,) for part in parts}


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """Width 64, depth 6 and an output stride of 16 is the paper's network for its simulated events."""

    width: int
    depth: int
    output_stride: int
    separable: bool = False

    @property
    def down(self) -> list[Layer]:
        layers, inputs = [], 1
        for level in range(self.depth):
            outputs = self.width if level else self.width // 2
            kernel = 5 if 0 < level == self.depth - 1 else _kernel(level)
            # With one input there is nothing to separate.
            layers.append(Layer(level, inputs, outputs, kernel, self.separable and inputs > 1))
            inputs = outputs
        return layers

    @property
    def up(self) -> list[Layer]:
        """From the level above the lowest to that of the output. Each also takes its level's skip."""
        return [
            Layer(skip.level, self.width + skip.outputs, self.width, skip.kernel, self.separable)
            for skip in reversed(self.down[:-1])
            if POOL**skip.level >= self.output_stride
        ]

    @property
    def features(self) -> int:
        return (self.down + self.up)[-1].outputs

    @property
    def block(self) -> int:
        """The samples in one step of the lowest level. Inputs are whole blocks."""
        return int(POOL ** (self.depth - 1))

    @property
    def context(self) -> int:
        """No sample further than this from an output step can change its features."""
        convolutions = sum(layer.kernel // 2 * POOL**layer.level for layer in self.down + self.up)
        return int(convolutions) + self.block

    def shapes(self, outputs: int) -> Shapes:
        """Of every stored tensor, for heads with that many outputs in all."""
        shapes: Shapes = {}
        for side, layers in (("down", self.down), ("up", self.up)):
            for i, layer in enumerate(layers):
                shapes |= layer.shapes(f"backbone.{side}.{i}")
        return shapes | {"heads.weight": (outputs, self.features, HEAD_KERNEL), "heads.bias": (outputs,)}


def _kernel(level: int) -> int:
    return 20 if level < 2 else 15 if level < 4 else 10
