"""What each node of a design would hold in floating point."""

from collections.abc import Callable, Mapping

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.datapath.builder import INPUT
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.filters.stages import Stage, numbered
from fxdetect.seizure.floating import features
from fxdetect.seizure.floating.guard import Guard
from fxdetect.seizure.floating.reference import SeizureReference
from fxdetect.seizure.integer.blocks import Blocks, Schedule, Scheduler
from fxdetect.seizure.integer.datapath import BAD, MUTED, DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.streams import Grouped, Paced

Values = dict[str, FloatArray]


class _Stages:
    """Some of the model's stages in a row, with the output of every one."""

    def __init__(self, stages: Mapping[str, Stage], lanes: int) -> None:
        self._stages = {name: FloatCascade([stage], lanes) for name, stage in stages.items()}

    def process(self, signal: FloatArray, nodes: Values) -> FloatArray:
        for name, stage in self._stages.items():
            signal = nodes[name] = stage.process(signal)
        return signal


class _Feature:
    """The nodes of a feature that the model has no use for, and its own in the design's scale."""

    def __init__(self, path: DataPath, feature: FeaturePath) -> None:
        model, lanes = path.model, len(feature.channels)
        self._feature, self._rows = feature, list(feature.rows)
        band = model.filters[feature.feature.filter].sections if feature.sums.band else ()
        self._band, self._past = _Stages(numbered(feature.name, band), lanes), features.Past()
        self._steps, self._paced = Grouped(feature.sums.step), Paced(path.timing.step)
        self._feed = path.feeding(feature.sums.depth)[-1].node.name

    def process(self, stages: Values, nodes: Values) -> None:
        name, sums = self._feature.name, self._feature.sums
        signal = self._band.process(nodes[self._feed][self._rows], nodes)
        x1, x2 = self._past.before(signal)
        terms = features.terms(sums.kind.name, signal, x1, x2)
        steps = self._paced.due(self._steps.groups(terms), nodes[INPUT].shape[1])
        nodes[f"{name}.term"] = terms
        nodes[f"{name}.step"] = steps[:, :, sums.kind.edge_terms :].sum(axis=2)
        if self._feature.window.edge:
            nodes[f"{name}.edge"] = steps[:, :, : sums.kind.edge_terms].sum(axis=2)
        nodes[name] = stages["features"][self._feature.cells] * self._feature.terms


class _Vote:
    def __init__(self, path: DataPath) -> None:
        self._path = path
        self._blocks = {f.name: Blocks(path.timing, len(f.channels), np.float64) for f in path.features}

    def process(self, stages: Values, schedule: Schedule, nodes: Values) -> None:
        model, count = self._path.model, self._path.timing.baseline_steps
        for feature in self._path.features:
            name, own, blocks = feature.name, schedule.of(feature.rows), self._blocks[feature.name]
            nodes[f"{name}.block"] = blocks.sums(nodes[name], own)
            totals = blocks.oldest(nodes[f"{name}.block"], own)
            nodes[f"{name}.baseline"] = np.maximum(totals, feature.floors[:, None] * count) * own.whole
            nodes[f"{name}.limit"] = nodes[f"{name}.baseline"] * model.factors[feature.cells][:, None] / count
            for stage in ("flag", "confirmed"):
                nodes[f"{name}.{stage}"] = stages[stage][feature.cells]


class _Ratio:
    def __init__(self, path: DataPath) -> None:
        self._path, self._blocks = path, Blocks(path.timing, len(path.channels), np.float64)

    def process(self, stages: Values, schedule: Schedule, nodes: Values) -> None:
        model, timing = self._path.model, self._path.timing
        level = nodes["ratio.level"] = np.zeros(schedule.muted.shape)
        for feature in self._path.features:
            log = np.log2(np.maximum(nodes[feature.name], feature.floors[:, None]) / feature.value.format.lsb)
            nodes[f"{feature.name}.log"] = log
            level[list(feature.rows)] += model.weights[feature.cells][:, None] * log
        nodes["ratio.block"] = self._blocks.sums(level, schedule)
        totals = self._blocks.oldest(nodes["ratio.block"], schedule)
        nodes["ratio.baseline"] = totals / timing.baseline_steps
        nodes["ratio.evidence"], nodes["ratio.veto"] = stages["evidence"][None], stages["veto"][None]


_DECISIONS: Mapping[str, Callable[[DataPath], _Vote | _Ratio]] = {"vote": _Vote, "ratio": _Ratio}


class FloatNodes:
    def __init__(self, path: DataPath) -> None:
        self._path = path
        self._model, self._guard = SeizureReference(path.model), Guard(path.model)
        self._front = _Stages({**path.model.chain.front, **path.model.chain.halfbands}, len(path.channels))
        self._features = [_Feature(path, feature) for feature in path.features]
        self._scheduler = Scheduler(path.timing, len(path.channels))
        self._decision = _DECISIONS[path.model.settings.decision](path)

    def __call__(self, counts: IntArray) -> Values:
        path, adc, used = self._path, self._path.builder.input.bound, list(self._path.channels)
        clamped = counts.clip(adc.lo, adc.hi).astype(np.float64)
        if path.guard:
            clamped[counts == path.guard.blank] = np.nan
        stages = {
            name: np.asarray(values, np.float64) for name, values in self._model.decide(clamped).items()
        }
        nodes = {INPUT: self._guard.process(clamped)[0][used], MUTED: stages["muted"][used]}
        nodes[BAD] = self._guard.bad[used].astype(np.float64)
        self._front.process(nodes[INPUT], nodes)
        for feature in self._features:
            feature.process(stages, nodes)
        self._decision.process(stages, self._scheduler.plan(nodes[MUTED] > 0), nodes)
        nodes |= {name: stages[name][None] for name in ("score", "detection", "alarm", "learning")}
        nodes["bad_channels"] = nodes[MUTED].sum(axis=0, keepdims=True)
        return {name: values for name, values in nodes.items() if name in path.builder.nodes}
