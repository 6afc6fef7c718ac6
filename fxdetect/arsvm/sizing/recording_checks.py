"""One recording, on which candidate designs are compared with their model."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.floating.labelling import joined
from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.arsvm.integer.burg import burg_values
from fxdetect.arsvm.integer.design import ArSvmDesign
from fxdetect.arsvm.integer.simulator import ArSvmSimulator
from fxdetect.arsvm.integer.svm import IntegerSvm
from fxdetect.signals.recording import Recording

_REMEMBERED = 3  # sets of features
_WINDOWS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each window's largest error in a feature, and its error in certainty."""

    changed_labels: int
    features: FloatArray
    certainty: FloatArray


class RecordingChecks:
    """Remembers features, so that a change to the SVM's words does not run Burg's method again."""

    def __init__(self, model: ArSvmModel, recording: Recording, keep: bool) -> None:
        self._recording, self._model = recording, model.label_recording(recording)
        self._counts = list(model.acquisition.whole_blocks(recording)) if keep else None
        self._remembered: dict[Hashable, IntArray] = {}

    def run(self, design: ArSvmDesign) -> Outcome:
        assert self._model.time is not None and self._model.features is not None
        simulator = ArSvmSimulator(design.datapath)
        features, svm = self._features(design, simulator), IntegerSvm(design.datapath, simulator.probes)
        batches = np.array_split(features, -(-len(features) // _WINDOWS_AT_ONCE))
        parts = (design.labelling(svm.values(batch) | {"features": batch}) for batch in batches)
        built = design.in_time(joined(parts, details=False), self._model.time)
        return Outcome(
            changed_labels=int(np.count_nonzero(built.codes != self._model.codes)),
            features=np.abs(features * design.nodes["features"].format.lsb - self._model.features).max(
                axis=1
            ),
            certainty=np.abs(built.certainty - self._model.certainty),
        )

    def _features(self, design: ArSvmDesign, simulator: ArSvmSimulator) -> IntArray:
        path = design.datapath
        key = (path.front, path.burg)
        features = self._remembered.pop(key, None)
        if features is None:
            cutter = Cutter(path.framing.window, path.framing.slide)
            blocks = self._counts or design.acquisition.whole_blocks(self._recording)
            batches = (batch for counts in blocks for batch in cutter.process(simulator.filter(counts)[0]))
            features = np.concatenate(
                [burg_values(path.burg, b, simulator.probes)["features"] for b in batches]
            )
        self._remembered = dict([*self._remembered.items(), (key, features)][-_REMEMBERED:])
        return features
