"""The vote in the data path: from each feature's value to the score.

Nothing is divided. A block is a sum of values, the baseline a sum of blocks, and the factor takes up the
number of values in the baseline.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fxdetect._util.cache import hashed_once
from fxdetect.datapath.conversion import Conversion, word_width
from fxdetect.datapath.parameters import Parameter
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import require_64_bits
from fxdetect.seizure.integer.context import ONE_LANE, PathContext
from fxdetect.seizure.integer.feature_path import FeaturePath


@hashed_once
@dataclass(frozen=True, kw_only=True)
class FlagNodes:
    """A feature from its value to its flag."""

    block: Conversion
    total: Interval  # of the oldest blocks, before the floor and after it
    floor: Parameter  # in the blocks' LSB, rounded up
    baseline: Conversion
    factor: Parameter
    limit: Conversion
    value_shift: int  # to the fraction length at which value and limit are compared
    limit_shift: int
    compare_width: int


class VotePath:
    detects = "the score is over the threshold"

    def __init__(self, context: PathContext) -> None:
        self._context = context
        self.weights = context.weights()  # at the fraction length of the score's exact sum
        self.confirm = context.steps("confirm", context.timing.n_above)
        self.cells: dict[str, FlagNodes] = {}

    @property
    def confirms(self) -> bool:
        """Whether runs have to be counted."""
        return self.confirm.range.hi > 1

    @property
    def response_steps(self) -> int:
        """How long the score takes to follow the features."""
        return self.confirm.values[0]

    @property
    def parameters(self) -> list[Parameter]:
        each = [(cell.floor, cell.factor, self.weights[name]) for name, cell in self.cells.items()]
        return [*(parameter for some in each for parameter in some), self.confirm]

    def add_feature(self, feature: FeaturePath) -> None:
        lay_out = partial(self._flag, feature)
        self.cells[feature.name] = self._context.builder.part(feature.name, feature.value, lay_out)

    def lay_out_score(self, features: Sequence[FeaturePath]) -> Conversion:
        context = self._context
        each = [weight | ZERO for feature in features for weight in self.weights[feature.name].ranges]
        return context.builder.convert(
            "score",
            "sum of the weights of the confirmed flags",
            sum(each, ZERO),
            self.weights[features[0].name].fraction,
            context.each_window,
            ONE_LANE,
            additions=len(each),
        )

    def _flag(self, feature: FeaturePath) -> FlagNodes:
        context, name, value = self._context, feature.name, feature.value
        builder, model, timing, lanes = context.builder, context.model, context.timing, value.lanes
        block, total = context.blocks(name, value)

        fraction, count = block.node.format.fraction, timing.baseline_steps
        rounded_up = np.ldexp(np.ceil(np.ldexp(feature.floors * count, fraction)), -fraction)
        scale = feature.terms * count
        constant = context.formats.parameter(f"{name}.floor", rounded_up, scale=scale, fraction=fraction)
        floor = Parameter.of(f"{name}.floor", constant, fraction, math.ceil)
        require_64_bits(f"{name}.baseline", "its sum", total | floor.range)
        floored = Interval(max(total.lo, floor.range.lo), max(total.hi, floor.range.hi))
        if model.settings.guard:
            floored |= ZERO
        about = f"sum of the {timing.baseline_blocks} oldest blocks, or the floor"
        baseline = builder.convert(
            f"{name}.baseline",
            about,
            floored,
            fraction,
            context.each_block,
            lanes,
            additions=timing.baseline_blocks,
        )

        constant = context.formats.parameter(
            f"{name}.factor", model.factors[feature.cells] / count, scale=1 / count
        )
        factor = Parameter.of(f"{name}.factor", constant)
        require_64_bits(f"{name}.limit", "its factor", factor.range)
        limit = builder.convert(
            f"{name}.limit",
            f"baseline x factor; the factor includes 1/{count}",
            baseline.node.range * factor.range,
            baseline.node.format.fraction + factor.fraction,
            context.each_block,
            lanes,
            products=[(baseline.node.format.bits, constant.bits)],
        )
        builder.keep(limit.node.name, limit.node.format.bits, len(lanes))

        shared = max(value.format.fraction, limit.node.format.fraction)
        value_shift, limit_shift = shared - value.format.fraction, shared - limit.node.format.fraction
        require_64_bits(name, "its comparison with the limit", value.range, -value_shift)
        require_64_bits(limit.node.name, "its comparison with the value", limit.node.range, -limit_shift)
        compared = (value.range << value_shift) | (limit.node.range << limit_shift)
        builder.operate(value, compared, additions=2)

        builder.flag(f"{name}.flag", "the value is over its limit", context.each_window, lanes)
        builder.flag(f"{name}.confirmed", "a flag whose run is long enough", context.each_window, lanes)
        if self.confirms:
            builder.keep(f"{name}.run", self.confirm.range.bits, len(lanes))
            builder.keep(f"{name}.gap", timing.n_below.bit_length(), len(lanes))
        return FlagNodes(
            block=block,
            total=total | floored,
            floor=floor,
            baseline=baseline,
            factor=factor,
            limit=limit,
            value_shift=value_shift,
            limit_shift=limit_shift,
            compare_width=word_width(compared, Interval(0, 1) << max(value_shift, limit_shift)),
        )
