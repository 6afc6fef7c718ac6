"""What every part of the seizure detector's data path is laid out on."""

import math
from collections.abc import Mapping, Sequence

from fxdetect.datapath.builder import PathBuilder
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.format_sources import Formats
from fxdetect.datapath.nodes import Clock, Node
from fxdetect.datapath.parameters import Parameter
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits
from fxdetect.seizure.floating.parameters import Feature, SeizureParameters

# For each feature that is computed, the positions of the channels that compute it.
CellChannels = Mapping[str, tuple[int, ...]]

ONE_LANE = ("",)


class PathContext:
    def __init__(self, model: SeizureParameters, cells: CellChannels, formats: Formats) -> None:
        self.model, self.timing, self.cells, self.formats = model, model.timing, cells, formats
        self.channels = tuple(sorted({channel for some in cells.values() for channel in some}))
        self.builder = PathBuilder(
            formats, model.acquisition, self.lanes(self.channels), blanks=model.settings.guard
        )
        step, window = self.timing.step, self.timing.window
        block = step * self.timing.block_steps
        self.each_step = Clock("step", step, step - 1)
        self.each_window = Clock("window", step, window - 1)
        self.each_block = Clock("block", block, window - step + block - 1)

    @property
    def used(self) -> list[tuple[int, Feature]]:
        """The features that are computed, each with its place among the model's."""
        return [(i, feature) for i, feature in enumerate(self.model.features) if feature.name in self.cells]

    def lanes(self, channels: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.model.acquisition.channels[channel].name for channel in channels)

    def weights(self) -> dict[str, Parameter]:
        """Each feature's share of the one constant `weight`."""
        ideal = [self.model.weights[channel, i] for i, f in self.used for channel in self.cells[f.name]]
        everything = Parameter.of("weight", self.formats.parameter("weight", ideal))
        shares, start = {}, 0
        for _, feature in self.used:
            stop = start + len(self.cells[feature.name])
            shares[feature.name] = everything.part(f"{feature.name}.weight", start, stop)
            start = stop
        return shares

    def steps(self, name: str, count: int) -> Parameter:
        """A time in steps. Only a programmable design has a constant for it."""
        if not self.formats.programmable:
            return Parameter(name=name, values=(count,), fraction=0, limits=None)
        steps = Parameter.of(name, self.formats.parameter(name, count, fraction=0))
        if steps.fraction or steps.range.lo < 1 or steps.range.bits > 31:
            raise NodeError(name, "counts steps, so it must be whole, with limits from 1 to 2^31 - 1")
        return steps

    def score_level(self, name: str, level: float, score: Node) -> Parameter:
        """A level that the score is compared with, at the score's fraction length."""
        fraction = score.format.fraction
        # An integer is over a number exactly when it is over that number's floor.
        rounded_down = math.ldexp(math.floor(math.ldexp(level, fraction)), -fraction)
        parameter = Parameter.of(
            name, self.formats.parameter(name, rounded_down, fraction=fraction), fraction
        )
        require_64_bits(name, "its value at the score's fraction", parameter.range)
        return parameter

    def blocks(self, name: str, value: Node) -> tuple[Conversion, Interval]:
        """The node `name`.block, which sums a value over a block, and the sum of the oldest of those."""
        builder, timing, lanes = self.builder, self.timing, value.lanes
        running = (value.range | ZERO) * timing.block_steps
        about = f"sum of {timing.block_steps} values"
        block = builder.convert(
            f"{name}.block", about, running, value.format.fraction, self.each_block, lanes
        )
        builder.operate(block.node, running, additions=1, clock=self.each_window)
        builder.keep(f"{name}.block_sum", running.bits, len(lanes))
        # The oldest block is last used at the moment that a new one ends, so it needs no place.
        builder.keep(f"{name}.block", block.node.format.bits, len(lanes) * (timing.kept_blocks - 1))
        return block, (block.node.range | ZERO) * timing.baseline_blocks
