"""The AR-SVM classifier in integers: a model, and a format for every node."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.floating.framing import Framing
from fxdetect.arsvm.floating.labeller import Labeller, Pass
from fxdetect.arsvm.floating.labelling import Labelling, Policy
from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.integer.burg import Values
from fxdetect.arsvm.integer.datapath import FRONT, DataPath
from fxdetect.arsvm.integer.float_nodes import FloatNodes
from fxdetect.arsvm.integer.simulator import OUTPUTS, ArSvmSimulator
from fxdetect.arsvm.integer.stimuli import self_test, stimuli
from fxdetect.datapath.format_sources import StoredFormats
from fxdetect.datapath.nodes import Constant, FilterResponse
from fxdetect.datapath.stimulus import Segment, Stimulus
from fxdetect.detector.base import Design, Simulator
from fxdetect.filters.sections import sos
from fxdetect.fixed.format import Format
from fxdetect.signals.recording import Recording


@dataclass(frozen=True, kw_only=True, eq=False)
class ArSvmDesign(Labeller, Design):
    """An `ArSvmModel` in integers, from `size` or `load`.

    Its outputs `label` and `settled` are positions in `model.labels`.

    Args:
        formats: The fixed-point formats that sizing chose, by node.
        constants: The quantised constants, by name.
        model: The model that it was made from.

    Raises InputError if the formats and constants do not make a sound data path.
    """

    kind: ClassVar[str] = "arsvm"

    formats: Mapping[str, Format]
    constants: Mapping[str, Constant]
    model: ArSvmModel

    def __post_init__(self) -> None:
        # Laying the data path out is what checks the formats and constants.
        _ = self.datapath

    @property
    def outputs(self) -> tuple[str, ...]:
        return OUTPUTS

    @property
    def framing(self) -> Framing:
        return self.model.framing

    @property
    def policy(self) -> Policy:
        return self.model.policy

    def filters(self) -> Sequence[FilterResponse]:
        if not self.datapath.front:
            return []
        quantised = sos([section.quantised for section in self.datapath.front])
        return [FilterResponse(FRONT, self.framing.passband_hz, sos(self.framing.sections), quantised)]

    def simulator(self, trace: Collection[str] = ()) -> Simulator:
        return ArSvmSimulator(self.datapath, self.require_nodes(trace))

    def reference(self) -> Callable[[IntArray], dict[str, FloatArray]]:
        return FloatNodes(self.datapath)

    def run_on(self, recording: Recording) -> Pass:
        simulator = ArSvmSimulator(self.datapath)

        def blocks() -> Iterator[IntArray]:
            for counts in self.acquisition.whole_blocks(recording):
                yield simulator.filter(counts)[0]
            self.warn_of_overflows(simulator, recording)

        return blocks(), lambda windows: self.labelling(simulator.classify(windows))

    def labelling(self, values: Values) -> Labelling:
        """The simulator's values as the model would give them."""
        real: dict[str, FloatArray] = {
            name: values[name].astype(np.float64) * self.nodes[name].format.lsb
            for name in ("features", "probability", "certainty")
        }
        return Labelling(
            names=self.model.labels,
            baseline=self.model.settings.baseline,
            codes=values["label"][:, 0],
            top_two=values["top_two"],
            certainty=real["certainty"][:, 0],
            probabilities=real["probability"],
            features=real["features"],
        )

    def stimuli(self) -> Sequence[Stimulus]:
        return self._stimuli

    def self_test(self) -> Sequence[Segment]:
        return self_test(self.datapath)

    @cached_property
    def datapath(self) -> DataPath:
        stored = StoredFormats(self.formats, self.constants)
        path = DataPath(self.model, stored)
        stored.refuse_unused()
        return path

    @cached_property
    def _stimuli(self) -> list[Stimulus]:
        return stimuli(self.datapath, self.sample_format.range)
