"""The ratio decision in floating point: a smoothed, weighted sum of log ratios to the baseline."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.seizure.floating.baseline import Baseline, learning_from
from fxdetect.seizure.floating.parameters import SeizureParameters
from fxdetect.seizure.settings import MUSCLE, TOTAL_POWER

# Weights have both signs, so a channel that is left out may be the one that cancelled another's artifacts.
_DAMPING = 0.75


class Ratio:
    """A chip keeps one baseline for each channel's weighted sum. That equals the weighted sum of these."""

    def __init__(self, model: SeizureParameters) -> None:
        self._model = model
        self._floors = model.floors_in_counts[..., None]
        self._baseline = Baseline(model.timing, model.weights.shape)
        self._above_bias, self._detecting = np.zeros(1), False

    def process(self, features: FloatArray, muted: BoolArray) -> dict[str, NDArray[Any]]:
        """A cell's `baseline` is a geometric mean. `evidence` is the score before it is smoothed."""
        model = self._model
        logs = np.log2(np.maximum(features, self._floors))
        baseline = self._baseline.process(logs, muted)
        learning = learning_from(baseline)
        rise, left_out = np.zeros(len(learning)), np.zeros(len(learning), np.bool_)
        # Added cell by cell, so that the sum is the same to the last bit in any block.
        for channel, column in np.argwhere(model.weights):
            counts = ~(muted[channel] | np.isnan(baseline[channel, column]))
            rise += model.weights[channel, column] * np.where(
                counts, logs[channel, column] - baseline[channel, column], 0
            )
            left_out |= ~counts
        evidence = model.bias + np.where(left_out, _DAMPING, 1) * rise
        veto = vetoed(model, features, muted) & ~learning
        evidence[veto] = np.minimum(evidence[veto], 0)
        score = model.bias + self._smoothed(evidence - model.bias)
        detection = latched((score > model.threshold) & ~learning, score > model.release, self._detecting)
        self._detecting = bool(detection[-1]) if len(detection) else self._detecting
        return {
            "baseline": np.exp2(baseline),
            "veto": veto,
            "evidence": evidence,
            "score": score,
            "detection": detection,
            "learning": learning,
        }

    def _smoothed(self, values: FloatArray) -> FloatArray:
        if not len(values):
            return values
        share = 2.0**-self._model.timing.smoothing_shift
        smoothed, self._above_bias = signal.lfilter([share], [1, share - 1], values, zi=self._above_bias)
        return np.asarray(smoothed)


def latched(starts: BoolArray, holds: BoolArray, was_up: bool = False) -> BoolArray:
    """Up from a step that `starts`, for as long as it `holds`."""
    steps = np.arange(1, len(starts) + 1)
    last_start = np.maximum.accumulate(np.where(starts, steps, 0 if was_up else -1))
    return np.asarray(last_start > np.maximum.accumulate(np.where(holds, -1, steps)))


def vetoed(model: SeizureParameters, features: FloatArray, muted: BoolArray, scale: float = 1) -> BoolArray:
    """For each step, whether muscle has too large a share of the power in the channels that count.

    `scale` moves that share, to show which steps are close to it.
    """
    if not model.settings.muscle_veto:
        return np.zeros(muted.shape[1], dtype=np.bool_)
    muscle, total = (
        (features[:, model.settings.feature_names.index(name)] * ~muted).sum(axis=0)
        for name in (MUSCLE, TOTAL_POWER)
    )
    return np.asarray(muscle > scale * model.settings.veto_share * total)
