"""One recording, on which candidate designs are compared with their model."""

from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.cache import Recent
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
        self._recording, self._in_float = recording, model.label_recording(recording)
        self._counts = list(model.acquisition.whole_blocks(recording)) if keep else None
        self._features: Recent[IntArray] = Recent(_REMEMBERED)

    def run(self, design: ArSvmDesign) -> Outcome:
        path, in_float = design.datapath, self._in_float
        assert in_float.time is not None and in_float.features is not None
        simulator = ArSvmSimulator(path)
        features = self._features.get((path.front, path.burg), lambda: self._burg(design, simulator))
        svm = IntegerSvm(path, simulator.probes)
        batches = np.array_split(features, -(-len(features) // _WINDOWS_AT_ONCE))
        parts = (design.labelling(svm.values(batch) | {"features": batch}) for batch in batches)
        built = design.in_time(joined(parts, details=False), in_float.time)
        return Outcome(
            changed_labels=int(np.count_nonzero(built.codes != in_float.codes)),
            features=np.abs(features * design.nodes["features"].format.lsb - in_float.features).max(axis=1),
            certainty=np.abs(built.certainty - in_float.certainty),
        )

    def _burg(self, design: ArSvmDesign, simulator: ArSvmSimulator) -> IntArray:
        path = design.datapath
        cutter = Cutter(path.framing.window, path.framing.slide)
        blocks = self._counts or design.acquisition.whole_blocks(self._recording)
        batches = (batch for counts in blocks for batch in cutter.process(simulator.filter(counts)[0]))
        return np.concatenate([burg_values(path.burg, b, simulator.probes)["features"] for b in batches])
