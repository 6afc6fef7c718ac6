"""The seizure detector's data path in integers: every node, and the proof of its range.

Nothing is divided. A feature is its window's sum, a block is a sum of those, the baseline a sum of blocks,
and the factor takes up the number of values in the baseline.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import assert_never

import numpy as np

from fxdetect.datapath.builder import PathBuilder
from fxdetect.datapath.conversion import Conversion, word_width
from fxdetect.datapath.format_sources import Formats
from fxdetect.datapath.nodes import SAMPLE, Clock, Constant, Node
from fxdetect.filters.quantised import BoundedSignal, IntegerSection, lay_out_cascade
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import require_64_bits
from fxdetect.seizure.feature_kinds import FeatureKind, KindName
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.parameters import BANDPASS, Feature

CellChannels = Mapping[str, tuple[int, ...]]


@dataclass(frozen=True, kw_only=True)
class SumNodes:
    """A feature from its filtered signal to its exact sums over one step."""

    kind: FeatureKind
    band: tuple[IntegerSection, ...]  # after the band-pass; empty for a feature of the band-pass itself
    signal: Node
    term: Conversion
    inner: Interval  # the sum of a step's other terms, at any point in the step
    edge: Interval


@dataclass(frozen=True, kw_only=True)
class WindowNodes:
    """A feature from its step sums to its value."""

    step: Conversion
    edge: Conversion | None
    step_shift: int  # to the fraction length that the two share
    edge_shift: int
    partial: Interval  # of a window that still lacks its last step
    value: Conversion


@dataclass(frozen=True, kw_only=True)
class BaselineNodes:
    """A feature from its value to its flag."""

    block: Conversion
    total: Interval  # of the oldest blocks, before the floor
    ideal_floors: tuple[float, ...]
    floors: tuple[int, ...]  # in the blocks' LSB, rounded up
    level: Conversion
    factor: Constant
    limit: Conversion
    value_shift: int  # to the fraction length at which value and limit are compared
    limit_shift: int
    compare_width: int


@dataclass(frozen=True, kw_only=True)
class FeaturePath:
    """One feature, on the channels that use it."""

    feature: Feature
    column: int  # among the model's features
    channels: tuple[int, ...]
    sums: SumNodes
    window: WindowNodes
    baseline: BaselineNodes
    weights: tuple[int, ...]  # at the fraction length of the score's exact sum

    @property
    def name(self) -> str:
        return self.feature.name


class DataPath:
    """Lays out a model's nodes for the given cells: for each feature, the channels that compute it."""

    def __init__(self, model: SeizureModel, cells: CellChannels, formats: Formats) -> None:
        self.model, self.timing = model, model.timing
        self.channels = tuple(sorted({channel for some in cells.values() for channel in some}))
        self.builder = PathBuilder(formats, model.acquisition, self._lanes(self.channels))
        step, window = self.timing.step, self.timing.step * self.timing.window_steps
        block = step * self.timing.block_steps
        self._each_step = Clock("step", step, step - 1)
        self._each_window = Clock("window", step, window - 1)
        self._each_block = Clock("block", block, window - step + block - 1)

        counts = BoundedSignal.arbitrary(self.builder.input)
        self.bandpass = self.builder.part(
            BANDPASS, (), partial(self._filter, BANDPASS, counts, self.channels)
        )
        used = [(i, feature) for i, feature in enumerate(model.features) if feature.name in cells]
        self.ideal_weights = np.concatenate([model.weights[cells[f.name], i] for i, f in used])
        self.weight = formats.constant("weight", self.ideal_weights)
        weights = iter(self.weight.values)
        features = []
        for column, feature in used:
            own = tuple(islice(weights, len(cells[feature.name])))
            lay_out = partial(self._feature, column, feature, cells[feature.name], own)
            features.append(self.builder.part(feature.name, (self.bandpass, own), lay_out))
        self.features = tuple(features)
        self.score, self.threshold = self._decision()
        self._count_shared_state()

    @property
    def filters(self) -> dict[str, tuple[IntegerSection, ...]]:
        """The band-pass, then the bands that are computed."""
        return {BANDPASS: self.bandpass} | {
            f.feature.filter: f.sums.band for f in self.features if f.sums.band
        }

    def _lanes(self, channels: tuple[int, ...]) -> tuple[str, ...]:
        return tuple(self.model.acquisition.channels[channel].name for channel in channels)

    def _filter(
        self, name: str, feed: BoundedSignal, channels: tuple[int, ...]
    ) -> tuple[IntegerSection, ...]:
        ideal = self.model.filters[name].sections
        return lay_out_cascade(
            self.builder, name, ideal, feed, self._lanes(channels), primed=name == BANDPASS
        )

    def _feature(
        self, column: int, feature: Feature, channels: tuple[int, ...], weights: tuple[int, ...]
    ) -> FeaturePath:
        name, lanes = feature.name, self._lanes(channels)
        sums = self._sums(feature, channels)
        window = self._window(name, sums)
        baseline = self._baseline(feature, column, channels, window.value.node)
        self.builder.flag(f"{name}.flag", "the value is over its limit", self._each_window, lanes)
        self.builder.flag(f"{name}.confirmed", "a flag whose run is long enough", self._each_window, lanes)
        if self.timing.n_above > 1:
            self.builder.keep(f"{name}.run", self.timing.n_above.bit_length(), len(lanes))
            self.builder.keep(f"{name}.gap", self.timing.n_below.bit_length(), len(lanes))
        return FeaturePath(
            feature=feature,
            column=column,
            channels=channels,
            sums=sums,
            window=window,
            baseline=baseline,
            weights=weights,
        )

    def _sums(self, feature: Feature, channels: tuple[int, ...]) -> SumNodes:
        name, lanes, builder = feature.name, self._lanes(channels), self.builder
        band = (
            ()
            if feature.filter == BANDPASS
            else self._filter(feature.filter, self.bandpass[-1].output, channels)
        )
        signal = (band or self.bandpass)[-1].node
        term = builder.convert(
            f"{name}.term",
            f"{feature.kind.formula} of {signal.name}",
            _term_range(feature.kind.name, signal.range | ZERO),
            signal.format.fraction * feature.exponent,
            SAMPLE,
            lanes,
            products=[(signal.format.bits, signal.format.bits)] * feature.kind.multiplies,
            additions=feature.kind.additions,
        )
        terms, edge_terms = term.node.range | ZERO, feature.kind.edge_terms
        inner, edge = terms * (self.timing.step - edge_terms), terms * edge_terms
        builder.keep(f"{name}.sum", inner.bits, len(lanes))
        builder.operate(term.node, inner, additions=1)
        return SumNodes(
            kind=feature.kind,
            band=band,
            signal=signal,
            term=term,
            inner=inner,
            edge=edge,
        )

    def _window(self, name: str, sums: SumNodes) -> WindowNodes:
        builder, steps = self.builder, self.timing.window_steps
        term, clock = sums.term.node, self._each_step
        fraction, lanes = term.format.fraction, term.lanes
        step = builder.convert(
            f"{name}.step", "sum of the terms inside a step", sums.inner, fraction, clock, lanes
        )
        edge, edge_shift, edges, shared = None, 0, ZERO, step.node.format.fraction
        if sums.kind.edge_terms and steps > 1:
            about = "sum of the terms that straddle the step's start"
            edge = builder.convert(
                f"{name}.edge", about, sums.edge, fraction, clock, lanes, like=step.node.format
            )
            builder.keep(f"{name}.edge", sums.edge.bits, len(lanes))
            shared = max(shared, edge.node.format.fraction)
            edge_shift = shared - edge.node.format.fraction
            edges = (edge.node.range | ZERO) << edge_shift
        step_shift = shared - step.node.format.fraction
        require_64_bits(name, "a part of its sum", ZERO, max(step_shift, edge_shift))
        inners = (step.node.range | ZERO) << step_shift
        unfinished = inners * (steps - 1) + edges * max(steps - 2, 0)
        builder.keep(f"{name}.partial", unfinished.bits, len(lanes) * (steps - 1))
        whole = inners * steps + edges * (steps - 1)
        value = builder.convert(
            name, "sum of the window's terms", whole, shared, self._each_window, lanes, additions=steps
        )
        return WindowNodes(
            step=step,
            edge=edge,
            step_shift=step_shift,
            edge_shift=edge_shift,
            partial=unfinished,
            value=value,
        )

    def _baseline(
        self, feature: Feature, column: int, channels: tuple[int, ...], value: Node
    ) -> BaselineNodes:
        builder, timing, clock = self.builder, self.timing, self._each_block
        name, lanes = feature.name, value.lanes
        running = (value.range | ZERO) * timing.block_steps
        about = f"sum of {timing.block_steps} values"
        block = builder.convert(f"{name}.block", about, running, value.format.fraction, clock, lanes)
        builder.operate(block.node, running, additions=1, clock=self._each_window)
        builder.keep(f"{name}.block_sum", running.bits, len(lanes))
        # The oldest block is last used at the moment that a new one ends, so it needs no place.
        builder.keep(f"{name}.block", block.node.format.bits, len(lanes) * (timing.kept_blocks - 1))

        fraction, count = block.node.format.fraction, timing.baseline_blocks * timing.block_steps
        in_counts = self.model.floors / self.model.unit_scales
        ideal = in_counts[channels, column] * self.model.terms_averaged(feature) * count
        rounded_up = np.ldexp(np.ceil(np.ldexp(ideal, fraction)), -fraction)
        floors = _rescaled_up(
            builder.formats.constant(f"{name}.floor", rounded_up, fraction=fraction), fraction
        )
        total = (block.node.range | ZERO) * timing.baseline_blocks
        require_64_bits(f"{name}.baseline", "its sum", total | Interval.around(floors))
        floored = Interval(max(total.lo, min(floors)), max(total.hi, *floors))
        about = f"sum of the {timing.baseline_blocks} oldest blocks, or the floor"
        level = builder.convert(
            f"{name}.baseline", about, floored, fraction, clock, lanes, additions=timing.baseline_blocks
        )

        factor = builder.formats.constant(f"{name}.factor", self.model.factors[channels, column] / count)
        require_64_bits(f"{name}.limit", "its factor", factor.range)
        limit = builder.convert(
            f"{name}.limit",
            f"baseline x factor; the factor includes 1/{count}",
            level.node.range * factor.range,
            level.node.format.fraction + factor.fraction,
            clock,
            lanes,
            products=[(level.node.format.bits, factor.bits)],
        )
        builder.keep(limit.node.name, limit.node.format.bits, len(lanes))

        shared = max(value.format.fraction, limit.node.format.fraction)
        value_shift, limit_shift = shared - value.format.fraction, shared - limit.node.format.fraction
        require_64_bits(name, "its comparison with the limit", value.range, -value_shift)
        require_64_bits(limit.node.name, "its comparison with the value", limit.node.range, -limit_shift)
        compared = (value.range << value_shift) | (limit.node.range << limit_shift)
        builder.operate(value, compared, additions=2)
        return BaselineNodes(
            block=block,
            total=total | floored,
            ideal_floors=tuple(ideal.tolist()),
            floors=floors,
            level=level,
            factor=factor,
            limit=limit,
            value_shift=value_shift,
            limit_shift=limit_shift,
            compare_width=word_width(compared, Interval(0, 1) << max(value_shift, limit_shift)),
        )

    def _decision(self) -> tuple[Conversion, int]:
        builder, clock = self.builder, self._each_window
        weights = self.weight.values
        exact = Interval(sum(w for w in weights if w < 0), sum(w for w in weights if w > 0))
        about = "sum of the weights of the confirmed flags"
        score = builder.convert(
            "score", about, exact, self.weight.fraction, clock, ("",), additions=len(weights)
        )
        fraction = score.node.format.fraction
        # An integer is over a number exactly when it is over that number's floor.
        rounded_down = math.ldexp(math.floor(math.ldexp(self.model.threshold, fraction)), -fraction)
        threshold = builder.formats.constant("threshold", rounded_down, fraction=fraction)
        level = math.floor(threshold.values[0] * Fraction(2) ** (fraction - threshold.fraction))
        require_64_bits("threshold", "its value at the score's fraction", Interval(level, level))
        builder.flag("detection", "the score is over the threshold", clock, ("",))
        builder.flag("alarm", "a detection with no alarm in the hold time before it", clock, ("",))
        return score, level

    def _count_shared_state(self) -> None:
        timing, keep = self.timing, self.builder.keep
        keep("input", self.builder.input.format.bits, 2 * len(self.channels))
        keep("sample_in_step", (timing.step - 1).bit_length(), 1)
        keep("steps_seen", (timing.window_steps - 1).bit_length(), 1)
        keep("step_in_block", (timing.block_steps - 1).bit_length(), 1)
        keep("oldest_block", max(timing.kept_blocks - 2, 0).bit_length(), 1)
        keep("hold", max(timing.hold_steps - 1, 0).bit_length(), 1)
        keep("start_up_flags", 1, 2)


def _term_range(kind: KindName, x: Interval) -> Interval:
    match kind:
        case "line_length":
            return abs(x - x)
        case "nonlinear_energy":
            return x.squared() - x * x
        case "power":
            return x.squared()
        case "area":
            return abs(x)
    assert_never(kind)


def _rescaled_up(constant: Constant, fraction: int) -> tuple[int, ...]:
    """The constant's values at another fraction length, rounded up."""
    return tuple(
        math.ceil(value * Fraction(2) ** (fraction - constant.fraction)) for value in constant.values
    )
