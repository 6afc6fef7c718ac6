"""The seizure detector in integers: a model, and a format for every node."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, Literal

from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.parallel import thread_count
from fxdetect.datapath.format_sources import ChosenFormats, StoredFormats
from fxdetect.datapath.nodes import Constant, FilterResponse
from fxdetect.datapath.parameters import Parameter
from fxdetect.datapath.precision import SizedFor
from fxdetect.datapath.stimulus import Segment, Stimulus
from fxdetect.detector.base import Design, Detection, Simulator
from fxdetect.errors import InputError
from fxdetect.filters.sections import sos
from fxdetect.fixed.format import Format
from fxdetect.seizure.floating.alarms import detect_with
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.context import CellChannels
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.float_nodes import FloatNodes
from fxdetect.seizure.integer.hardware import hardware_id
from fxdetect.seizure.integer.simulator import BLOCK_VALUES, SeizureSimulator
from fxdetect.seizure.integer.stimuli import Excitation
from fxdetect.signals.recording import Recording


@dataclass(frozen=True, kw_only=True, eq=False)
class SeizureDesign(Design):
    """`cells` gives, for each feature that is computed, the positions of the channels that compute it."""

    kind: ClassVar[str] = "seizure"
    work_unit: ClassVar[Literal["sample", "window"]] = "sample"
    event_output: ClassVar[str | None] = "alarm"

    formats: Mapping[str, Format]
    constants: Mapping[str, Constant]
    cells: Mapping[str, tuple[int, ...]]
    sized_for: SizedFor | None = field(default=None, metadata={"omit_if_none": True})
    model: SeizureModel

    def __post_init__(self) -> None:
        self._check_cells()
        # Laying the data path out is what checks the formats and constants.
        if self.datapath.programmable != bool(self.sized_for):
            raise InputError("sized_for and the limits of the parameters go together; give both or neither")

    @classmethod
    def _chosen(
        cls, model: SeizureModel, cells: CellChannels, formats: ChosenFormats, sized_for: SizedFor | None
    ) -> "SeizureDesign":
        """For the search, which cannot afford to lay each candidate out a second time to check it."""
        design, path = object.__new__(cls), DataPath(model, cells, formats)
        vars(design).update(
            formats=formats.formats,
            constants=formats.constants,
            cells=cells,
            sized_for=sized_for,
            model=model,
            datapath=path,
        )
        return design

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.datapath.outputs

    @property
    def takes_blanks(self) -> bool:
        return self.model.settings.guard

    @cached_property
    def hardware_id(self) -> int | None:
        return (
            hardware_id(self.model, self.cells, self.formats, self.constants)
            if self.datapath.programmable
            else None
        )

    @property
    def parameters(self) -> Sequence[Parameter]:
        return self.datapath.parameters

    def readings(self) -> Mapping[tuple[int, int], Sequence[tuple[str, int]]]:
        is_vote = self.model.settings.decision == "vote"
        return {
            (channel, number): [(f.name + part, lane) for part in ("", ".baseline", ".limit")]
            if is_vote
            else [(f.name, lane), ("ratio.level", row), ("ratio.baseline", row)]
            for number, f in enumerate(self.datapath.features)
            for lane, (channel, row) in enumerate(zip(f.channels, f.rows, strict=True))
        }

    def filters(self) -> Sequence[FilterResponse]:
        specs = self.model.filters
        return [
            FilterResponse(
                name,
                specs[name].band_hz,
                sos(specs[name].sections),
                sos([s.quantised for s in built]),
                specs[name].halvings,
            )
            for name, built in self.datapath.filters.items()
        ]

    def simulator(self, trace: Collection[str] = ()) -> Simulator:
        return SeizureSimulator(self.datapath, self.require_nodes(trace), thread_count())

    def reference(self) -> Callable[[IntArray], dict[str, FloatArray]]:
        return FloatNodes(self.datapath)

    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        return detect_with(self.model, recording, self.decisions(recording, trace), trace)

    def stimuli(self) -> Sequence[Stimulus]:
        return self._excitation.stimuli()

    def long_runs(self) -> Sequence[Stimulus]:
        return self._excitation.long_runs()

    def self_test(self) -> Sequence[Segment]:
        return self._excitation.self_test()

    @cached_property
    def datapath(self) -> DataPath:
        stored = StoredFormats(self.formats, self.constants)
        path = DataPath(self.model, self.cells, stored)
        stored.refuse_unused()
        return path

    @cached_property
    def _excitation(self) -> Excitation:
        return Excitation(self.datapath, self.sample_format.range)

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
        """Block by block, what `SeizureSimulator.decide` gives."""
        simulator = SeizureSimulator(self.datapath, (), thread_count())
        for counts in self.blocks(recording, BLOCK_VALUES):
            yield simulator.decide(counts, trace)
        self.warn_of_overflows(simulator, recording)
