"""What a verification found."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from fxdetect._util.tables import Table
from fxdetect.verification.mismatch import Mismatch

BOARD, DUMP = "board", "dump"


@dataclass(frozen=True, kw_only=True)
class Run:
    """One input, from reset. Of its `seconds`, the first `seconds_run` were compared."""

    name: str
    is_recording: bool
    seconds: float
    seconds_run: float
    seconds_traced: float  # with every traced node compared, and not only the results
    alarms: int | None  # in what was run; None for a detector without alarms


@dataclass(frozen=True, kw_only=True)
class ChipCost:
    """Of the build without traces. These are instructions, not cycles."""

    unit: str  # "sample" (of one channel) or "window"
    instructions: float  # the mean for each unit, in calls of `call_frames`
    single_frame_instructions: float  # the same, in calls of one frame
    call_frames: int
    worst_call: int
    mean_clock_hz: float  # at one instruction a cycle
    clock_hz: float  # at which even the worst call ends before the next is due
    flash_bytes: int
    ram_bytes: int
    stack_bytes: int


@dataclass(frozen=True, kw_only=True)
class BoardCost:
    """By the board's own counter, with whatever interrupts it took."""

    unit: str  # as in ChipCost
    cycles: float  # the mean for each unit, in calls of `call_frames`
    call_frames: int
    worst_call_cycles: int
    mean_clock_hz: float
    clock_hz: float  # at which even the worst call ends before the next is due
    with_traces: bool


@dataclass(frozen=True, kw_only=True)
class HardwareCost:
    """Of Verilog without its trace. Clocks are those in which it does not wait for a sample."""

    clocks_per_sample: float = field(metadata={"label": "clocks per channel-sample"})
    worst_clocks_per_sample: float = field(metadata={"label": "the same, in the worst frame"})
    clock_hz: float = field(metadata={"label": "clock for the worst frame (Hz)"})
    ice40_luts: int = field(metadata={"label": "iCE40 LUTs"})
    ice40_flip_flops: int = field(metadata={"label": "iCE40 flip-flops"})
    ice40_dsps: int = field(metadata={"label": "iCE40 DSPs"})
    ice40_block_rams: int = field(metadata={"label": "iCE40 4-kbit RAMs, the program's included"})
    ice40_single_port_rams: int = field(metadata={"label": "iCE40 256-kbit RAMs"})
    transistors: int = field(metadata={"label": "CMOS transistors, with the program and without the RAM"})
    ram_bits: int = field(metadata={"label": "RAM (bits)"})


