"""The SVM in integers, from features to certainty: its nodes, constants and ranges.

Features are scaled by sqrt(gamma log2 e), so that a kernel is 2 to the minus a squared distance. The sigmoids
are in base 2 as well, and one table serves both.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from fxdetect._util.arrays import FloatArray
from fxdetect.arsvm.floating.svm import COUPLING_TOLERANCE, Svm, pair_weights
from fxdetect.arsvm.integer.window_builder import (
    Lanes,
    WindowBuilder,
    either_way,
    entering,
    require_fraction,
    require_not_negative,
)
from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Constant, Node
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import NodeError, require_64_bits

LOG2_E = math.log2(math.e)
FARTHEST = 31  # squared distance at which a kernel is below any LSB
STEEPEST = 24  # log2 of the odds at which LIBSVM clamps a probability, rounded up
# Probabilities are coupled at this fraction length, the longest at which a division fits 32 bits.
UNIT_FRACTION = 15
MATRIX_FRACTION = 26  # of the coupling's matrix, whose diagonal reaches the number of classes less one
MAX_SWEEPS = 16

_REACH = math.ceil(FARTHEST**0.5)
_MOST_INDEX_BITS = 8
_LONGEST_EXPONENT_FRACTION = 26  # then FARTHEST fits a signed 32-bit word
_LONGEST_FRACTION = 60
_BIAS_PROBES = 64


@dataclass(frozen=True, kw_only=True)
class PowerTable:
    """2^-u, for u of `input_fraction` bits: interpolated in the table, then shifted by u's whole part."""

    table: Constant  # 2^-u from u = 0 to 1
    index_bits: int
    input_fraction: int

    @property
    def rest_bits(self) -> int:
        return self.input_fraction - self.index_bits

    @property
    def interpolation(self) -> Interval:
        return Interval(0, max(a - b for a, b in pairwise(self.table.values)) << self.rest_bits)


@dataclass(frozen=True, kw_only=True)
class Kernels:
    scale: int
    product: Interval  # of a feature and the scale
    scaled: Conversion  # its `exact` is the product, clamped to where any kernel is above 0
    vectors: tuple[int, ...]  # vector after vector, in the format of `scaled`
    difference: Interval
    squares: Interval  # their sum, before the clamp at FARTHEST
    distance: Conversion
    power: PowerTable
    kernel: Conversion


@dataclass(frozen=True, kw_only=True)
class Pairs:
    coefficients: tuple[int, ...]  # for each vector, against each rival class
    intercepts: tuple[int, ...]
    decision: Conversion
    slopes: tuple[int, ...]
    offsets: tuple[int, ...]
    line: Interval  # decision * slope + offset, before the clamp at STEEPEST
    logit: Conversion
    pair: Conversion


@dataclass(frozen=True, kw_only=True)
class SvmPath:
    support_counts: tuple[int, ...]
    kernels: Kernels
    pairs: Pairs
    tolerance: int  # of the coupling, at MATRIX_FRACTION
    probability: Node
    certainty: Conversion


def lay_out_svm(builder: WindowBuilder, features: Node, svm: Svm, classes: Lanes) -> SvmPath:
    counts = tuple(svm.support_counts.tolist())
    vectors = tuple(f"{name} {i}" for name, count in zip(classes, counts, strict=True) for i in range(count))
    scale = builder.formats.constant("scale", math.sqrt(svm.gamma * LOG2_E))
    kernels = _kernels(builder, features, svm, scale, vectors)
    pairs = _pairs(builder, svm, kernels, scale, tuple(f"{classes[i]} / {classes[j]}" for i, j in svm.pairs))
    unit = Interval(0, 1 << UNIT_FRACTION)
    probability = builder.exact("probability", "of each class; they sum to 1", unit, classes, UNIT_FRACTION)
    certainty = builder.rounded("certainty", "(P1 - P2) / P1, of the two highest", unit, UNIT_FRACTION, ("",))
    require_fraction("certainty", certainty.node.format.fraction)
    if len(classes) > 2:
        matrix = either_way(len(classes) << MATRIX_FRACTION)
        products = [(matrix.bits, unit.bits)]
        # Two sweeps and a last look are usual.
        builder.work(probability, matrix * unit, (2 * len(classes) + 1) * len(classes) ** 2, products, 1)
    # With many classes, one LSB of a probability moves the residual by more than LIBSVM's tolerance.
    tolerance = max(COUPLING_TOLERANCE / len(classes), len(classes) / unit.hi)
    return SvmPath(
        support_counts=counts,
        kernels=kernels,
        pairs=pairs,
        tolerance=round(math.ldexp(tolerance, MATRIX_FRACTION)),
        probability=probability,
        certainty=certainty,
    )


