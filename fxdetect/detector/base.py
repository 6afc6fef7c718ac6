"""What every detector provides. Sizing, firmware and the commands know a detector by this alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect._util.output import StrPath, replacing
from fxdetect._util.schema import to_plain
from fxdetect._util.tables import Evaluation
from fxdetect.datapath.builder import PathBuilder
from fxdetect.datapath.nodes import Clock, Constant, FilterResponse, Node, Operation, Register
from fxdetect.datapath.parameters import Parameter, parameter_block
from fxdetect.datapath.precision import Assessment, Choice, Goals, Knob, SizedFor
from fxdetect.datapath.stimulus import COUNTER_TURN, Loops, Segment, Stimulus
from fxdetect.errors import InputError, command, option, warn
from fxdetect.events import Event
from fxdetect.fixed.arithmetic import Probe
from fxdetect.fixed.format import Format
from fxdetect.io.documents import write_document
from fxdetect.io.versions import design_id
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording

_STEADY_STRETCHES, _STEADY_RESULTS = 48, 400
_LOAD = "fxdetect.load() reads one from a file"


@dataclass(frozen=True, eq=False)
class Detection:
    """What a model or a design found in one recording.

    `time` is in the file's seconds, and is the first axis of every array in `traces`.
    """

    events: tuple[Event, ...]
    time: FloatArray
    traces: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def save(self, path: StrPath) -> None:
        """`time` and the traces, as NumPy's .npz."""
        arrays: dict[str, Any] = {"time": self.time, **self.traces}
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)


def floating_point_only(kind: str) -> str:
    return f"the {kind} detector is float only, with no design or firmware; use it with detect and evaluate"


def not_programmable() -> InputError:
    return InputError(f"the design is not programmable; size it with {option('programmable', True)}")


class Model(ABC):
    """A trained detector in floating point. Subclasses are frozen dataclasses: their fields are the file."""

    kind: ClassVar[str]
    acquisition: Acquisition

    @abstractmethod
    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        """Find the events in the `recording`, reading it in blocks. `trace` also keeps the features.

        Returns `.events`, `.time` in the file's seconds, and `.traces`, arrays by name whose first axis is
        that time. Raises InputError if the recording's rate or channels do not suit the model.
        """

    def save(self, path: StrPath) -> None:
        """Write the model to `path` as JSON, for `load`.

        Returns nothing. Raises InputError if it cannot be written.
        """
        write_document(path, "model", self.kind, to_plain(self))


class Simulator(Protocol):
    """The golden model, running. Any way of cutting the input into blocks gives the same values."""

    @property
    def probes(self) -> Mapping[str, Probe]:
        """Each node's observed range and overflow count, since reset."""

    def process(self, counts: IntArray) -> dict[str, IntArray]:
        """Take channels x samples; return the new values, lanes x ticks, of the outputs and traced nodes."""


def require_counts(counts: IntArray, acquisition: Acquisition) -> None:
    """For `Simulator.process`, which would take samples x channels for a few samples of many channels."""
    channels = len(acquisition.channels)
    if not isinstance(counts, np.ndarray) or counts.ndim != 2 or len(counts) != channels:
        given = (
            f"the shape {counts.shape}" if isinstance(counts, np.ndarray) else f"a {type(counts).__name__}"
        )
        raise InputError(f"counts must be an array of channels x samples, {channels} x N, not {given}")


class LaidOut(Protocol):
    """What every detector's `DataPath` has."""

    @property
    def builder(self) -> PathBuilder: ...


