"""The trained AR-SVM classifier in floating point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray
from fxdetect._util.output import StrPath
from fxdetect._util.schema import require_between
from fxdetect.arsvm.floating.burg import as_windows, coefficients
from fxdetect.arsvm.floating.framing import Framing
from fxdetect.arsvm.floating.labeller import Labeller, Pass
from fxdetect.arsvm.floating.labelling import Labelling, Policy, ranked
from fxdetect.arsvm.floating.svm import Svm
from fxdetect.arsvm.settings import UNKNOWN, ArSvmSettings
from fxdetect.detector.base import Model
from fxdetect.errors import InputError
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording

# From windows x channels x samples, in the channels' units, to windows x features.
FeatureFunction = Callable[[FloatArray], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Training:
    """How the model came about. Nothing is computed from this."""

    examples: tuple[int, ...]  # of each class
    folds: int
    accuracy: float  # cross-validated, at the chosen C and gamma


@dataclass(frozen=True, kw_only=True, eq=False)
class ArSvmModel(Labeller, Model):
    """AR coefficients of a sliding window, classified by an RBF SVM. It comes from `train` or `load`.

    Args:
        acquisition: The rate and the channels that it takes.
        settings: What it was trained with.
        classes: The names of the classes, in the SVM's order.
        certainty: The policy's threshold, from 0 to 1.
        training: What training found, if that was kept.
        svm: The support vectors and their coefficients.

    Raises InputError if these do not agree with each other.
    """

    kind: ClassVar[str] = "arsvm"

    acquisition: Acquisition
    settings: ArSvmSettings
    classes: tuple[str, ...]
    certainty: float = 0.0
    training: Training | None = None
    svm: Svm

    def __post_init__(self) -> None:
        if not len(set(self.classes)) == len(self.classes) == len(self.svm.support_counts):
            raise InputError(f"classes must be {len(self.svm.support_counts)} different names, as in the SVM")
        if self.settings.policy == "unknown" and UNKNOWN in self.classes:
            raise InputError(
                f"a class is called {UNKNOWN!r}, as the policy calls uncertain windows; rename it"
            )
        require_between("certainty", self.certainty, 0, 1)
        if self.settings.certainty not in (None, self.certainty):
            raise InputError("certainty and settings.certainty differ; make them equal, or the second null")
        # Making the framing is what checks the settings against the rate.
        self._require_features(len(self.framing.acquisition.channels) * self.settings.order)

    @cached_property
    def framing(self) -> Framing:
        return Framing.of(self.acquisition, self.settings)

    @cached_property
    def policy(self) -> Policy:
        return Policy(self.settings.policy, self.certainty, self.settings.min_run_s)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Every label that a window can get. The firmware numbers them in this order."""
        return self.policy.names(self.classes, self.settings.baseline)

    def label_windows(self, windows: ArrayLike, *, axes: str | None = None) -> Labelling:
        """Label ready-cut `windows`, windows x channels x samples in the channels' units. No filter is run.

        `axes` states another order, as for `ar_features`.
        Returns a `Labelling`. Raises InputError if their shape is not the model's.
        """
        values, channels = as_windows(windows, axes), self.acquisition.channels
        if values.shape[1:] != (len(channels), self.framing.window):
            raise InputError(
                f"the model takes windows of {len(channels)} channels x {self.framing.window} samples, "
                f"not {values.shape[1]} x {values.shape[2]}"
            )
        return self.classify(self.framing.in_counts(values))

    def run_on(self, recording: Recording) -> Pass:
        return self.filtered(recording), self.classify

    def filtered(self, recording: Recording) -> Iterator[FloatArray]:
        return self.framing.blocks(recording)

    def features(self, windows: FloatArray) -> FloatArray:
        """Of windows in counts."""
        return coefficients(windows, self.settings.order, self.framing.flat_span)

    def classify(self, windows: FloatArray) -> Labelling:
        return self.classify_features(self.features(windows))

    def classify_features(self, features: FloatArray) -> Labelling:
        probabilities = self.svm.probabilities(features)
        top_two, certainty = ranked(probabilities)
        plain = Labelling(
            names=self.classes,
            baseline=self.settings.baseline,
            codes=top_two[:, 0],
            top_two=top_two,
            certainty=certainty,
            probabilities=probabilities,
            features=features,
        )
        return self.policy.on_each_window(plain)

    def _require_features(self, count: int) -> None:
        if self.svm.support_vectors.shape[1] != count:
            raise InputError(
                f"the support vectors have {self.svm.support_vectors.shape[1]} features, "
                f"and the channels and order make {count}"
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class CustomFeatureModel(ArSvmModel):
    """A model on a Python function's features. It has no file and no firmware."""

    function: FeatureFunction

    def features(self, windows: FloatArray) -> FloatArray:
        features = custom_features(self.function, self.framing.in_units(windows))
        super()._require_features(features.shape[1])
        return features

    def save(self, path: StrPath) -> None:
        raise InputError(f"{path}: a model with its own feature function cannot be saved; use AR features")

    def _require_features(self, count: int) -> None:
        """Their number is known only when the function runs."""


def custom_features(function: FeatureFunction, windows: FloatArray) -> FloatArray:
    features = np.asarray(function(windows), dtype=np.float64)
    if features.ndim != 2 or len(features) != len(windows) or not np.isfinite(features).all():
        raise InputError(
            f"the feature function must give a row of finite numbers for each of {len(windows)} windows; "
            f"it gave the shape {features.shape}"
        )
    return features
