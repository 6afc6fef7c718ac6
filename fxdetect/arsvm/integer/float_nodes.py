"""What the nodes of a design would hold in floating point."""

import numpy as np
from scipy.spatial.distance import cdist

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.floating.labelling import ranked
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.integer.svm_path import FARTHEST, LOG2_E, STEEPEST
from fxdetect.datapath.builder import INPUT
from fxdetect.filters.float_cascade import FloatCascade


class FloatNodes:
    """The nodes inside Burg's method have none, since each window has its own scale."""

    def __init__(self, path: DataPath) -> None:
        self._path, framing = path, path.framing
        self._sections = {
            built.node.name: FloatCascade([ideal], len(path.signal.lanes))
            for built, ideal in zip(path.front, framing.sections, strict=True)
        }
        self._cutter = Cutter(framing.window, framing.slide)

    def __call__(self, counts: IntArray) -> dict[str, FloatArray]:
        model, adc = self._path.model, self._path.builder.input.bound
        signal = counts.clip(adc.lo, adc.hi).astype(np.float64)
        nodes = {INPUT: signal}
        for name, section in self._sections.items():
            signal = nodes[name] = section.process(signal)
        rows = [model.svm.support_vectors[:0], *map(model.features, self._cutter.process(signal))]
        return nodes | {name: values.T for name, values in self._from(np.concatenate(rows)).items()}

    def _from(self, features: FloatArray) -> dict[str, FloatArray]:
        svm, scaled = self._path.model.svm, self._path.svm.kernels.scaled.node
        decision, probability = svm.decisions(features), svm.probabilities(features)
        reach = np.array([scaled.bound.lo, scaled.bound.hi]) * scaled.format.lsb
        distance = svm.gamma * LOG2_E * cdist(features, svm.support_vectors, "sqeuclidean")
        return {
            "features": features,
            "scaled": np.clip(features * (svm.gamma * LOG2_E) ** 0.5, *reach),
            "distance": np.minimum(distance, FARTHEST),
            "kernel": svm.kernels(features),
            "decision": decision,
            "logit": np.clip(
                (decision * svm.sigmoids[:, 0] + svm.sigmoids[:, 1]) * LOG2_E, -STEEPEST, STEEPEST
            ),
            "pair": svm.pair_probabilities(decision),
            "probability": probability,
            "certainty": ranked(probability)[1][:, None],
        }
