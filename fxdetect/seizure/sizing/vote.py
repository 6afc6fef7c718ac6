"""The vote in the word-length search."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.datapath.precision import Check, Goals, Knob, Ranges
from fxdetect.fixed.arithmetic import Probe
from fxdetect.fixed.format import Rounding
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.vote import Confirmation, weighted_sum
from fxdetect.seizure.integer.blocks import Schedule
from fxdetect.seizure.integer.context import CellChannels
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Values
from fxdetect.seizure.integer.vote_path import FlagNodes, VotePath
from fxdetect.seizure.sizing.decision import (
    Ideal,
    constant_check,
    constant_knob,
    floor_check,
    level_error,
    weight_error,
)

_FACTOR_BITS = 11  # in a feature's smallest factor, at the widest
_LOADED_FACTOR_BITS = 9  # and in the smallest that a programmable design can load


class VoteSizing:
    def __init__(self, model: SeizureModel, cells: CellChannels, goals: Goals, ranges: Ranges) -> None:
        self._model, self._cells, self._goals, self._ranges = model, cells, goals, ranges

    def cell_knobs(self, name: str, widest: int) -> list[Knob]:
        own = self._model.factors[self._cells[name], self._model.settings.feature_names.index(name)]
        lowest, highest = self._ranges.get(f"{name}.factor", (own.min(), own.max()))
        factor_bits = (_LOADED_FACTOR_BITS if self._ranges else _FACTOR_BITS) + math.ceil(
            math.log2(highest / lowest)
        )
        # The baseline times its factor must fit 64 bits.
        most = {".block": widest, ".baseline": min(widest, 62 - factor_bits), ".limit": widest}
        roundings = (Rounding.NEAREST, Rounding.FLOOR)
        knobs = [
            Knob(name=name + node, group="feature", narrowest=3, widest=bits, roundings=roundings)
            for node, bits in most.items()
        ]
        return [*knobs, constant_knob(f"{name}.factor", factor_bits, bool(self._ranges))]

    def knobs(self) -> list[Knob]:
        cells = sum(map(len, self._cells.values()))
        widest = max(16, (12 if self._ranges else 9) + cells.bit_length())
        return [constant_knob("weight", widest, bool(self._ranges))]

    def constant_checks(self, path: DataPath) -> Iterator[Check]:
        model, tolerance = self._model, self._goals.tolerance
        count = path.timing.baseline_steps
        for feature in path.features:
            nodes, factors = _nodes(path, feature), model.factors[feature.cells]
            built = np.array(nodes.factor.values) * nodes.factor.lsb * count
            yield constant_check(nodes.factor.name, built, factors, tolerance / 4)
            baselines, limits = _at_the_floor(nodes)
            built = np.array([baselines / count, limits / factors])
            yield floor_check(nodes.floor.name, built, feature.floors, tolerance)
        errors = {
            "weight": weight_error(path),
            "score": path.score.node.format.lsb * (path.score.shift > 0),
            "threshold": level_error(path.threshold, model.threshold),
        }
        for name, error in errors.items():
            share = float(error / max(abs(model.threshold), np.abs(model.weights).max()))
            finding = f"its errors can add up to {share:.2%} of the threshold or the largest weight"
            yield Check(name, "constants", share / tolerance, finding)

    def least_limit(self, path: DataPath, feature: FeaturePath) -> float:
        return float(_at_the_floor(_nodes(path, feature))[1].min())

    def cell_key(self, path: DataPath, feature: FeaturePath) -> Hashable:
        return _nodes(path, feature)

    def cell_errors(
        self, path: DataPath, feature: FeaturePath, nodes: Values, schedule: Schedule, ideal: Ideal
    ) -> tuple[str, FloatArray]:
        # A limit is set as a block ends, and is the model's from the next step on.
        following = schedule.ends[schedule.ends + 1 < schedule.muted.shape[1]] + 1
        limits = ideal["baseline"][feature.cells][:, following] * self._model.factors[feature.cells][:, None]
        limit = _nodes(path, feature).limit.node
        built = nodes[limit.name][:, : len(following)] * (limit.format.lsb / feature.terms)
        return limit.name, np.abs(built / limits - 1) * schedule.of(feature.rows).whole[:, : len(following)]

    def kept(self, feature: FeaturePath, nodes: Values) -> dict[str, NDArray[Any]]:
        return {f"{feature.name}.confirmed": nodes[f"{feature.name}.confirmed"] > 0}

    def score_errors(self, score: FloatArray, ideal: Ideal) -> None:
        return None

    def clear_detections(self, ideal: Ideal, margin: float) -> tuple[BoolArray, BoolArray]:
        model = self._model
        limits = np.where(ideal["muted"][:, None], np.inf, model.factors[..., None] * ideal["baseline"])
        # The value and its limit may each be off, in opposite directions.
        sure, possible = (
            Confirmation(model.timing, model.weights.shape).process(ideal["features"] > limits * scale)
            for scale in ((1 + margin) ** 2, (1 + margin) ** -2)
        )
        raising = (model.weights > 0)[..., None]
        least, most = (
            weighted_sum(model.weights, np.where(raising, *flags))
            for flags in ((sure, possible), (possible, sure))
        )
        slack = margin * max(abs(model.threshold), np.abs(model.weights).max())
        return least > model.threshold + slack, most > model.threshold - slack


def _nodes(path: DataPath, feature: FeaturePath) -> FlagNodes:
    assert isinstance(path.decision, VotePath)
    return path.decision.cells[feature.name]


def _at_the_floor(nodes: FlagNodes) -> tuple[FloatArray, FloatArray]:
    """Each cell's least baseline and least limit, as real numbers."""
    baselines = Probe(nodes.baseline.node.format).store(np.array(nodes.floor.values), nodes.baseline.shift)
    limits = Probe(nodes.limit.node.format).store(
        baselines * np.array(nodes.factor.values), nodes.limit.shift
    )
    return nodes.baseline.node.real(baselines), nodes.limit.node.real(limits)
