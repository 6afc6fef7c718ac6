"""The seizure detector in integers: a model, and a format for every node."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from fxdetect._arrays import FloatArray, IntArray
from fxdetect._parallel import thread_count
from fxdetect.detector import Design, Detection, Simulator
from fxdetect.errors import InputError
from fxdetect.filters.butterworth import sos
from fxdetect.fixed.format import Format
from fxdetect.formats import ChosenFormats, StoredFormats
from fxdetect.nodes import Constant, FilterResponse, Node, Operation, Register
from fxdetect.recording import Recording
from fxdetect.seizure.alarms import detect_with
from fxdetect.seizure.counterpart import Counterpart
from fxdetect.seizure.datapath import Cells, DataPath, terms_averaged
from fxdetect.seizure.firmware import template_values
from fxdetect.seizure.model import SeizureModel
from fxdetect.seizure.simulator import BLOCK_VALUES, SeizureSimulator
from fxdetect.seizure.stimuli import Excitation
from fxdetect.seizure.streams import Held
from fxdetect.stimulus import Segment, Stimulus


@dataclass(frozen=True, kw_only=True, eq=False)
class SeizureDesign(Design):
    """`cells` gives, for each feature that is computed, the positions of the channels that compute it."""

    kind: ClassVar[str] = "seizure"
    outputs: ClassVar[tuple[str, ...]] = ("score", "detection", "alarm")
    work_unit: ClassVar[Literal["sample", "window"]] = "sample"
    event_output: ClassVar[str | None] = "alarm"

    formats: Mapping[str, Format]
    constants: Mapping[str, Constant]
    cells: Mapping[str, tuple[int, ...]]
    model: SeizureModel

    def __post_init__(self) -> None:
        self._check_cells()
        # Laying the data path out is what checks the formats and constants.
        _ = self._path

    @classmethod
    def _chosen(cls, model: SeizureModel, cells: Cells, formats: ChosenFormats) -> "SeizureDesign":
        """For the search, which cannot afford to lay each candidate out a second time to check it."""
        design, path = object.__new__(cls), DataPath(model, cells, formats)
        vars(design).update(
            formats=formats.formats, constants=formats.constants, cells=cells, model=model, _path=path
        )
        return design

    @property
    def nodes(self) -> Mapping[str, Node]:
        return self._path.layout.nodes

    def registers(self) -> Sequence[Register]:
        return self._path.layout.registers

    def operations(self) -> Sequence[Operation]:
        return self._path.layout.operations

    def filters(self) -> Sequence[FilterResponse]:
        specs = self.model.filters
        return [
            FilterResponse(
                name, specs[name].band_hz, sos(specs[name].sections), sos([s.quantised for s in built])
            )
            for name, built in self._path.filters.items()
        ]

    def simulator(self, trace: Collection[str] = ()) -> Simulator:
        return SeizureSimulator(self._path, self.require_nodes(trace), thread_count())

    def reference(self) -> Callable[[IntArray], dict[str, FloatArray]]:
        return Counterpart(self._path)

    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        return detect_with(self.model, recording, self.decisions(recording, trace), trace)

    def stimuli(self) -> Sequence[Stimulus]:
        return self._excitation.stimuli()

    def self_test(self) -> Sequence[Segment]:
        return self._excitation.self_test()

    def firmware_values(self) -> Mapping[str, Any]:
        return template_values(self._path)

    @cached_property
    def _path(self) -> DataPath:
        stored = StoredFormats(self.formats, self.constants)
        path = DataPath(self.model, self.cells, stored)
        stored.refuse_unused()
        return path

    @cached_property
    def _excitation(self) -> Excitation:
        return Excitation(self._path, self.sample_format.range)

    def _check_cells(self) -> None:
        names, count = [feature.name for feature in self.model.features], len(self.acquisition.channels)
        if not self.cells:
            raise InputError("cells is empty; at least one feature must be computed")
        for name, channels in self.cells.items():
            if name not in names:
                raise InputError(f"cells names {name!r}, and the model's features are {', '.join(names)}")
            if not channels or not all(a < b for a, b in pairwise((-1, *channels, count))):
                raise InputError(f"cells.{name} must be rising channel numbers from 0 to {count - 1}")

    def decisions(self, recording: Recording, trace: bool) -> Iterator[dict[str, NDArray[Any]]]:
        """Block by block, what the model's reference would give. A cell that is not computed is NaN."""
        features, timing = self._path.features if trace else (), self.model.timing
        simulator = self.simulator(
            [f.name + part for f in features for part in ("", ".baseline", ".confirmed")]
        )
        baselines = {feature.name: Held(timing.block_steps, np.nan) for feature in features}
        for counts in self.acquisition.whole_blocks(recording, BLOCK_VALUES):
            new = simulator.process(counts)
            stages: dict[str, NDArray[Any]] = {name: new[name][0] > 0 for name in ("detection", "alarm")}
            stages["score"] = new["score"][0] * self.nodes["score"].format.lsb
            shape = (*self.model.weights.shape, len(stages["score"]))
            if trace:
                stages |= {name: np.full(shape, np.nan) for name in ("features", "baseline")}
                stages["confirmed"] = np.zeros(shape, np.bool_)
            for feature in features:
                name, cells = feature.name, (list(feature.channels), feature.column)
                terms = terms_averaged(self.model, feature.feature)
                stages["features"][cells] = new[name] * (self.nodes[name].format.lsb / terms)
                lsb = feature.baseline.level.node.format.lsb / (
                    terms * timing.baseline_blocks * timing.block_steps
                )
                stages["baseline"][cells] = baselines[name].in_force(new[f"{name}.baseline"] * lsb, shape[-1])
                stages["confirmed"][cells] = new[f"{name}.confirmed"]
            yield stages
        self.warn_of_overflows(simulator, recording)
