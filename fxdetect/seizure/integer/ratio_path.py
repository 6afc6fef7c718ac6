"""The ratio decision in the data path: from each feature's value to the score.

A logarithm is the position of the value's leading one, plus a table's entry for the bits after it. It is
taken of the value's integer. The scale of that is a constant, which the baseline takes away again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Constant
from fxdetect.datapath.parameters import Parameter
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits
from fxdetect.seizure.integer.context import ONE_LANE, PathContext
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.settings import MUSCLE, TOTAL_POWER

LOG_TABLE = "ratio.log2"
MAX_LOG_BITS = 12
DAMPING_SHIFT = 2  # rise - (rise >> this), while a channel whose level is not 0 does not count
_LOG_ADDITIONS = 16  # to find the leading one, and look up the rest


@dataclass(frozen=True, kw_only=True)
class LogNodes:
    """A feature from its value to its logarithm."""

    floor: Parameter  # in the value's LSB, and at least 1
    floored: Interval
    log: Conversion


@dataclass(frozen=True, kw_only=True)
class VetoNodes:
    """It is up when muscle << muscle_shift > (total x share) << total_shift, each summed over channels."""

    share: Constant
    muscle_shift: int
    total_shift: int


class RatioPath:
    detects = "the score has passed the threshold, and is still over the release level"

    def __init__(self, context: PathContext) -> None:
        self._context = context
        self.weights = context.weights()
        self.log_bits = context.formats.bits(LOG_TABLE)  # that index the table, and of each entry's fraction
        self.log_table = self._log_table()
        self.cells: dict[str, LogNodes] = {}

    @property
    def response_steps(self) -> int:
        """How long the score takes to follow the features."""
        return 2 << self._context.timing.smoothing_shift

    @property
    def parameters(self) -> list[Parameter]:
        each = [(cell.floor, self.weights[name]) for name, cell in self.cells.items()]
        return [*(parameter for some in each for parameter in some), self.bias, self.release]

    def add_feature(self, feature: FeaturePath) -> None:
        depends_on, lay_out = (feature.value, self.log_table), partial(self._log, feature)
        self.cells[feature.name] = self._context.builder.part(feature.name, depends_on, lay_out)

    def lay_out_score(self, features: Sequence[FeaturePath]) -> Conversion:
        context, builder = self._context, self._context.builder
        self.level = self._level(features)
        self.block, self.total = context.blocks("ratio", self.level.node)
        self.baseline = self._baseline()
        self.veto = self._veto(features) if context.model.settings.muscle_veto else None
        self.evidence = self._evidence()

        # smoothed += evidence - (smoothed >> shift) is monotonic in both, so it never leaves this range.
        shift, evidence = context.timing.smoothing_shift, self.evidence.node
        self.smoothed = (evidence.range << shift) + Interval(0, (1 << shift) - 1)
        require_64_bits("score", "its update", self.smoothed + evidence.range)
        builder.keep("score", (self.smoothed | ZERO).bits, 1)
        about = f"moves 1/{1 << shift} of the way to the evidence in each step"
        fraction = evidence.format.fraction + shift
        score = builder.convert(
            "score", about, self.smoothed, fraction, context.each_window, ONE_LANE, additions=3
        )
        self.release = context.score_level("release", context.model.release, score.node)
        builder.keep("detection", 1, 1)
        return score

    def _log_table(self) -> tuple[int, ...]:
        if not 1 <= self.log_bits <= MAX_LOG_BITS:
            raise NodeError(LOG_TABLE, f"must have from 1 to {MAX_LOG_BITS} bits")
        size = 1 << self.log_bits
        # Each entry serves a stretch of values, so it is taken at the middle.
        ideal = np.minimum(np.log2(1 + (np.arange(size) + 0.5) / size), 1 - 1 / size)
        table = self._context.formats.constant(LOG_TABLE, np.rint(ideal * size) / size)
        if table.signed or table.fraction != self.log_bits:
            raise NodeError(LOG_TABLE, "must be unsigned, with a fraction length equal to its bits")
        return table.values

    def _log(self, feature: FeaturePath) -> LogNodes:
        context, name, value = self._context, feature.name, feature.value
        fraction = value.format.fraction
        rounded = np.ldexp(np.maximum(np.rint(np.ldexp(feature.floors, fraction)), 1), -fraction)
        constant = context.formats.parameter(f"{name}.floor", rounded, scale=feature.terms, fraction=fraction)
        floor = Parameter.of(f"{name}.floor", constant, fraction, math.ceil)
        if floor.range.lo < 1:
            raise NodeError(floor.name, "must be above 0, since its logarithm is taken")
        floored = Interval(max(value.range.lo, floor.range.lo), max(value.range.hi, floor.range.hi))
        require_64_bits(floor.name, "its value", floored)
        leading_one = Interval(floored.lo.bit_length() - 1, floored.hi.bit_length() - 1)
        log = context.builder.convert(
            f"{name}.log",
            "log2 of the value's integer, or of the floor's",
            (leading_one << self.log_bits) + Interval.around(self.log_table),
            self.log_bits,
            context.each_window,
            value.lanes,
            additions=_LOG_ADDITIONS,
        )
        return LogNodes(floor=floor, floored=floored, log=log)

    def _level(self, features: Sequence[FeaturePath]) -> Conversion:
        context, logs = self._context, {f.name: self.cells[f.name].log.node for f in features}
        shared = max(log.format.fraction for log in logs.values())
        self.log_shifts = {name: shared - log.format.fraction for name, log in logs.items()}
        sums = [ZERO] * len(context.channels)
        self.level_parts = ZERO  # holds every operand, product and partial sum
        for feature in features:
            require_64_bits(logs[feature.name].name, "its value", ZERO, self.log_shifts[feature.name])
            log = logs[feature.name].range << self.log_shifts[feature.name]
            for row, weight in zip(feature.rows, self.weights[feature.name].ranges, strict=True):
                sums[row] += log * weight
                self.level_parts |= log | weight | log * weight | sums[row]
        require_64_bits("ratio.level", "a part of its sum", self.level_parts)
        return context.builder.convert(
            "ratio.level",
            "sum of weight x logarithm over the channel's cells",
            Interval(min(each.lo for each in sums), max(each.hi for each in sums)),
            shared + self.weights[features[0].name].fraction,
            context.each_window,
            context.lanes(context.channels),
            products=[(log.format.bits, self.weights[name].range.bits) for name, log in logs.items()],
            additions=len(features),
        )

    def _baseline(self) -> Conversion:
        context, level, block = self._context, self.level.node, self.block.node
        self.reciprocal = context.formats.constant("ratio.mean", 1 / context.timing.baseline_steps)
        require_64_bits("ratio.baseline", "its sum", self.total | self.reciprocal.range)
        baseline = context.builder.convert(
            "ratio.baseline",
            f"mean level over the {context.timing.baseline_blocks} oldest blocks",
            self.total * self.reciprocal.range,
            block.format.fraction + self.reciprocal.fraction,
            context.each_block,
            level.lanes,
            like=level.format,
            products=[(self.total.bits, self.reciprocal.bits)],
            additions=context.timing.baseline_blocks,
        )
        context.builder.keep("ratio.baseline", baseline.node.format.bits, len(level.lanes))
        return baseline

    def _veto(self, features: Sequence[FeaturePath]) -> VetoNodes:
        context, channels = self._context, len(self._context.model.acquisition.channels)
        values = {f.name: f.value for f in features if len(f.channels) == channels}
        if not {MUSCLE, TOTAL_POWER} <= values.keys():
            raise NodeError("ratio.veto", f"needs the cells {MUSCLE} and {TOTAL_POWER} of every channel")
        muscle, total = values[MUSCLE], values[TOTAL_POWER]
        share = context.formats.constant("ratio.veto.share", context.model.settings.veto_share)
        # The values are sums and the model compares means. Each half-band halves the terms in muscle's sum.
        halvings = context.model.chain.depth(MUSCLE)
        gap = total.format.fraction + share.fraction - muscle.format.fraction + halvings
        muscle_shift, total_shift = max(gap, 0), max(-gap, 0)
        totals = (total.range | ZERO) * channels
        sides = ((muscle.range | ZERO) * channels, muscle_shift), (totals * share.range | totals, total_shift)
        for values_of_side, shift in sides:
            require_64_bits("ratio.veto", "its comparison", values_of_side | share.range, -shift)
        about = "muscle has too large a share of the power"
        flag = context.builder.flag("ratio.veto", about, context.each_window, ONE_LANE)
        compared = (sides[0][0] << muscle_shift) | (sides[1][0] << total_shift)
        context.builder.operate(
            flag, compared, products=[(totals.bits, share.bits)], additions=2 * channels + 2
        )
        return VetoNodes(share=share, muscle_shift=muscle_shift, total_shift=total_shift)

    def _evidence(self) -> Conversion:
        context, level, baseline = self._context, self.level.node, self.baseline.node
        shared = max(level.format.fraction, baseline.format.fraction)
        self.level_shift, self.baseline_shift = (
            shared - level.format.fraction,
            shared - baseline.format.fraction,
        )
        require_64_bits(
            "ratio.evidence", "a part of its sum", ZERO, max(self.level_shift, self.baseline_shift)
        )
        self.bias = Parameter.of(
            "bias", context.formats.parameter("bias", context.model.bias, fraction=shared), shared
        )
        levels, baselines = level.range << self.level_shift, baseline.range << self.baseline_shift
        channels = len(level.lanes)
        # Damping moves the sum toward 0, so the range holds that too.
        rise = ((levels - baselines) | ZERO) * channels
        exact = self.bias.range + rise
        self.evidence_parts = exact | levels | baselines | rise | self.bias.range
        require_64_bits("ratio.evidence", "a part of its sum", self.evidence_parts)
        return context.builder.convert(
            "ratio.evidence",
            "bias + the channels' level - baseline; 3/4 of that while one is left out",
            exact | ZERO if self.veto else exact,
            shared,
            context.each_window,
            ONE_LANE,
            additions=2 * channels,
        )
