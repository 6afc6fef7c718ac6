"""From labelled recordings, or from ready-cut windows, to a model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.floating.burg import as_windows, coefficients
from fxdetect.arsvm.floating.framing import Framing
from fxdetect.arsvm.floating.model import (
    ArSvmModel,
    CustomFeatureModel,
    FeatureFunction,
    Training,
    custom_features,
)
from fxdetect.arsvm.settings import ArSvmSettings
from fxdetect.arsvm.training.evaluation import agreement_by_certainty
from fxdetect.arsvm.training.examples import laid_out, warn_if_unbalanced
from fxdetect.arsvm.training.search import Fit, fit_svm
from fxdetect.errors import InputError, note
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording, as_recordings


def train(
    recordings: Recording | Sequence[Recording],
    settings: ArSvmSettings | None = None,
    *,
    features: FeatureFunction | None = None,
) -> ArSvmModel:
    """Draw examples, fit, and choose the policy's certainty unless it is given.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        settings: An `ArSvmSettings`, or None for the defaults.
        features: A function of your own that stands in for the AR coefficients. Such a model has no file and
            no firmware.

    Returns an `ArSvmModel`. Raises InputError if the recordings do not match each other or the settings, or
    have too few examples.
    """
    several = as_recordings(recordings)
    settings, framing, drawn = laid_out(several, settings)
    rows = [_features(batch, framing, settings, features) for batch in drawn.windows(framing, several)]
    model = _fitted(np.concatenate(rows), drawn.codes, drawn.classes, framing, settings, features)
    if settings.policy != "none" and settings.certainty is None:
        curve = agreement_by_certainty(model, several)
        note(f"a certainty of {curve.best:g} gives the most agreement, {curve.agreement.max():.1%}")
        model = replace(model, certainty=curve.best)
    return model


def fit_windows(
    windows: ArrayLike,
    labels: ArrayLike,
    acquisition: Acquisition,
    settings: ArSvmSettings | None = None,
    *,
    features: FeatureFunction | None = None,
    axes: str | None = None,
) -> ArSvmModel:
    """Train on ready-cut windows.

    Args:
        windows: Windows x channels x samples in the channels' units, already behind any front filter.
        labels: One for each window. They are the classes.
        acquisition: The converter that the model will run on, such as the `.acquisition` of `cut_windows`.
        settings: An `ArSvmSettings`. The windows' own length replaces its `window_s`.
        features: A function of your own in place of the AR coefficients, as for `train`.
        axes: The order of the windows' axes, if it is another, as for `ar_features`.

    Returns an `ArSvmModel`. Raises InputError if the shapes do not match, there are too few examples, or the
    settings have a policy without a certainty.
    """
    values, names = as_windows(windows, axes), np.asarray(labels).astype(np.str_)
    if names.shape != (len(values),) or values.shape[1] != len(acquisition.channels) or not values.size:
        raise InputError(
            f"windows of shape {values.shape} and labels of shape {names.shape} do not match "
            f"each other and {len(acquisition.channels)} channels; `axes` states the order of the axes"
        )
    settings = replace(settings or ArSvmSettings(), window_s=values.shape[2] / acquisition.fs)
    if settings.policy != "none" and settings.certainty is None:
        raise InputError("a certainty can be chosen only on a recording; give one with the policy")
    framing = Framing.of(acquisition, settings)
    classes, codes, counts = np.unique(names, return_inverse=True, return_counts=True)
    warn_if_unbalanced(dict(zip(classes.tolist(), counts.tolist(), strict=True)))
    rows = _features(framing.in_counts(values), framing, settings, features)
    return _fitted(rows, codes, tuple(classes.tolist()), framing, settings, features)


def _features(
    windows: FloatArray, framing: Framing, settings: ArSvmSettings, function: FeatureFunction | None
) -> FloatArray:
    if function:
        return custom_features(function, framing.in_units(windows))
    return coefficients(windows, settings.order, framing.flat_span)


def fit_by(settings: ArSvmSettings, features: FloatArray, codes: IntArray, classes: Sequence[str]) -> Fit:
    return fit_svm(
        features,
        codes,
        classes,
        log2_c=settings.log2_c,
        log2_gamma=settings.log2_gamma,
        folds=settings.search_folds,
        seed=settings.seed,
    )


def _fitted(
    features: FloatArray,
    codes: IntArray,
    classes: tuple[str, ...],
    framing: Framing,
    settings: ArSvmSettings,
    function: FeatureFunction | None,
) -> ArSvmModel:
    fit = fit_by(settings, features, codes, classes)
    note(
        f"{fit.accuracy:.1%} accurate in {fit.folds}-fold cross-validation of {len(codes)} windows, at "
        f"C = {fit.svm.c:.4g} and gamma = {fit.svm.gamma:.4g}, with {len(fit.svm.weights)} support vectors"
    )
    make = partial(CustomFeatureModel, function=function) if function else partial(ArSvmModel)
    return make(
        acquisition=framing.acquisition,
        settings=settings,
        classes=classes,
        certainty=settings.certainty or 0.0,
        training=Training(
            examples=tuple(np.bincount(codes).tolist()), folds=fit.folds, accuracy=fit.accuracy
        ),
        svm=fit.svm,
    )