@dataclass(frozen=True, kw_only=True)
class TargetResult:
    """Comparing stops with the first block that differs, so `mismatches` counts that far."""

    name: str
    built_by: str
    values_compared: int
    mismatches: int
    failure: str | None
    mismatch: Mismatch | None
    unseen_nodes: tuple[str, ...]
    runs: tuple[Run, ...]
    cost: ChipCost | None = None
    hardware: HardwareCost | None = None
    board_cost: BoardCost | None = None
    # The state of what ships was compared: with that of the build with traces, or with `nodes_in_state`.
    state_compared: bool = False
    results_alone: bool = False  # no node was seen but the results
    nodes_in_state: tuple[str, ...] = ()  # unseen, but found in the state and right after every block
    not_shown: tuple[str, ...] = ()  # checks that this target could not make, in words
    unused_bits: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # for a dump: by node

    @property
    def passed(self) -> bool:
        return self.failure is None and self.mismatches == 0 and self.values_compared > 0

    @property
    def longest_run_s(self) -> float:
        return max((run.seconds_run for run in self.runs), default=0.0)

    def to_dict(self) -> dict[str, Any]:
        plain: dict[str, Any] = asdict(self) | {"longest_run_s": self.longest_run_s}
        del plain["name"]
        plain |= plain.pop("hardware") or {}
        if cost := plain.pop("board_cost"):
            plain[f"cycles_per_{cost.pop('unit')}"] = cost.pop("cycles")
            plain |= cost
        if cost := plain.pop("cost"):
            unit = cost.pop("unit")
            plain[f"instructions_per_{unit}"] = cost.pop("instructions")
            plain[f"single_frame_instructions_per_{unit}"] = cost.pop("single_frame_instructions")
            plain |= cost
        return {"passed": self.passed, **plain}


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What `verify` or `verify_dump` found. `passed` is true if every target equals the golden model.

    Args:
        design_id: The `id` of the design.
        subject: Whose firmware it was, in words.
        targets: The result on each target, by name.
    """

    design_id: int
    subject: str
    targets: Mapping[str, TargetResult]

    @property
    def passed(self) -> bool:
        return bool(self.targets) and all(target.passed for target in self.targets.values())

    def to_dict(self) -> dict[str, Any]:
        targets = {name: target.to_dict() for name, target in self.targets.items()}
        return {
            "passed": self.passed,
            "design": f"0x{self.design_id:08X}",
            "subject": self.subject,
            "targets": targets,
        }

    def summary(self) -> str:
        for target in self.targets.values():
            if not target.passed:
                return f"NOT verified on {target.name}: {target.failure or 'nothing was compared'}"
        targets = list(self.targets.values())
        where = "" if DUMP in self.targets else f" on {', '.join(self.targets)}"
        if any(target.results_alone for target in targets):
            claim = f"only the results of {self.subject} could be compared, and they match the golden model's"
        elif any(target.unseen_nodes for target in targets):
            claim = f"{self.subject} matches the golden model in the nodes that could be seen"
        else:
            claim = f"{self.subject} equals the golden model"
        evidence = f"0 mismatches in {sum(target.values_compared for target in targets):,} values"
        return "; ".join([f"{claim}{where}: {evidence}", self._longest_run(), *self._caveats()])

    def _longest_run(self) -> str:
        longest = {name: t.longest_run_s for name, t in self.targets.items()}
        shorter = [name for name, seconds in longest.items() if seconds < max(longest.values())]
        text = f"the longest run was {duration(max(longest.values()))}"
        if shorter:
            others = "the others" if shorter[1:] else shorter[0]
            furthest = max(longest, key=longest.__getitem__)
            text += f" on {furthest}, and {duration(min(longest.values()))} on {others}"
        return text

    def _caveats(self) -> Iterator[str]:
        targets = list(self.targets.values())
        blindest = max(targets, key=lambda target: len(target.unseen_nodes))
        if blindest.unseen_nodes:
            found = len(blindest.nodes_in_state)
            spot = f", though {found} of them were found in its state and are right there" * bool(found)
            yield f"{len(blindest.unseen_nodes)} nodes could not be seen{spot}"
        is_blind = blindest.results_alone or not all(t.state_compared or t.name == BOARD for t in targets)
        if is_blind and DUMP not in self.targets:
            how = "mainly by its results" if blindest.state_compared else "by its results alone"
            yield f"what ships was judged {how}, which can hide small errors"
        if blindest.unused_bits:
            yield f"the input left bits unused in {len(blindest.unused_bits)} words"
        if missing := [check for check in targets[0].not_shown if all(check in t.not_shown for t in targets)]:
            yield f"not checked: {', '.join(missing)}"

    def tables(self) -> Sequence[Table]:
        targets = list(self.targets.values())
        mismatches = [target.mismatch.table() for target in targets if target.mismatch]
        tables = [
            self.verdict_table(),
            *mismatches[:1],
            self.cost_table(),
            self.hardware_table(),
            *(_cycles(target.board_cost) for target in targets if target.board_cost),
            _runs(targets),
            _unseen(targets),
            _unused(targets),
        ]
        return [table for table in tables if table.rows]

    def verdict_table(self) -> Table:
        header = ("target", "built by", "values compared", "mismatches", "verdict")
        rows = tuple(
            (
                t.name,
                t.built_by,
                f"{t.values_compared:,}",
                f"{t.mismatches:,}",
                "FAILED" if not t.passed else "results equal" if t.results_alone else "equal",
            )
            for t in self.targets.values()
        )
        return Table("Firmware against the golden model", header, rows)

    def cost_table(self) -> Table:
        costs = {name: target.cost for name, target in self.targets.items() if target.cost}
        columns = [_cost_column(cost) for cost in costs.values()]
        rows = tuple((label, *(column[label] for column in columns)) for label in (columns or [{}])[0])
        return Table("Cost on a chip (instructions, not cycles)", ("", *costs), rows)

    def hardware_table(self) -> Table:
        costs = [target.hardware for target in self.targets.values() if target.hardware]
        rows = tuple(
            (figure.metadata["label"], f"{getattr(cost, figure.name):,.1f}".removesuffix(".0"))
            for cost in costs
            for figure in fields(cost)
        )
        return Table("The Verilog's clocks, and its area by Yosys", ("", "verilog"), rows)


def duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} h" if seconds >= 3600 else f"{seconds:,.0f} s"


def _unit(cost: ChipCost | BoardCost) -> str:
    return "channel-sample" if cost.unit == "sample" else cost.unit


def _cost_column(cost: ChipCost) -> dict[str, str]:
    return {
        f"instructions per {_unit(cost)}": f"{cost.instructions:,.1f}",
        "the same, one frame a call": f"{cost.single_frame_instructions:,.1f}",
        f"worst call of {cost.call_frames} frames": f"{cost.worst_call:,}",
        "clock for the mean load (kHz)": f"{cost.mean_clock_hz / 1000:,.0f}",
        "clock for the worst call (kHz)": f"{cost.clock_hz / 1000:,.0f}",
        "flash (bytes)": f"{cost.flash_bytes:,}",
        "RAM (bytes)": f"{cost.ram_bytes:,}",
        "stack (bytes)": f"{cost.stack_bytes:,}",
    }


def _cycles(cost: BoardCost) -> Table:
    rows = (
        (f"cycles per {_unit(cost)}", f"{cost.cycles:,.1f}"),
        (f"worst call of {cost.call_frames} frames", f"{cost.worst_call_cycles:,}"),
        ("clock for the mean load (kHz)", f"{cost.mean_clock_hz / 1000:,.0f}"),
        ("clock for the worst call (kHz)", f"{cost.clock_hz / 1000:,.0f}"),
    )
    traces = " (with traces, which take most of them)" * cost.with_traces
    return Table(f"Cycles by the board's counter{traces}", ("", BOARD), rows)


def _runs(targets: Sequence[TargetResult]) -> Table:
    """Targets that ran the same share their rows, and the stimuli share one."""
    alike: dict[tuple[Run, ...], list[str]] = {}
    for target in targets:
        alike.setdefault(target.runs, []).append(target.name)
    rows = []
    for runs, names in alike.items():
        stimuli = [run for run in runs if not run.is_recording]
        groups = (
            [(f"{len({run.name for run in stimuli})} synthetic stimuli", stimuli)] if len(stimuli) > 1 else []
        )
        groups += [(run.name, [run]) for run in runs if run.is_recording or len(stimuli) == 1]
        for i, (name, some) in enumerate(groups):
            ran, whole = sum(run.seconds_run for run in some), sum(run.seconds for run in some)
            alarms = "-" if some[0].alarms is None else str(sum(run.alarms or 0 for run in some))
            seconds = f"all {ran:,.1f}" if ran == whole else f"{ran:,.1f} of {whole:,.1f}"
            traced = f"{sum(run.seconds_traced for run in some):,.1f}"
            rows.append(("" if i else ", ".join(names), name, seconds, traced, alarms))
    return Table("What was run", ("on", "input", "seconds", "with nodes", "alarms"), tuple(rows))


def _unseen(targets: Sequence[TargetResult]) -> Table:
    rows = tuple((t.name, ", ".join(t.unseen_nodes)) for t in targets if t.unseen_nodes and t.passed)
    return Table("Nodes that could not be seen", ("on", "nodes"), rows)


def _unused(targets: Sequence[TargetResult]) -> Table:
    rows = tuple((name, _spans(bits)) for t in targets if t.passed for name, bits in t.unused_bits.items())
    return Table("Bits that the input never exercised, counted from 0", ("node", "bits"), rows)


def _spans(bits: Sequence[int]) -> str:
    ends = zip((b for b in bits if b - 1 not in bits), (b for b in bits if b + 1 not in bits), strict=True)
    return ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in ends)
