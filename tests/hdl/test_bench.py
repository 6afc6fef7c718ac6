"""The generated test bench, in Icarus: on the source, on the netlist from synthesis, and on faults."""

import pytest

import fxdetect
from fxdetect._util.output import write_folder
from fxdetect.hdl.area import ICE40
from fxdetect.hdl.generation import detector_sources
from fxdetect.hdl.yosys import Sources, require_yosys, run_yosys
from tests.hdl.support import edited, icarus, lint, needs_yosys, tiny

pytestmark = pytest.mark.slow

BENCH = "test/fxd_bench.v"


def run_bench(tool, folder, *flags):
    return icarus(tool, folder, "-g2005", *flags, *sorted(folder.glob("*.v")), BENCH)


@pytest.mark.parametrize(
    "settings",
    [{"guard": False, "names": ("A",)}, {"decision": "ratio", "programmable": True}],
    ids=["vote", "programmable ratio"],
)
def test_the_bench_passes_and_the_lint_is_clean_with_the_trace_and_without(tool, tmp_path, settings):
    fxdetect.generate(tiny(**settings), tmp_path, language="verilog")

    assert "results, and every node" in run_bench(tool, tmp_path)
    assert run_bench(tool, tmp_path, "-Pfxd_bench.TRACE=0").startswith("PASSED")
    assert lint(tmp_path) == lint(tmp_path, "-GTRACE=1") == ""


@pytest.mark.parametrize(
    ("edit", "finding"),
    [
        (("(nearest && half)", "(nearest && 1'b0)"), "differs"),
        (("1: controls <= WRITE | ", "1: controls <= "), "FAILED"),
        (("next_index && index != ", "next_index || index != "), "hangs"),
    ],
    ids=["rounding", "unknown RAM", "stuck"],
)
def test_the_bench_fails_a_faulty_detector(tool, tmp_path, edit, finding):
    design = tiny(("A",))
    fxdetect.generate(design, tmp_path, language="verilog")
    write_folder(tmp_path, edited(design, edit))
    printed = run_bench(tool, tmp_path)
    assert finding in printed
    assert "FAILED" in printed
    assert "PASSED" not in printed


@needs_yosys
def test_the_netlist_for_an_ice40_passes_the_bench_on_every_node(tool, tmp_path):
    design = tiny(("A",), features=("power",))
    fxdetect.generate(design, tmp_path, language="verilog")
    sources = Sources.generated(detector_sources(design, "fxd"), "fxd")
    commands = [*sources.elaborating(True), ICE40, "rename -top fxd_detector", "splitnets"]
    [netlist] = run_yosys(
        sources, [*commands, "write_verilog -noattr netlist.v"], ["netlist.v"], "synthesising"
    )
    assert "SB_LUT4" in netlist
    (tmp_path / "netlist.v").write_text(netlist)
    cells = require_yosys() / "ice40/cells_sim.v"
    flags = ["-g2012", "-DNETLIST", "-DNO_ICE40_DEFAULT_ASSIGNMENTS", "-s", "fxd_bench"]
    assert "and every node" in icarus(tool, tmp_path, *flags, "netlist.v", cells, BENCH)