def _kernels(builder: WindowBuilder, features: Node, svm: Svm, scale: Constant, lanes: Lanes) -> Kernels:
    ideal = svm.support_vectors * (scale.values[0] * scale.format.lsb)
    fraction, product = features.format.fraction + scale.fraction, features.range * scale.values[0]
    require_fraction("scale", scale.fraction, -features.format.fraction, 52)
    near = Interval(math.floor(ideal.min()) - _REACH, math.ceil(ideal.max()) + _REACH) << fraction
    about = "the features times sqrt(gamma log2 e), clamped where every kernel is 0"
    scaled = builder.rounded("scaled", about, product.clamped_to(near | ZERO), fraction, features.lanes)
    builder.work(
        scaled.node, product | scale.range, len(features.lanes), [(features.format.bits, scale.bits)]
    )

    fraction = scaled.node.format.fraction
    require_fraction("scaled", fraction, most=_LONGEST_FRACTION)
    vectors = builder.table("support_vectors", ideal, fraction)
    difference = scaled.node.range - Interval.around(vectors)
    squares = (difference.squared() | ZERO) * len(features.lanes)
    about = f"squared distance to each support vector, or {FARTHEST} if that is less"
    clamped = Interval(0, min(squares.hi, FARTHEST << 2 * fraction))
    distance = builder.rounded("distance", about, clamped, 2 * fraction, lanes)
    terms = len(lanes) * len(features.lanes)
    builder.work(distance.node, difference.squared(), terms, [(difference.bits,) * 2])
    builder.work(distance.node, squares, terms, additions=2)
    require_fraction("distance", distance.node.format.fraction, most=_LONGEST_FRACTION)
    require_not_negative(distance.node)

    node = builder.bounded("kernel", "2^-distance", Interval(0, 1), lanes)
    require_not_negative(node)
    power = _power_table(builder, distance.node, node)
    kernel = entering(node, Interval(0, power.table.values[0]), power.table.fraction - node.format.fraction)
    products = [(power.table.bits - power.index_bits, power.rest_bits)]
    builder.work(node, power.interpolation, len(lanes), products, 4)
    return Kernels(
        scale=scale.values[0],
        product=product,
        scaled=scaled,
        vectors=vectors,
        difference=difference,
        squares=squares,
        distance=distance,
        power=power,
        kernel=kernel,
    )


