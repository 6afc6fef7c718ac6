"""The AR-SVM classifier in integers: a model, and a format for every node."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fxdetect._arrays import FloatArray, IntArray
from fxdetect.arsvm.counterpart import Counterpart
from fxdetect.arsvm.datapath import FRONT, DataPath
from fxdetect.arsvm.firmware import template_values
from fxdetect.arsvm.framing import Framing
from fxdetect.arsvm.integer_burg import Values
from fxdetect.arsvm.labeller import Labeller, Run
from fxdetect.arsvm.labelling import Labelling, Policy
from fxdetect.arsvm.model import ArSvmModel
from fxdetect.arsvm.simulator import OUTPUTS, ArSvmSimulator
from fxdetect.arsvm.stimuli import self_test, stimuli
from fxdetect.detector import Design, Simulator
from fxdetect.filters.butterworth import sos
from fxdetect.fixed.format import Format
from fxdetect.formats import StoredFormats
from fxdetect.nodes import Constant, FilterResponse, Node, Operation, Register
from fxdetect.recording import Recording
from fxdetect.stimulus import Segment, Stimulus


@dataclass(frozen=True, kw_only=True, eq=False)
class ArSvmDesign(Labeller, Design):
    """Its outputs `label` and `settled` are positions in `model.labels`."""

    kind: ClassVar[str] = "arsvm"
    outputs: ClassVar[tuple[str, ...]] = OUTPUTS

    formats: Mapping[str, Format]
    constants: Mapping[str, Constant]
    model: ArSvmModel

    def __post_init__(self) -> None:
        # Laying the data path out is what checks the formats and constants.
        _ = self._path

    @property
    def nodes(self) -> Mapping[str, Node]:
        return self._path.layout.nodes

    @property
    def framing(self) -> Framing:
        return self.model.framing

    @property
    def policy(self) -> Policy:
        return self.model.policy

    def registers(self) -> Sequence[Register]:
        return self._path.layout.registers

    def operations(self) -> Sequence[Operation]:
        return self._path.layout.operations

    def filters(self) -> Sequence[FilterResponse]:
        if not self._path.front:
            return []
        quantised = sos([section.quantised for section in self._path.front])
        return [FilterResponse(FRONT, self.framing.passband_hz, sos(self.framing.sections), quantised)]

    def simulator(self, trace: Collection[str] = ()) -> Simulator:
        return ArSvmSimulator(self._path, self.require_nodes(trace))

    def reference(self) -> Callable[[IntArray], dict[str, FloatArray]]:
        return Counterpart(self._path)

    def run_on(self, recording: Recording) -> Run:
        simulator = ArSvmSimulator(self._path)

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
        return self_test(self._path)

    def firmware_values(self) -> Mapping[str, Any]:
        return template_values(self._path)

    @cached_property
    def _path(self) -> DataPath:
        stored = StoredFormats(self.formats, self.constants)
        path = DataPath(self.model, stored)
        stored.refuse_unused()
        return path

    @cached_property
    def _stimuli(self) -> list[Stimulus]:
        return stimuli(self._path, self.sample_format.range)
