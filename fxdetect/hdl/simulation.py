"""Verilog, compiled to run here: Yosys makes C++ of it, and zig a library of that."""

import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import cffi
import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.progress import progress
from fxdetect._util.resources import shipped
from fxdetect.hdl.bench import channels_of
from fxdetect.hdl.netlist import check_ports, same_logic
from fxdetect.hdl.ports import ports_of
from fxdetect.hdl.yosys import Sources, require_yosys, run_tool, run_yosys, top_of
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.verification.findings import Given
from fxdetect.verification.scratch import scratch_folder

_INTERFACE = """
struct rows { uint64_t *values; const int64_t *starts; int64_t *counts; const int32_t *of_trace;
              int64_t nodes, channels, first_result; };
struct tally { int64_t taken, busy_clocks, worst_frame_clocks, stray_node, stray_channel; };
void *create(uint64_t);
void destroy(void *);
void reset(void *, int64_t);
void read_ids(void *, uint64_t *);
int load(void *, const int64_t *, const int64_t *, int64_t, int64_t);
int run(void *, const int64_t *, int64_t, int64_t, int64_t, int64_t, const struct rows *, struct tally *);
"""
# By the harness's `outcome`.
_FAULTS = (
    None,
    "hangs: it took no sample in {timeout:,} clocks",
    "hangs: a result was due, and none came in {timeout:,} clocks",
    "traces node {node} on channel {channel}, and the design has no such value",
    "hangs: its logic has a loop that never settles",
    "hangs: it took no parameter in {timeout:,} clocks",
)
# Any other flags would have zig build its C++ library again.
_COMPILE = ("c++", "-std=c++17", "-O2", "-fPIC", "-shared", "-g0", "-w", "-DCXXRTL_NDEBUG")
_FLATTEN = ("proc", "flatten", "delete t:$print t:$check", "opt_expr", "opt_clean", "memory_collect")


@dataclass(frozen=True)
class Model:
    """One build of the Verilog, as C++."""

    source: str
    traced: bool


@dataclass(frozen=True, kw_only=True)
class Reply:
    traces: Mapping[str, Given]
    results: Mapping[str, Given]
    fault: str | None
    taken: int  # samples
    busy_clocks: int
    worst_frame_clocks: int


def models_of(design: SeizureDesign, sources: Sources) -> list[Model]:
    """The build with the trace, and the build that ships unless it is the same logic."""
    commands, builds = ["design -save sources"], [True, False] if sources.has_trace else [True]
    for trace in builds:
        commands += [
            "design -load sources",
            *sources.elaborating(trace),
            *_FLATTEN,
            f"write_json {trace}.json",
        ]
        # Every register and every word of RAM starts with a random value.
        commands += ["setundef -undriven -init -params -random 1", f"write_cxxrtl -g0 {trace}.cpp"]
    outputs = [f"{trace}.{suffix}" for suffix in ("json", "cpp") for trace in builds]
    label = "reading the Verilog (Yosys's first use takes minutes)"
    texts = run_yosys(sources, commands, outputs, label)
    netlists, code = [top_of(text) for text in texts[: len(builds)]], texts[len(builds) :]
    traced = [check_ports(netlist, ports_of(design), sources.what) for netlist in netlists]
    models = [Model(code[0], traced[0])]
    return models if same_logic(netlists[0], netlists[-1]) else [*models, Model(code[-1], False)]


@contextmanager
def compiled(design: SeizureDesign, model: Model, what: str) -> Iterator[Any]:
    """Yields the library."""
    edges = set(re.findall(r"\b(?:pos|neg)edge_\w+", model.source))
    one_pass = edges == {"posedge_p_clock"} and "bool converged = true;" in model.source
    fields = " ".join(f"X(p_result__{name.replace('_', '__')})" for name in design.outputs)
    facts = {"TRACED": model.traced, "PROGRAMMABLE": design.datapath.programmable, "ONE_PASS": one_pass}
    header = [
        f"#define RESULT_FIELDS(X) {fields}",
        *(f"#define {name} {fact:d}" for name, fact in facts.items()),
    ]
    runtime = require_yosys() / "include/backends/cxxrtl/runtime"
    with scratch_folder() as folder:
        (folder / "detector.cpp").write_text(model.source, encoding="utf-8")
        (folder / "ports.h").write_text("\n".join(header) + "\n", encoding="utf-8")
        shutil.copy(shipped("csrc") / "verilog_harness.cpp", folder)
        command = [sys.executable, "-P", "-m", "ziglang", *_COMPILE, f"-I{runtime}", "verilog_harness.cpp"]
        with progress("compiling the simulation (zig's first use takes minutes)"):
            run_tool(
                [*command, "-o", "simulation.bin"], str(folder), f"zig cannot build a simulation of {what}"
            )
        library = _ffi().dlopen(str(folder / "simulation.bin"))
        try:
            yield library
        finally:
            _ffi().dlclose(library)


