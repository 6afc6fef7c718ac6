"""The ratio decision in the word-length search."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.datapath.precision import Check, Goals, Knob, Ranges
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.ratio import latched, vetoed
from fxdetect.seizure.integer.blocks import Schedule
from fxdetect.seizure.integer.context import CellChannels
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.ratio_path import LOG_TABLE, MAX_LOG_BITS, RatioPath
from fxdetect.seizure.integer.streams import Values
from fxdetect.seizure.sizing.decision import (
    Ideal,
    constant_check,
    constant_knob,
    floor_check,
    level_error,
    weight_error,
)

_WIDEST = {"weight": 16, "ratio.level": 24, "ratio.block": 28, "ratio.mean": 24}
_SHARE_BITS = 12
_FORGOTTEN = 3  # time constants after which one step no longer shows in the score


class RatioSizing:
    """The score's errors are shares of its way from the bias: to the threshold, or further if it goes so."""

    def __init__(self, model: SeizureModel, cells: CellChannels, goals: Goals, ranges: Ranges) -> None:
        self._model, self._tolerance, self._programmable = model, goals.tolerance, bool(ranges)
        self._way = max(abs(model.threshold - model.bias), float(np.abs(model.weights).max()))

    def cell_knobs(self, name: str, widest: int) -> list[Knob]:
        return []

    def knobs(self) -> list[Knob]:
        # The table's errors then take a third of the tolerance. One bit more would double its size.
        widest = {LOG_TABLE: min(math.ceil(-math.log2(self._tolerance)) + 1, MAX_LOG_BITS), **_WIDEST}
        if self._model.settings.muscle_veto:
            widest["ratio.veto.share"] = _SHARE_BITS
        return [constant_knob(name, bits, self._programmable) for name, bits in widest.items()]

    def constant_checks(self, path: DataPath) -> Iterator[Check]:
        model, ratio, tolerance = self._model, _ratio(path), self._tolerance
        for feature in path.features:
            floor = ratio.cells[feature.name].floor
            yield floor_check(floor.name, np.array(floor.values) * floor.lsb, feature.floors, tolerance)
        if ratio.veto:
            built = np.array(ratio.veto.share.values) * ratio.veto.share.format.lsb
            yield constant_check(
                "ratio.veto.share", built, np.array([model.settings.veto_share]), tolerance / 4
            )
        share = weight_error(path) / float(np.abs(model.weights).sum())
        yield Check(
            "weight", "constants", share / (tolerance / 2), f"its errors add up to {share:.2%} of the weights"
        )
        level, count = ratio.level.node, path.timing.baseline_steps
        mean = ratio.reciprocal.values[0] * ratio.reciprocal.format.lsb * count
        errors = {
            "ratio.mean": abs(mean - 1) * level.range.magnitude * level.format.lsb * len(level.lanes),
            "bias": abs(ratio.bias.values[0] * ratio.bias.lsb - model.bias),
            "threshold": level_error(path.threshold, model.threshold),
            "release": level_error(ratio.release, model.release),
        }
        for name, error in errors.items():
            finding = (
                f"it can move the score by {error / self._way:.2%} of the way from the bias to the threshold"
            )
            yield Check(name, "constants", error / self._way / (tolerance / 4), finding)

    def least_limit(self, path: DataPath, feature: FeaturePath) -> float:
        return math.inf

    def cell_key(self, path: DataPath, feature: FeaturePath) -> Hashable:
        return _ratio(path).cells[feature.name], _ratio(path).log_table

    def cell_errors(
        self, path: DataPath, feature: FeaturePath, nodes: Values, schedule: Schedule, ideal: Ideal
    ) -> tuple[str, FloatArray]:
        model, log = self._model, _ratio(path).cells[feature.name].log.node
        floored = np.maximum(ideal["features"][feature.cells], model.floors_in_counts[feature.cells][:, None])
        errors = np.abs(np.exp2(nodes[log.name] * log.format.lsb) * feature.lsb / floored - 1)
        return log.name, errors * ~schedule.of(feature.rows).muted

    def kept(self, feature: FeaturePath, nodes: Values) -> dict[str, NDArray[Any]]:
        names = [f"{feature.name}.log", *[feature.name] * self._model.settings.muscle_veto]
        return {name: nodes[name] for name in names}

    def score_errors(self, score: FloatArray, ideal: Ideal) -> FloatArray:
        errors = np.abs(score - ideal["score"]) / np.maximum(
            np.abs(ideal["score"] - self._model.bias), self._way
        )
        return np.asarray(errors * ~self._veto_in_doubt(ideal, self._tolerance))

    def clear_detections(self, ideal: Ideal, margin: float) -> tuple[BoolArray, BoolArray]:
        model, doubt = self._model, self._veto_in_doubt(ideal, margin)
        error = np.where(doubt, np.inf, margin * self._way)
        least, most = ideal["score"] - error, ideal["score"] + error
        sure = latched((least > model.threshold) & ~ideal["learning"], least > model.release)
        return sure, latched(most > model.threshold, most > model.release)

    def _veto_in_doubt(self, ideal: Ideal, margin: float) -> BoolArray:
        """The steps that a veto which is too close to call still bears on."""
        model = self._model
        if not model.settings.muscle_veto:
            return np.zeros(len(ideal["score"]), dtype=np.bool_)
        surely, perhaps = (
            vetoed(model, ideal["features"], ideal["muted"], scale)
            for scale in ((1 + margin) ** 2, (1 + margin) ** -2)
        )
        close = (surely != perhaps) & (ideal["evidence"] >= 0)
        steps = np.arange(len(close))
        since = steps - np.maximum.accumulate(np.where(close, steps, -np.inf))
        return np.asarray(since < _FORGOTTEN << model.timing.smoothing_shift)


def _ratio(path: DataPath) -> RatioPath:
    assert isinstance(path.decision, RatioPath)
    return path.decision
