"""Nested cross-validation: unlike the accuracy that the search reports, it is not flattered by the search."""

from collections.abc import Sequence

import numpy as np
from sklearn.model_selection import StratifiedKFold

from fxdetect._util.schema import require_between
from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.training.examples import draw
from fxdetect.arsvm.training.fit import fit_by
from fxdetect.arsvm.training.results import ArSvmCrossValidation, Confusion
from fxdetect.arsvm.training.search import usable_folds
from fxdetect.signals.recording import Recording, as_recordings


def cross_validate(
    model: ArSvmModel,
    recordings: Recording | Sequence[Recording],
    folds: int = 5,
    in_time_order: bool = False,
) -> ArSvmCrossValidation:
    """Draw examples by the model's settings, and train afresh for each fold. No policy is applied.

    Args:
        model: Gives the channels and the settings.
        recordings: One `Recording` or several, with their labelled events.
        folds: The number of folds, from 2 to 100.
        in_time_order: Hold out consecutive examples of each class, where the default shuffles them.

    Returns each fold's confusion matrix, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError
    if the recordings do not suit the model, or have too few examples.
    """
    require_between("the number of folds", folds, 2, 100)
    framing, settings, recordings = model.framing, model.settings, as_recordings(recordings)
    drawn = draw(framing, recordings, settings)
    features = np.concatenate([model.features(batch) for batch in drawn.windows(framing, recordings)])
    splitter = StratifiedKFold(
        usable_folds(drawn.codes, drawn.classes, folds),
        shuffle=not in_time_order,
        random_state=None if in_time_order else settings.seed,
    )
    confusions = []
    for train, held in splitter.split(features, drawn.codes):
        svm = fit_by(settings, features[train], drawn.codes[train], drawn.classes).svm
        given = svm.probabilities(features[held]).argmax(axis=1)
        confusions.append(Confusion.of(drawn.classes, drawn.classes, drawn.codes[held], given))
    return ArSvmCrossValidation(folds=tuple(confusions), in_time_order=in_time_order)