def _power_table(builder: WindowBuilder, distance: Node, kernel: Node) -> PowerTable:
    """With n index bits, interpolation is off by at most 0.06 / 4^n."""
    enough = min(max(-(-(kernel.format.fraction - 3) // 2), 1), _MOST_INDEX_BITS)
    (index_bits,) = builder.table("power.index_bits", enough, 0)
    if not 1 <= index_bits <= 12:
        raise NodeError("power.index_bits", f"must be from 1 to 12, not {index_bits}")
    ideal = 2.0 ** -np.linspace(0, 1, (1 << index_bits) + 1)
    table = builder.formats.constant("power", ideal, fraction=kernel.format.fraction + 1)
    require_fraction("power", table.fraction)
    if not all(a >= b for a, b in pairwise((1 << table.fraction, *table.values, 0))):
        raise NodeError("power", "must fall, from at most 1 to at least 0")
    fraction = min(max(distance.format.fraction, index_bits + 1), _LONGEST_EXPONENT_FRACTION)
    return PowerTable(table=table, index_bits=index_bits, input_fraction=fraction)


def _pairs(builder: WindowBuilder, svm: Svm, kernels: Kernels, scale: Constant, lanes: Lanes) -> Pairs:
    kernel = kernels.kernel.node
    dual = builder.formats.constant("dual_coefficients", svm.dual_coefficients.T)
    fraction = dual.fraction + kernel.format.fraction
    require_64_bits(
        "dual_coefficients", "its product", dual.range * kernel.range | dual.range * len(kernel.lanes)
    )
    whole = pair_weights(np.array(dual.values).reshape(len(kernel.lanes), -1).T, svm.support_counts)
    drift = _drift(svm, kernels, scale, whole * dual.format.lsb)
    intercepts = builder.table("intercepts", svm.intercepts + drift, fraction)
    sums = Interval.around(intercepts)
    for column, intercept in zip(whole.T.tolist(), intercepts, strict=True):
        sides = Interval(sum(w for w in column if w < 0), sum(w for w in column if w > 0))
        sums |= sides * kernel.range.hi + Interval(intercept, intercept)
    decision = builder.rounded("decision", "of each pair; above 0 favours the first", sums, fraction, lanes)
    builder.work(decision.node, sums, len(dual.values), [(dual.bits, kernel.format.bits)], 1)

    slope = builder.formats.constant("slopes", svm.sigmoids[:, 0] * LOG2_E)
    fraction = slope.fraction + decision.node.format.fraction
    if fraction < 0:
        raise NodeError("decision", "its product with the slopes has no fraction bits; give them more")
    offsets = builder.table("offsets", svm.sigmoids[:, 1] * LOG2_E, fraction)
    line = (decision.node.range | ZERO) * slope.range + (Interval.around(offsets) | ZERO)
    about = f"log2 of the odds against each pair's first class, within +-{STEEPEST}"
    logit = builder.rounded(
        "logit", about, line.clamped_to(either_way(STEEPEST << fraction)), fraction, lanes
    )
    builder.work(logit.node, line, len(lanes), [(decision.node.format.bits, slope.bits)], 1)
    require_fraction("logit", logit.node.format.fraction, most=_LONGEST_FRACTION)
    if not logit.node.format.signed and logit.node.bound.lo < 0:
        raise NodeError("logit", "must be signed")

    about = "1 / (1 + 2^logit): the probability of each pair's first class"
    pair = builder.rounded("pair", about, Interval(0, 2 << UNIT_FRACTION), UNIT_FRACTION + 1, lanes)
    require_fraction("pair", pair.node.format.fraction)
    require_not_negative(pair.node)
    products = [(kernels.power.table.bits, logit.node.format.bits), (pair.node.format.bits,) * 2]
    builder.work(pair.node, kernels.power.interpolation, len(lanes), products, 8)
    return Pairs(
        coefficients=dual.values,
        intercepts=intercepts,
        decision=decision,
        slopes=slope.values,
        offsets=offsets,
        line=line,
        logit=logit,
        pair=pair,
    )


def _drift(svm: Svm, kernels: Kernels, scale: Constant, weights: FloatArray) -> FloatArray:
    """What rounding the constants takes from each decision, on average over some support vectors.

    With a small gamma all kernels are near 1, so the errors of large coefficients add up to nearly a
    constant, which the intercept can give back.
    """
    probes = svm.support_vectors[:: -(-len(weights) // _BIAS_PROBES)]
    vectors = np.reshape(kernels.vectors, svm.support_vectors.shape) * kernels.scaled.node.format.lsb
    built = 2.0 ** -cdist(probes * (kernels.scale * scale.format.lsb), vectors, "sqeuclidean") @ weights
    return np.asarray((svm.kernels(probes) @ svm.weights - built).mean(axis=0))
