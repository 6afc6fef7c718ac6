"""What each node of a design would hold in floating point."""

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.datapath.builder import INPUT
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.seizure.floating import features
from fxdetect.seizure.floating.parameters import BANDPASS
from fxdetect.seizure.floating.reference import SeizureReference
from fxdetect.seizure.integer.datapath import DataPath, FeaturePath
from fxdetect.seizure.integer.streams import Grouped, Sliding

Values = dict[str, FloatArray]


class _Sections:
    """One of the model's filters, with the output of every section."""

    def __init__(self, path: DataPath, name: str, lanes: int) -> None:
        self._sections = {
            f"{name}.s{number}": FloatCascade([section], lanes, primed=(name, number) == (BANDPASS, 1))
            for number, section in enumerate(path.model.filters[name].sections, 1)
        }

    def process(self, signal: FloatArray, nodes: Values) -> FloatArray:
        for name, section in self._sections.items():
            signal = nodes[name] = section.process(signal)
        return signal


class _Feature:
    """The nodes of a feature that the model has no use for, and its own in the design's scale."""

    def __init__(self, path: DataPath, feature: FeaturePath) -> None:
        model, timing, lanes = path.model, path.timing, len(feature.channels)
        self._feature, self._cells = feature, (list(feature.channels), feature.column)
        self._rows = [path.channels.index(channel) for channel in feature.channels]
        self._band = _Sections(path, feature.feature.filter, lanes) if feature.sums.band else None
        self._last_two = np.zeros((lanes, 2))
        self._steps, self._blocks = Grouped(timing.step), Grouped(timing.block_steps)
        self._oldest = Sliding(timing.kept_blocks, stop=timing.baseline_blocks, primed=True)
        self._terms, count = (
            model.terms_averaged(feature.feature),
            timing.baseline_blocks * timing.block_steps,
        )
        self._floors = (model.floors / model.unit_scales)[self._cells][:, None] * self._terms * count
        self._factors = model.factors[self._cells][:, None] / count

    def process(self, passed: FloatArray, stages: Values, nodes: Values) -> None:
        name, sums = self._feature.name, self._feature.sums
        signal = self._band.process(passed[self._rows], nodes) if self._band else passed[self._rows]
        joined = np.concatenate([self._last_two, signal], axis=1)
        x2, x1, self._last_two = joined[:, :-2], joined[:, 1:-1], joined[:, -2:]
        terms = features.terms(sums.kind.name, signal, x1, x2)
        steps = self._steps.groups(terms)
        nodes[f"{name}.term"] = terms
        nodes[f"{name}.step"] = steps[:, :, sums.kind.edge_terms :].sum(axis=2)
        if self._feature.window.edge:
            nodes[f"{name}.edge"] = steps[:, :, : sums.kind.edge_terms].sum(axis=2)
        nodes[name] = stages["features"][self._cells] * self._terms
        nodes[f"{name}.block"] = self._blocks.groups(nodes[name]).sum(axis=2)
        nodes[f"{name}.baseline"] = np.maximum(self._oldest.sums(nodes[f"{name}.block"]), self._floors)
        nodes[f"{name}.limit"] = nodes[f"{name}.baseline"] * self._factors
        for stage in ("flag", "confirmed"):
            nodes[f"{name}.{stage}"] = stages[stage][self._cells]


class FloatNodes:
    def __init__(self, path: DataPath) -> None:
        self._path = path
        self._model = SeizureReference(path.model)
        self._bandpass = _Sections(path, BANDPASS, len(path.channels))
        self._features = [_Feature(path, feature) for feature in path.features]

    def __call__(self, counts: IntArray) -> Values:
        adc = self._path.builder.input.bound
        clamped = counts.clip(adc.lo, adc.hi).astype(np.float64)
        stages = {
            name: np.asarray(values, np.float64) for name, values in self._model.decide(clamped).items()
        }
        nodes = {INPUT: clamped[list(self._path.channels)]}
        passed = self._bandpass.process(nodes[INPUT], nodes)
        for feature in self._features:
            feature.process(passed, stages, nodes)
        return nodes | {name: stages[name][None] for name in ("score", "detection", "alarm")}
