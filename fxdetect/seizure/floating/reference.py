"""The seizure detector in floating point, from counts to alarm. Every stage carries its state."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect.scoring.alarms import spaced
from fxdetect.seizure.floating.features import FeatureBank
from fxdetect.seizure.floating.guard import Guard
from fxdetect.seizure.floating.parameters import SeizureParameters
from fxdetect.seizure.floating.ratio import Ratio
from fxdetect.seizure.floating.vote import Vote


class Decision(Protocol):
    def process(self, features: FloatArray, muted: BoolArray) -> dict[str, NDArray[Any]]:
        """Take channels x features x steps, in counts, and channels x steps.

        Return at least each cell's `baseline`, and the `score`, `detection` and `learning` of each step.
        """


_DECISIONS: Mapping[str, Callable[[SeizureParameters], Decision]] = {"vote": Vote, "ratio": Ratio}


def decision_of(model: SeizureParameters) -> Decision:
    """The model's decision, at reset."""
    return _DECISIONS[model.settings.decision](model)


class SeizureReference:
    """The model, running. Any way of cutting the input into blocks gives the same values."""

    def __init__(self, model: SeizureParameters, bank: FeatureBank | None = None) -> None:
        self._model = model
        self._guard, self._bank, self._decision = Guard(model), bank or FeatureBank(model), decision_of(model)
        self._held_for = 0

    def decide(self, counts: FloatArray | IntArray) -> dict[str, NDArray[Any]]:
        """Take channels x samples; return every stage's new values, in counts, with steps as the last axis.

        To the decision's own it adds `features` per cell, `muted` per channel, and `alarm`.
        """
        held, muted = self._guard.process(np.asarray(counts, dtype=np.float64))
        features = self._bank.process(held)
        stages = self._decision.process(features, muted)
        return stages | {"features": features, "muted": muted, "alarm": self._alarms(stages["detection"])}

    def _alarms(self, detection: BoolArray) -> BoolArray:
        alarm = np.zeros(len(detection), dtype=np.bool_)
        hold_steps = self._model.timing.hold_steps
        fired = spaced(detection, hold_steps, self._held_for)
        alarm[fired] = True
        self._held_for = (fired[-1] + hold_steps if fired else self._held_for) - len(detection)
        return alarm
