"""The golden model: the AR-SVM classifier in integers, from ADC counts to labels."""

from collections.abc import Collection

import numpy as np

from fxdetect._util.arrays import IntArray, equal_runs
from fxdetect.arsvm.floating.windows import Cutter
from fxdetect.arsvm.integer.burg import Values, burg_values
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.integer.svm import IntegerSvm
from fxdetect.datapath.builder import INPUT
from fxdetect.detector.base import require_counts
from fxdetect.filters.simulate import IntegerCascade
from fxdetect.fixed.arithmetic import Probe

OUTPUTS = ("label", "certainty", "settled")


class ArSvmSimulator:
    def __init__(self, path: DataPath, trace: Collection[str] = ()) -> None:
        self._path, self._wanted = path, {*trace, *OUTPUTS}
        self.probes = {name: Probe(node.format) for name, node in path.builder.nodes.items()}
        channels = len(path.signal.lanes)
        self._front = IntegerCascade(path.front, channels, self.probes) if path.front else None
        self._cutter = Cutter(path.framing.window, path.framing.slide)
        self._svm = IntegerSvm(path, self.probes)
        # Enough to tell the length of any run that the next results can belong to.
        self._recent = np.full(2 * (path.shortest_run - 1), path.baseline, dtype=np.int64)

    def process(self, counts: IntArray) -> dict[str, IntArray]:
        require_counts(counts, self._path.model.acquisition)
        signal, new = self.filter(counts)
        names = [name for name in self._wanted - {"settled"} if name not in new]
        parts = [{name: np.empty((0, len(self._path.builder.nodes[name].lanes)), np.int64) for name in names}]
        for windows in self._cutter.process(signal):
            values = self.classify(windows)
            parts.append({name: values[name] for name in names})
        new |= {name: np.concatenate([part[name] for part in parts]).T for name in names}
        return new | {"settled": self.probes["settled"].store(self._settle(new["label"][0]))[None]}

    def filter(self, counts: IntArray) -> tuple[IntArray, dict[str, IntArray]]:
        """The next block as it enters the windows, and the traces of the nodes so far."""
        adc = self._path.builder.input.bound
        clamped = self.probes[INPUT].store(counts.clip(adc.lo, adc.hi))
        signal, traced = self._front.process(clamped, self._wanted) if self._front else (clamped, {})
        return signal, traced | ({INPUT: clamped} if INPUT in self._wanted else {})

    def classify(self, windows: IntArray) -> Values:
        """The nodes of each window on its own, windows x lanes."""
        values = burg_values(self._path.burg, windows, self.probes)
        return values | self._svm.values(values["features"])

    def _settle(self, labels: IntArray) -> IntArray:
        delay, known = self._path.shortest_run - 1, np.concatenate([self._recent, labels])
        self._recent = known[len(labels) :]
        lengths = equal_runs(known)[1]
        kept = np.where(np.repeat(lengths > delay, lengths), known, self._path.baseline)
        return kept[delay : delay + len(labels)]
