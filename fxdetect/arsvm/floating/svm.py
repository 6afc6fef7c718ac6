"""A fitted one-against-one RBF SVM, with LIBSVM's probabilities."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import expit

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.jit import compiled
from fxdetect._util.schema import require_between
from fxdetect.arsvm.settings import MAX_CLASSES, MAX_EXAMPLES
from fxdetect.errors import InputError

LEAST_PROBABILITY = 1e-7
COUPLING_TOLERANCE = 0.005  # over the number of classes

_Number = TypeVar("_Number", np.float64, np.int64)

_MAX_SWEEPS = 100
_MAX_VALUE = 1e12
_KERNELS_AT_ONCE = 1 << 20


def class_pairs(classes: int) -> list[tuple[int, int]]:
    return list(combinations(range(classes), 2))


def pair_weights(dual_coefficients: NDArray[_Number], support_counts: IntArray) -> NDArray[_Number]:
    """From LIBSVM's layout to support vectors x pairs, with 0 where a vector is in neither class."""
    ends = np.concatenate([[0], np.cumsum(support_counts)])
    pairs = class_pairs(len(support_counts))
    weights = np.zeros((ends[-1], len(pairs)), dual_coefficients.dtype)
    for pair, (i, j) in enumerate(pairs):
        weights[ends[i] : ends[i + 1], pair] = dual_coefficients[j - 1, ends[i] : ends[i + 1]]
        weights[ends[j] : ends[j + 1], pair] = dual_coefficients[i, ends[j] : ends[j + 1]]
    return weights


@dataclass(frozen=True, kw_only=True, eq=False)
class Svm:
    """Laid out as in LIBSVM. Pairs run (0, 1), (0, 2), ... (1, 2), ...; above 0 means the first class."""

    c: float
    gamma: float
    support_counts: IntArray  # for each class; the vectors are in that order
    support_vectors: FloatArray
    dual_coefficients: FloatArray  # a row for each of a vector's rival classes, a column for each vector
    intercepts: FloatArray
    sigmoids: FloatArray  # (A, B) of each pair: its first class has 1 / (1 + exp(A decision + B))

    def __post_init__(self) -> None:
        require_between("c", self.c, 1 / _MAX_VALUE, _MAX_VALUE)
        require_between("gamma", self.gamma, 1 / _MAX_VALUE, _MAX_VALUE)
        counts = self.support_counts
        if counts.ndim != 1 or not 2 <= len(counts) <= MAX_CLASSES:
            raise InputError(f"support_counts must list 2 to {MAX_CLASSES} classes")
        for count in (counts.min(), counts.max(), counts.sum()):
            require_between("a number of support vectors", count, 1, MAX_EXAMPLES)
        vectors, pairs = int(counts.sum()), len(self.pairs)
        shapes = {
            "support_vectors": (vectors, max(self.support_vectors.shape[-1], 1)),
            "dual_coefficients": (len(counts) - 1, vectors),
            "intercepts": (pairs,),
            "sigmoids": (pairs, 2),
        }
        for name, shape in shapes.items():
            values = getattr(self, name)
            if values.shape != shape:
                raise InputError(f"{name} must have the shape {shape}, not {values.shape}")
            require_between(f"the largest of {name}", np.abs(values).max(), 0, _MAX_VALUE)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        return class_pairs(len(self.support_counts))

    @cached_property
    def weights(self) -> FloatArray:
        return pair_weights(self.dual_coefficients, self.support_counts)

    def kernels(self, features: FloatArray) -> FloatArray:
        """Windows x support vectors."""
        return np.asarray(np.exp(-self.gamma * cdist(features, self.support_vectors, "sqeuclidean")))

    def decisions(self, features: FloatArray) -> FloatArray:
        """Windows x pairs."""
        parts = np.array_split(features, 1 + len(features) * len(self.weights) // _KERNELS_AT_ONCE)
        return np.concatenate([self.kernels(part) @ self.weights for part in parts]) + self.intercepts

    def pair_probabilities(self, decisions: FloatArray) -> FloatArray:
        """Of each pair's first class."""
        slopes, offsets = self.sigmoids.T
        first = expit(-(decisions * slopes + offsets))
        return np.asarray(np.clip(first, LEAST_PROBABILITY, 1 - LEAST_PROBABILITY))

    def probabilities(self, features: FloatArray) -> FloatArray:
        """Windows x classes."""
        first = self.pair_probabilities(self.decisions(features))
        if len(self.pairs) == 1:
            return np.hstack([first, 1 - first])
        return _coupled(first, len(self.support_counts))


@compiled
def _coupled(first: FloatArray, classes: int) -> FloatArray:
    """Wu, Lin and Weng's second method: the p that minimises p'Qp and sums to 1, a class at a time."""
    result = np.full((len(first), classes), 1 / classes)
    q, qp = np.empty((classes, classes)), np.empty(classes)
    for window in range(len(first)):
        q[:] = 0.0
        pair = 0
        for i in range(classes):
            for j in range(i + 1, classes):
                r = first[window, pair]
                q[i, i] += (1 - r) ** 2
                q[j, j] += r**2
                q[i, j] = q[j, i] = -r * (1 - r)
                pair += 1
        p = result[window]
        for step in range(_MAX_SWEEPS * classes):
            pqp, residual, t = 0.0, 0.0, step % classes
            for i in range(classes):
                qp[i] = 0.0
                for j in range(classes):
                    qp[i] += q[i, j] * p[j]
                pqp += p[i] * qp[i]
            for i in range(classes):
                residual = max(residual, abs(qp[i] - pqp))
            if t == 0 and residual < COUPLING_TOLERANCE / classes:
                break
            change = (pqp - qp[t]) / q[t, t]
            p[t] += change
            for i in range(classes):
                p[i] /= 1 + change
    return result
