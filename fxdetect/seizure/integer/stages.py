"""The golden model at the end of a step: windows, a decision, and the alarm. Each stage carries its state."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.floating.parameters import Timing
from fxdetect.seizure.integer.blocks import Schedule
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.ratio import RatioStage
from fxdetect.seizure.integer.streams import Sliding, Values
from fxdetect.seizure.integer.vote import VoteStage


class Windows:
    """One feature on some of its lanes, from their step sums to their values."""

    def __init__(self, path: FeaturePath, timing: Timing, probes: Mapping[str, Probe]) -> None:
        self._name, self._window, self._probes = path.name, path.window, probes
        self._steps, self._edges = Sliding(timing.window_steps), Sliding(timing.window_steps, first=1)

    def process(self, inner: IntArray, edge: IntArray) -> Values:
        name, window, new = self._name, self._window, Values()
        new[f"{name}.step"] = self._probes[f"{name}.step"].store(inner, window.step.shift)
        total = self._steps.sums(new[f"{name}.step"] << window.step_shift)
        if window.edge:
            new[f"{name}.edge"] = self._probes[f"{name}.edge"].store(edge, window.edge.shift)
            total += self._edges.sums(new[f"{name}.edge"] << window.edge_shift)
        return new | {name: self._probes[name].store(total, window.value.shift)}


class DecisionStage(Protocol):
    """From the features' values to the detection. A schedule is for all channels in use."""

    shares: IntArray  # channels in use x the last call's steps: what each added to the score, in some unit

    def load(self, path: DataPath) -> bool:
        """Takes the parameters of a path on the same hardware. Returns whether the baselines start again."""

    def cells(self, feature: FeaturePath, values: IntArray, schedule: Schedule) -> Values:
        """The feature's own nodes after its value."""

    def decide(self, nodes: Values, schedule: Schedule) -> Values:
        """The nodes up to `detection`, from every feature's."""

    def as_the_model(
        self, nodes: Values, schedule: Schedule, features: FloatArray
    ) -> dict[str, NDArray[Any]]:
        """The stages that only this decision's model gives, from the nodes. `features` are in its units."""


_DECISIONS: Mapping[str, Callable[[DataPath, Mapping[str, Probe]], DecisionStage]] = {
    "vote": VoteStage,
    "ratio": RatioStage,
}


def decision_stage(path: DataPath, probes: Mapping[str, Probe]) -> DecisionStage:
    return _DECISIONS[path.model.settings.decision](path, probes)


class Results:
    """The outputs that follow the detection."""

    def __init__(self, path: DataPath, probes: Mapping[str, Probe]) -> None:
        self._path, self._probes = path, probes
        self._steps_seen = 0
        self._armed_from = 0

    def load(self, path: DataPath) -> None:
        """A hold time that has begun keeps its length."""
        self._path = path

    def process(self, detection: IntArray, schedule: Schedule) -> Values:
        alarm = np.zeros_like(detection)
        for step in np.flatnonzero(detection).tolist():
            if self._steps_seen + step >= self._armed_from:
                alarm[0, step] = 1
                self._armed_from = self._steps_seen + step + self._path.hold.values[0]
        self._steps_seen += alarm.size
        new: dict[str, NDArray[Any]] = {"alarm": alarm}
        if self._path.guard:
            new |= {"learning": schedule.learning, "bad_channels": schedule.muted.sum(axis=0, keepdims=True)}
        return {name: self._probes[name].store(values) for name, values in new.items()}