class Design(ABC):
    """A model in integers. Subclasses are frozen dataclasses that refuse to be built if unsound."""

    kind: ClassVar[str]
    # What a chip's mean instruction count is taken over: a sample of one channel, or one result.
    work_unit: ClassVar[Literal["sample", "window"]] = "window"
    event_output: ClassVar[str | None] = None  # the output that is 1 at each alarm, if there are alarms
    model: Model
    formats: Mapping[str, Format]
    constants: Mapping[str, Constant]
    sized_for: SizedFor | None = None  # of a programmable design

    @property
    @abstractmethod
    def datapath(self) -> LaidOut:
        """The detector's own `DataPath`, from which a back end takes its formats, shifts and constants."""

    @property
    def nodes(self) -> Mapping[str, Node]:
        """Every signal, each after those that feed it. The first is `input`: the ADC counts, clamped."""
        return self.datapath.builder.nodes

    @property
    @abstractmethod
    def outputs(self) -> tuple[str, ...]:
        """The fields of the C result: nodes with a single lane, on one clock."""

    def registers(self) -> Sequence[Register]:
        return self.datapath.builder.registers

    def operations(self) -> Sequence[Operation]:
        return self.datapath.builder.operations

    @abstractmethod
    def filters(self) -> Sequence[FilterResponse]: ...

    @abstractmethod
    def simulator(self, trace: Collection[str] = ()) -> Simulator:
        """Returns the golden model at reset, whose `.process(counts)` takes channels x samples of ADC counts.

        That gives the outputs and the nodes named in `trace`. Raises InputError if there is no such node.
        """

    @abstractmethod
    def reference(self) -> Callable[[IntArray], dict[str, FloatArray]]:
        """The float model at reset, as a function like `Simulator.process`.

        It gives what each node that has a float counterpart should hold: its integer times its LSB.
        """

    @abstractmethod
    def detect(self, recording: Recording, *, trace: bool = False) -> Detection:
        """Find the events in the `recording` in integers, as firmware does. `trace` also keeps the features.

        Returns what `Model.detect` does. Raises InputError if the recording does not suit the design.
        """

    @abstractmethod
    def stimuli(self) -> Sequence[Stimulus]:
        """Inputs that exercise the whole design. The first is the one that a chip must run whole."""

    def long_runs(self) -> Sequence[Stimulus]:
        """Inputs that outlast a 16-bit count of results, and keep the detector busy across its wrap."""
        first, period = self.stimuli()[0], self.result_clock.period
        counts = first.cut(0, first.frames)
        # A stretch that repeats with the results gives one result again and again, past an 8-bit count.
        starts = np.linspace(0, max(first.frames - period, 0), _STEADY_STRETCHES).astype(int)
        steady = [(counts[:, at : at + period], _STEADY_RESULTS * period) for at in starts]
        frames = self.result_clock.frame_of(COUNTER_TURN + COUNTER_TURN // 64) + 1
        rest = frames - sum(length for _, length in steady)
        return [Stimulus(f"{first.name}, for hours", Loops([*steady, (counts, rest)]))]

    @abstractmethod
    def self_test(self) -> Sequence[Segment]:
        """A short input that makes the detector fire."""

    @property
    def acquisition(self) -> Acquisition:
        return self.model.acquisition

    @property
    def sample_format(self) -> Format:
        """The word in which the firmware takes a count."""
        return Format(bits=self.acquisition.sample_bits)

    @property
    def takes_blanks(self) -> bool:
        """Whether the least value of that word means that there is no sample."""
        return False

    def blocks(self, recording: Recording, values: int | None = None) -> Iterator[IntArray]:
        """The recording as this design's input, in blocks of about that many values."""
        return self.acquisition.whole_blocks(recording, values, blanks=self.takes_blanks)

    @property
    def result_clock(self) -> Clock:
        return self.nodes[self.outputs[0]].clock

    @property
    def proven(self) -> bool:
        """Whether no input of any length can overflow any node."""
        return all(node.proven for node in self.nodes.values())

    @property
    def register_bits(self) -> int:
        """The bits kept from one sample to the next."""
        return sum(register.bits * register.count for register in self.registers())

    def warn_of_overflows(self, simulator: Simulator, recording: Recording) -> None:
        """For the end of a run over the recording."""
        counts = {name: probe.overflows for name, probe in simulator.probes.items() if probe.overflows}
        if counts:
            warn(
                f"{recording}: {sum(counts.values()):,} values overflowed in {len(counts)} nodes, "
                f"of which {next(iter(counts))} comes first; only a proven design rules that out"
            )

    def require_nodes(self, names: Collection[str]) -> Collection[str]:
        """The same names, if each is a node's."""
        for name in names:
            if name not in self.nodes:
                raise InputError(f"the design has no node {name!r}; it has {', '.join(self.nodes)}")
        return names

    @cached_property
    def id(self) -> int:
        """A 32-bit fingerprint of the design, which its firmware carries."""
        return design_id(to_plain(self), self.kind)

    @property
    def hardware_id(self) -> int | None:
        """A 32-bit fingerprint of all but the parameters. None unless the design is programmable."""
        return None

    @property
    def parameters(self) -> Sequence[Parameter]:
        """What a parameter block holds, in its order."""
        return ()

    def readings(self) -> Mapping[tuple[int, int], Sequence[tuple[str, int]]]:
        """By channel and feature, the node and lane of each member of what the firmware's read-out gives."""
        return {}

    def parameter_block(self) -> bytes:
        """Returns the parameters as the firmware loads them. Raises InputError unless it is programmable."""
        if self.hardware_id is None:
            raise not_programmable()
        return parameter_block(self.hardware_id, self.parameters)

    def save(self, path: StrPath) -> None:
        """Write the design, with its model, to `path` as JSON, for `load`.

        Returns nothing. Raises InputError if it cannot be written.
        """
        write_document(path, "design", self.kind, to_plain(self))


def as_model(given: object) -> Model:
    """A model, or the one inside a design."""
    if isinstance(given, Design):
        return given.model
    if not isinstance(given, Model):
        raise InputError(f"expected a model or a design, not a {type(given).__name__}; {_LOAD}")
    return given


def as_design(given: object) -> Design:
    if isinstance(given, Model):
        raise InputError(f"expected a design, not a model; make one with {command('size')}")
    if not isinstance(given, Design):
        raise InputError(f"expected a design, not a {type(given).__name__}; {_LOAD}")
    return given


class SizingProblem(Protocol):
    """One model and its recordings. It remembers results, so a candidate costs only what it changes."""

    @property
    def knobs(self) -> Sequence[Knob]:
        """In the order of the data path."""

    def design(self, choice: Choice) -> Design:
        """Build the design, quickly and without the recordings. Raises NodeError if there is none."""

    def assess(self, design: Design, *, complete: bool = False) -> Assessment:
        """Check the design. Unless `complete`, it may stop at the first check that fails."""

    def advice(self, design: Design) -> str | None:
        """What another setting of the model would save, if the recordings show that it is much."""

    def error_at(self, design: Design, level: float) -> float:
        """The headline error, with the recordings scaled to that level."""


@dataclass(frozen=True, kw_only=True)
class Detector:
    """One kind of detector. Its package has a module `detector` that holds this as `DETECTOR`."""

    settings: type[Any]  # a frozen, keyword-only dataclass in seconds and hertz, with defaults throughout
    model: type[Model]
    design: type[Design] | None
    # Takes a model. None, like `design`, for a detector that is float only.
    problem: Callable[[Any, Sequence[Recording], Goals], SizingProblem] | None
    train: Callable[[Sequence[Recording], Any], Model]
    # Takes a model or a design.
    evaluate: Callable[[Any, Sequence[Recording]], Evaluation]
    # Takes a model, whose settings it trains with, the number of folds, and whether they are in time order.
    cross_validate: Callable[[Any, Sequence[Recording], int, bool], Evaluation]
    # A seeded synthetic recording, and the settings that suit it.
    demo: Callable[[], tuple[Recording, Any]]
    # Takes a model. A quick estimate for unseen data from its training recordings, where they allow one.
    held_out: Callable[[Any, Sequence[Recording]], Evaluation | None] = lambda model, recordings: None
    # Takes a programmable design, a model and changes to it by name, and returns that model in that hardware.
    program: Callable[[Any, Any, Mapping[str, float]], Design] | None = None
