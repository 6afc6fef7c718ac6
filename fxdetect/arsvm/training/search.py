"""Fitting the SVM: the search for C and gamma, and the sigmoids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sklearn
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.model_selection import StratifiedKFold
from sklearn.svm import SVC

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.parallel import map_work
from fxdetect._util.schema import require_between
from fxdetect.arsvm.floating.svm import Svm, class_pairs, pair_weights
from fxdetect.arsvm.settings import MAX_CLASSES, MAX_EXAMPLES, Grid, grid_values
from fxdetect.errors import InputError, warn

Split = tuple[IntArray, IntArray]  # the examples to train on, and those held out

_FIRST_LOOK_STRIDE = 5


@dataclass(frozen=True, eq=False)
class Fit:
    """An SVM, and the cross-validation that chose it."""

    svm: Svm
    accuracy: float
    folds: int
    accuracies: FloatArray  # C x gamma; NaN where a point was dropped once it could no longer win


def fit_svm(
    features: FloatArray,
    codes: IntArray,
    names: Sequence[str],
    *,
    log2_c: Grid,
    log2_gamma: Grid,
    folds: int,
    seed: int,
    exhaustive: bool = False,
) -> Fit:
    """`codes` are positions in `names`. `exhaustive` fills in all the accuracies; the choice is the same."""
    folds = usable_folds(codes, names, folds)
    if not np.ptp(features, axis=0).any():
        raise InputError("every example has the same features, so nothing can be learnt; check the channels")
    splits = list(StratifiedKFold(folds, shuffle=True, random_state=seed).split(features, codes))
    cs, gammas = grid_values("log2_c", log2_c), grid_values("log2_gamma", log2_gamma)
    search = _Search(features, codes, splits, cs, len(codes), exhaustive)
    if not exhaustive and len(cs) * len(gammas) > _FIRST_LOOK_STRIDE**2:
        coarse = replace(search, cs=cs[::_FIRST_LOOK_STRIDE])
        for gamma in gammas[::_FIRST_LOOK_STRIDE]:
            coarse = replace(coarse, to_beat=int(min(coarse.to_beat, coarse.errors(gamma).min())))
        search = replace(search, to_beat=coarse.to_beat)
    errors = np.stack(map_work(search.errors, gammas, label="searching C and gamma"), axis=1)

    tied = errors == errors.min()
    ranked = []
    for column in np.flatnonzero(tied.any(axis=0)):
        path = _Path(search.kernel(gammas[column]), codes)
        ranked += [(len(path.at(cs[row]).support), row, column) for row in np.flatnonzero(tied[:, column])]
    _, row, column = min(ranked)
    accuracies = np.where(np.isfinite(errors), 1 - errors / len(codes), np.nan)
    return Fit(search.fitted(cs[row], gammas[column]), float(accuracies[row, column]), folds, accuracies)


def usable_folds(codes: IntArray, names: Sequence[str], folds: int) -> int:
    """No more folds than the rarest class has examples. Refuses examples that cannot train a classifier."""
    if len(names) < 2:
        found = f"only one class, {names[0]!r}" if len(names) else "no class"
        raise InputError(f"the examples have {found}; a classifier needs at least two")
    require_between("the number of classes", len(names), 2, MAX_CLASSES)
    require_between("the number of examples", len(codes), 4, MAX_EXAMPLES)
    counts = np.bincount(codes, minlength=len(names))
    rarest, fewest = names[int(counts.argmin())], int(counts.min())
    if fewest < 2:
        raise InputError(f"class {rarest!r} has {fewest} example, and needs 2; label more, or leave it out")
    if fewest < folds:
        warn(f"class {rarest!r} has only {fewest} examples, so {fewest} folds are used in place of {folds}")
    return min(folds, fewest)


def platt_sigmoid(decisions: FloatArray, is_first: BoolArray) -> FloatArray:
    """(A, B) by Platt's method, whose softened targets keep the slope finite on separable values."""
    first, second = int(is_first.sum()), int((~is_first).sum())
    targets = np.where(is_first, (first + 1) / (first + 2), 1 / (second + 2))
    scale = max(float(np.abs(decisions).max()), 1e-6)
    design = np.stack([decisions / scale, np.ones_like(decisions)], axis=1)

    def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
        z = design @ parameters
        return np.sum(np.logaddexp(0, z) - (1 - targets) * z), design.T @ (targets - expit(-z))

    start = [0.0, np.log((second + 1) / (first + 1))]
    return np.asarray(minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-8}).x / [scale, 1])


