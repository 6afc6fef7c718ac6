"""The classifier as a scikit-learn estimator, for pipelines and model selection."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from fxdetect._util.arrays import FloatArray
from fxdetect._util.schema import require_between
from fxdetect.arsvm.floating.burg import AXES, ar_features
from fxdetect.arsvm.floating.labelling import ranked
from fxdetect.arsvm.floating.model import FeatureFunction, custom_features
from fxdetect.arsvm.settings import FULL_GRID, Grid
from fxdetect.arsvm.training.search import fit_svm
from fxdetect.errors import InputError


class ArSvmClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn classifier of windows x channels x samples, or windows x samples for one channel.

    After `fit`, `C_` and `gamma_` are the search's choice and `cv_accuracy_` is its accuracy.
    `cv_accuracies_` is C x gamma, with NaN where a point was dropped once it could no longer win.

    Args:
        order: AR coefficients for each channel.
        features: A function of your own that stands in for the AR coefficients.
        log2_c: Values of log2 C to search: first, last, step.
        log2_gamma: Values of log2 gamma to search: first, last, step.
        folds: Folds of the cross-validation that chooses C and gamma.
        exhaustive: Finish every point of the search, and drop none.
        random_state: The seed or generator for those folds.
    """

    def __init__(
        self,
        order: int = 2,
        *,
        features: FeatureFunction | None = None,
        log2_c: Grid = FULL_GRID,
        log2_gamma: Grid = FULL_GRID,
        folds: int = 10,
        exhaustive: bool = False,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.order = order
        self.features = features
        self.log2_c = log2_c
        self.log2_gamma = log2_gamma
        self.folds = folds
        self.exhaustive = exhaustive
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Search for C and gamma, and fit on the windows `X` with one label each in `y`.

        Returns this classifier. Raises ValueError, or its subclass InputError, if they cannot be used.
        """
        windows, labels = validate_data(self, X, y, allow_nd=True, dtype=np.float64)
        check_classification_targets(labels)
        require_between("folds", self.folds, 2, 100)
        classes, codes = np.unique(labels, return_inverse=True)
        seed = self.random_state
        fit = fit_svm(
            self._features(windows),
            codes,
            [str(name) for name in classes],
            log2_c=self.log2_c,
            log2_gamma=self.log2_gamma,
            folds=self.folds,
            seed=seed if isinstance(seed, int) else check_random_state(seed).randint(2**31),
            exhaustive=self.exhaustive,
        )
        self.classes_, self.svm_, self.C_, self.gamma_ = classes, fit.svm, fit.svm.c, fit.svm.gamma
        self.cv_accuracy_, self.cv_accuracies_ = fit.accuracy, fit.accuracies
        return self

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """Returns the probabilities for the windows `X`, windows x `classes_`, as LIBSVM computes them.

        Raises NotFittedError before `fit`, and ValueError if the windows are unlike those of the fit.
        """
        check_is_fitted(self)
        features = self._features(validate_data(self, X, allow_nd=True, dtype=np.float64, reset=False))
        if features.shape[1] != self.svm_.support_vectors.shape[1]:
            raise InputError(f"these windows give {features.shape[1]} features, unlike those of the fit")
        return self.svm_.probabilities(features)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Returns the most probable class of each window in `X`. Raises what `predict_proba` does."""
        most_probable = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[most_probable])

    def certainty(self, X: ArrayLike) -> FloatArray:
        """Returns (P1 - P2) / P1, of the two highest probabilities, for each window in `X`.

        Raises what `predict_proba` does.
        """
        return ranked(self.predict_proba(X))[1]

    def _features(self, windows: FloatArray) -> FloatArray:
        if self.features:
            return custom_features(self.features, windows)
        return ar_features(windows, self.order, axes=AXES if windows.ndim == 3 else None)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
