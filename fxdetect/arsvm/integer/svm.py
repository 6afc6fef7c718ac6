"""The golden model from features to labels."""

from collections.abc import Mapping

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.arsvm.floating.svm import pair_weights
from fxdetect.arsvm.integer.burg import Values
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.integer.svm_path import MATRIX_FRACTION, MAX_SWEEPS, UNIT_FRACTION, PowerTable, SvmPath
from fxdetect.arsvm.settings import UNKNOWN
from fxdetect.datapath.conversion import Conversion
from fxdetect.fixed.arithmetic import Probe

_ONE = 1 << UNIT_FRACTION


class IntegerSvm:
    def __init__(self, path: DataPath, probes: Mapping[str, Probe]) -> None:
        self._path, self._probes = path, probes
        svm, counts = path.svm, np.array(path.svm.support_counts)
        self._vectors = np.array(svm.kernels.vectors, dtype=np.int64).reshape(counts.sum(), -1)
        coefficients = np.array(svm.pairs.coefficients, dtype=np.int64).reshape(counts.sum(), -1)
        self._weights = pair_weights(coefficients.T, counts)

    def values(self, features: IntArray) -> Values:
        """Take windows x features. Besides the nodes, `top_two` has the two most probable classes."""
        path, kernels, pairs = self._path.svm, self._path.svm.kernels, self._path.svm.pairs
        new: Values = {}

        def store(conversion: Conversion, exact: IntArray, *, clamp: bool = False) -> IntArray:
            within = exact.clip(conversion.exact.lo, conversion.exact.hi) if clamp else exact
            new[conversion.node.name] = self._probes[conversion.node.name].store(within, conversion.shift)
            return new[conversion.node.name]

        scaled = store(kernels.scaled, features * kernels.scale, clamp=True)
        distance = store(kernels.distance, _squared_distances(scaled, self._vectors), clamp=True)
        kernel = store(kernels.kernel, _power(kernels.power, distance, kernels.distance.node.format.fraction))
        decision = store(pairs.decision, kernel @ self._weights + np.array(pairs.intercepts))
        logit = store(pairs.logit, decision * np.array(pairs.slopes) + np.array(pairs.offsets), clamp=True)
        first = _aligned(
            store(pairs.pair, _sigmoid(path, logit)), pairs.pair.node.format.fraction, UNIT_FRACTION
        )
        classes = len(path.support_counts)
        coupled = (
            np.hstack([first, _ONE - first]) if classes == 2 else _coupled(first, classes, path.tolerance)
        )
        new["probability"] = self._probes["probability"].store(coupled)
        new["top_two"] = np.argsort(-coupled, axis=1, kind="stable")[:, :2]
        highest, second = np.hsplit(np.take_along_axis(coupled, new["top_two"], axis=1), 2)
        certainty = store(path.certainty, (highest - second) * _ONE // highest)
        new["label"] = self._probes["label"].store(self._labels(new["top_two"], certainty))
        return new

    def _labels(self, top_two: IntArray, certainty: IntArray) -> IntArray:
        path, rule, labels = self._path, self._path.model.policy.rule, top_two[:, :1]
        if rule == "none":
            return labels
        otherwise = path.model.labels.index(UNKNOWN) if rule == "unknown" else labels
        overruled = np.where((top_two == path.baseline).any(axis=1, keepdims=True), path.baseline, otherwise)
        return np.where(certainty < path.threshold, overruled, labels)


def _aligned(values: IntArray, fraction: int, to: int) -> IntArray:
    return values << (to - fraction) if to >= fraction else values >> (fraction - to)


def _power(power: PowerTable, values: IntArray, fraction: int) -> IntArray:
    u, table = _aligned(values, fraction, power.input_fraction), np.array(power.table.values)
    index, rest = (u >> power.rest_bits) & ((1 << power.index_bits) - 1), u & ((1 << power.rest_bits) - 1)
    within_octave: IntArray = table[index] - (-np.diff(table)[index] * rest >> power.rest_bits)
    return within_octave >> (u >> power.input_fraction)


def _sigmoid(path: SvmPath, logit: IntArray) -> IntArray:
    """With one fraction bit more than a probability."""
    power = path.kernels.power
    odds = _power(power, np.abs(logit), path.pairs.logit.node.format.fraction)
    odds = _aligned(odds, power.table.fraction, UNIT_FRACTION)
    lesser = 2 * _ONE * odds // (_ONE + odds)
    return np.where(logit < 0, 2 * _ONE - lesser, lesser)


@compiled
def _squared_distances(points: IntArray, vectors: IntArray) -> IntArray:
    distances = np.empty((len(points), len(vectors)), np.int64)
    for i in range(len(points)):
        for j in range(len(vectors)):
            total = 0
            for k in range(points.shape[1]):
                total += (points[i, k] - vectors[j, k]) ** 2
            distances[i, j] = total
    return distances


@compiled
def _coupled(first: IntArray, classes: int, tolerance: int) -> IntArray:
    """LIBSVM's iteration, with each step written as shares of a total, so that nothing grows past 1."""
    result = np.full((len(first), classes), _ONE // classes, np.int64)
    result[:, 0] += _ONE % classes
    q, qp = np.empty((classes, classes), np.int64), np.empty(classes, np.int64)
    dropped = 2 * UNIT_FRACTION - MATRIX_FRACTION
    for window in range(len(first)):
        q[:] = 0
        pair = 0
        for i in range(classes):
            for j in range(i + 1, classes):
                r = first[window, pair]
                q[i, i] += (_ONE - r) ** 2 >> dropped
                q[j, j] += r**2 >> dropped
                q[i, j] = q[j, i] = -(r * (_ONE - r) >> dropped)
                pair += 1
        p = result[window]
        for step in range(MAX_SWEEPS * classes):
            pqp, residual, t = 0, 0, step % classes
            for i in range(classes):
                qp[i] = 0
                for j in range(classes):
                    qp[i] += q[i, j] * p[j]
                pqp += p[i] * (qp[i] >> UNIT_FRACTION)
            for i in range(classes):
                residual = max(residual, abs(qp[i] - pqp))
            if t == 0 and residual < tolerance * _ONE:
                break
            total = max(pqp - qp[t] + q[t, t] * p[t], 0) + q[t, t] * (_ONE - p[t])
            if total == 0:
                continue
            shift = 0
            while total >> shift >= 2 * _ONE:
                shift += 1
            p[t] = 0
            for j in range(classes):
                p[j] = (q[t, t] * p[j] >> shift) * _ONE // (total >> shift)
            p[t] = _ONE - p.sum()
    return result
