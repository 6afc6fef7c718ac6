"""Weights and factors that come from the user."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError, option
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.signals.channels import find_channel

# Takes X (rows x cells), y and the rows' weights r. Returns a weight for each cell.
Solver = Callable[[FloatArray, FloatArray, FloatArray], ArrayLike]


def solved_by(solver: Solver, rows: FloatArray, targets: FloatArray, row_weights: FloatArray) -> FloatArray:
    weights, cells = np.array(solver(rows, targets, row_weights), dtype=np.float64), rows.shape[1]
    if weights.shape != (cells,) or not np.isfinite(weights).all():
        raise InputError(f"the solver must return {cells} finite weights, one for each column of X")
    return weights


def by_cell(model: SeizureModel, given: Mapping[str, float], setting: str) -> FloatArray:
    """Channels x features, from values by FEATURE and, overriding those, by CHANNEL:FEATURE. Others are 0."""
    names, values = [feature.name for feature in model.features], np.zeros(model.weights.shape)
    for cell, value in sorted(given.items(), key=lambda item: ":" in item[0]):
        channel, colon, feature = cell.rpartition(":")
        if feature not in names:
            raise InputError(
                f"{option(setting)} names the feature {feature!r}; the features are {', '.join(names)}"
            )
        row = (
            find_channel(model.acquisition.channel_names, channel, option(setting)) if colon else slice(None)
        )
        values[row, names.index(feature)] = value
    return values


def weights_by_hand(model: SeizureModel, given: Mapping[str, float]) -> FloatArray:
    weights = by_cell(model, given, "weights")
    if not weights.any():
        raise InputError("every weight is 0, so nothing could be detected; give a cell some weight")
    return weights


def no_weights(settings: SeizureSettings) -> InputError:
    remedy = (
        f"lower {option('lasso')}"
        if settings.lasso
        else "check the labels, or try other channels or features"
    )
    return InputError(f"no cell got a weight, as none tells the seizures from the rest; {remedy}")