class Instance:
    """One detector, as it is at power-on. Use it in a `with` block.

    It hangs if it does nothing for `timeout` clocks, and has done all that it will after `linger`.
    """

    def __init__(self, library: Any, design: SeizureDesign, traced: bool, timeout: int, linger: int) -> None:
        self._library, self._design, self._timeout, self._linger = library, design, timeout, linger
        self._traced = list(design.nodes) if traced else []
        self._value_bits = ports_of(design)[-1].bits
        self._rows = np.full((len(design.nodes), len(design.acquisition.channels)), -1, dtype=np.int32)
        row = 0
        for number, name in enumerate(design.nodes):
            channels = channels_of(design, name)
            self._rows[number, channels] = row + np.arange(len(channels))
            row += len(channels)
        self._bench = library.create(1)

    def __enter__(self) -> "Instance":
        return self

    def __exit__(self, *error: object) -> None:
        self._library.destroy(self._bench)

    def reset(self, noisy_clocks: int) -> None:
        self._library.reset(self._bench, noisy_clocks)

    def ids(self) -> tuple[int, int]:
        """Of the design, and of the hardware if that is programmable."""
        self._library.read_ids(self._bench, both := _ffi().new("uint64_t[2]"))
        return both[0], both[1]

    def load(self, writes: Sequence[tuple[int, int]]) -> str | None:
        """Write values to addresses. Returns the fault, if there is one."""
        addresses, values = ([write[part] for write in writes] for part in (0, 1))
        fault = _FAULTS[self._library.load(self._bench, addresses, values, len(writes), self._timeout)]
        return fault and fault.format(timeout=self._timeout)

    def run(self, counts: IntArray, due: Mapping[str, int]) -> Reply:
        """`due` is how many values each node should give."""
        design, ffi = self._design, _ffi()
        lanes = [len(design.nodes[name].lanes) for name in self._traced] + [1] * len(design.outputs)
        names = [*self._traced, *design.outputs]
        starts = np.cumsum([0, *np.repeat([due[name] for name in names], lanes)], dtype=np.int64)
        values, given = np.zeros(starts[-1], np.int64), np.zeros(sum(lanes), np.int64)
        arrays = zip(
            ("uint64_t", "int64_t", "int64_t", "int32_t"), (values, starts, given, self._rows), strict=True
        )
        pointers = [ffi.from_buffer(f"{kind}[]", array) for kind, array in arrays]
        rows = ffi.new("struct rows *", [*pointers, *self._rows.shape, len(given) - len(design.outputs)])
        samples, tally = (
            ffi.from_buffer("int64_t[]", np.ascontiguousarray(counts.T, np.int64)),
            ffi.new("struct tally *"),
        )
        waits = due[design.outputs[0]], self._timeout, self._linger
        fault = _FAULTS[self._library.run(self._bench, samples, counts.size, *waits, rows, tally)]

        each, row = [], 0
        for number, (name, count) in enumerate(zip(names, lanes, strict=True)):
            format, own = design.nodes[name].format, values[starts[row] : starts[row + count]]
            unused = 64 - (
                self._value_bits if number < len(self._traced) else format.bits if format.signed else 64
            )
            each.append(
                (name, Given(((own << unused) >> unused).reshape(count, -1), given[row : row + count]))
            )
            row += count
        return Reply(
            traces=dict(each[: len(self._traced)]),
            results=dict(each[len(self._traced) :]),
            fault=fault
            and fault.format(timeout=self._timeout, node=tally.stray_node, channel=tally.stray_channel),
            taken=tally.taken,
            busy_clocks=tally.busy_clocks,
            worst_frame_clocks=tally.worst_frame_clocks,
        )


@cache
def _ffi() -> Any:
    ffi = cffi.FFI()
    ffi.cdef(_INTERFACE)
    return ffi
