"""What sizing needs to know of a decision."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.datapath.parameters import Parameter
from fxdetect.datapath.precision import Check, Knob
from fxdetect.seizure.integer.blocks import Schedule
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Values

# What the model's reference gives for a whole recording.
Ideal = Mapping[str, NDArray[Any]]

_FLOOR_TOLERANCE = 0.25  # the floor is a safeguard and no measurement, so it may be coarser


class DecisionSizing(Protocol):
    """It is made from the model, the cells and the goals. Errors are shares, lanes x ticks."""

    def cell_knobs(self, name: str, widest: int) -> list[Knob]:
        """Of a feature's nodes after its value. `widest` is the most bits that its sums leave room for."""

    def knobs(self) -> list[Knob]: ...

    def constant_checks(self, path: DataPath) -> Iterator[Check]:
        """On the integers that the hardware uses, after all their rounding."""

    def least_limit(self, path: DataPath, feature: FeaturePath) -> float:
        """The value of the feature above which it could raise the score in silence."""

    def cell_key(self, path: DataPath, feature: FeaturePath) -> Hashable:
        """All that the feature's nodes after its value depend on."""

    def cell_errors(
        self, path: DataPath, feature: FeaturePath, nodes: Values, schedule: Schedule, ideal: Ideal
    ) -> tuple[str, FloatArray]:
        """The node that stands for those, and how far it is from the model's."""

    def kept(self, feature: FeaturePath, nodes: Values) -> dict[str, NDArray[Any]]:
        """Those of the feature's nodes that the score needs."""

    def score_errors(self, score: FloatArray, ideal: Ideal) -> FloatArray | None:
        """None if the score moves in jumps, so that its error says nothing."""

    def clear_detections(self, ideal: Ideal, margin: float) -> tuple[BoolArray, BoolArray]:
        """The steps that detect whatever errors of that share do, and those that can detect with them."""


def floor_check(name: str, built: FloatArray, ideal: FloatArray, tolerance: float) -> Check:
    return constant_check(name, built, ideal, max(_FLOOR_TOLERANCE, tolerance))


def constant_check(name: str, built: FloatArray, ideal: FloatArray, allowed: float) -> Check:
    wrong = float(np.abs(built / ideal - 1).max())
    return Check(name, "constants", wrong / allowed, f"it is off by up to {wrong:.2%}")


def level_error(built: Parameter, ideal: float) -> float:
    """Of a level that the score must exceed. Any level up to the next score has the same effect."""
    level = built.values[0] * built.lsb
    return max(level - ideal, ideal - level - built.lsb, 0)


def weight_error(path: DataPath) -> float:
    """Summed over the cells. One that is left out has all of its weight as its error."""
    built = np.zeros(path.model.weights.shape)
    for feature in path.features:
        weights = path.decision.weights[feature.name]
        built[feature.cells] = np.array(weights.values) * weights.lsb
    return float(np.abs(built - path.model.weights).sum())


def constant_knob(name: str, widest: int, programmable: bool) -> Knob:
    """A programmable design must serve values that sizing has not seen, so there it is left wide."""
    return Knob(name=name, group=None, narrowest=widest if programmable else 2, widest=widest)