@dataclass(frozen=True, eq=False)
class _Solution:
    support: IntArray
    counts: IntArray
    dual: FloatArray
    intercepts: FloatArray

    def decisions(self, kernel: FloatArray) -> FloatArray:
        return kernel[:, self.support] @ pair_weights(self.dual, self.counts) + self.intercepts


class _Path:
    """The solutions for one kernel matrix as C rises."""

    def __init__(self, kernel: FloatArray, codes: IntArray) -> None:
        self._kernel, self._codes = kernel, codes
        self._final: _Solution | None = None

    def at(self, c: float) -> _Solution:
        if self._final:
            return self._final
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            svc = SVC(C=c, kernel="precomputed", random_state=0).fit(self._kernel, self._codes)
        # With two classes scikit-learn turns LIBSVM's signs round.
        sign = -1 if len(svc.classes_) == 2 else 1
        counts = svc.n_support_.astype(np.int64)
        solution = _Solution(svc.support_, counts, sign * svc.dual_coef_, sign * svc.intercept_)
        # Once no coefficient is held back by C, a larger C changes nothing.
        if np.abs(solution.dual).max() < c:
            self._final = solution
        return solution


@dataclass(frozen=True, eq=False)
class _Search:
    features: FloatArray
    codes: IntArray
    splits: Sequence[Split]
    cs: Sequence[float]
    to_beat: int  # errors that some point of the grid is known not to exceed
    exhaustive: bool

    def kernel(self, gamma: float) -> FloatArray:
        return np.asarray(np.exp(-gamma * cdist(self.features, self.features, "sqeuclidean")))

    def errors(self, gamma: float) -> FloatArray:
        """The held-out examples that each C gets wrong by LIBSVM's vote; infinite for those dropped."""
        kernel, errors = self.kernel(gamma), np.zeros(len(self.cs))
        each_class = np.arange(self.codes.max() + 1)
        first, second = np.triu_indices(len(each_class), 1)
        for train, held in self.splits:
            path, across = _Path(kernel[np.ix_(train, train)], self.codes[train]), kernel[np.ix_(held, train)]
            for i in np.flatnonzero(np.isfinite(errors)).tolist():
                winners: IntArray = np.where(path.at(self.cs[i]).decisions(across) > 0, first, second)
                votes = (winners[:, :, None] == each_class).sum(axis=1)
                errors[i] += np.count_nonzero(votes.argmax(axis=1) != self.codes[held])
            if not self.exhaustive:
                errors[errors > self.to_beat] = np.inf
        return errors

    def fitted(self, c: float, gamma: float) -> Svm:
        kernel, codes = self.kernel(gamma), self.codes
        whole = _Path(kernel, codes).at(c)
        pairs = class_pairs(len(whole.counts))
        held_out = np.empty((len(codes), len(pairs)))
        for train, held in self.splits:
            solution = _Path(kernel[np.ix_(train, train)], codes[train]).at(c)
            held_out[held] = solution.decisions(kernel[np.ix_(held, train)])
        members = [np.isin(codes, pair) for pair in pairs]
        sigmoids = [platt_sigmoid(held_out[m, p], codes[m] == pairs[p][0]) for p, m in enumerate(members)]
        return Svm(
            c=c,
            gamma=gamma,
            support_counts=whole.counts,
            support_vectors=self.features[whole.support],
            dual_coefficients=whole.dual,
            intercepts=whole.intercepts,
            sigmoids=np.array(sigmoids),
        )
