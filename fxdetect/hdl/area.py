"""How large some Verilog is, by Yosys: in an iCE40, and in plain CMOS gates."""

import json
import re
from collections import Counter
from collections.abc import Callable

from fxdetect._util.parallel import map_threads
from fxdetect.hdl.yosys import Sources, run_yosys, top_of

ICE40 = "synth_ice40 -top detector -dsp -spram"
# The program becomes gates. A memory that is written stays one, and is counted in bits.
_CMOS = (
    "synth -top detector -flatten -run begin:fine",
    "write_json coarse.json",
    "memory_map -rom-only",
    "opt -full",
    "techmap",
    "opt -fast",
    "dfflegalize -cell $_DFF_P_ 01 -cell $_DFF_N_ 01 -cell $_DFFSR_PPP_ 01 -cell $_DLATCH_P_ 01",
    "abc -g cmos2",
    "opt_clean",
    "tee -q -a gates.json stat -tech cmos -json",
)


def area_of(sources: Sources) -> dict[str, int]:
    """Of the build without the trace."""
    flows: list[Callable[[Sources], dict[str, int]]] = [ice40_area, cmos_area]
    first, second = map_threads(lambda flow: flow(sources), flows)
    return first | second


def ice40_area(sources: Sources) -> dict[str, int]:
    commands = [*sources.elaborating(False), ICE40, "write_json ice40.json"]
    [netlist] = run_yosys(sources, commands, ["ice40.json"], "synthesising for an iCE40")
    cells = Counter(cell["type"] for cell in top_of(netlist)["cells"].values())
    return {
        "ice40_luts": cells["SB_LUT4"],
        "ice40_flip_flops": sum(count for kind, count in cells.items() if kind.startswith("SB_DFF")),
        "ice40_dsps": cells["SB_MAC16"],
        "ice40_block_rams": sum(count for kind, count in cells.items() if kind.startswith("SB_RAM40")),
        "ice40_single_port_rams": cells["SB_SPRAM256KA"],
    }


def cmos_area(sources: Sources) -> dict[str, int]:
    commands = [*sources.elaborating(False), *_CMOS]
    coarse, gates = run_yosys(sources, commands, ["coarse.json", "gates.json"], "synthesising to gates")
    memories = [
        {name: int(cell["parameters"][name], 2) for name in ("SIZE", "WIDTH", "WR_PORTS")}
        for cell in top_of(coarse)["cells"].values()
        if cell["type"].startswith("$mem")
    ]
    # A plus sign follows the number, since the RAM is not in it.
    transistors = re.sub(r"\D", "", str(json.loads(gates)["design"]["estimated_num_transistors"]))
    return {
        "transistors": int(transistors),
        "ram_bits": sum(memory["SIZE"] * memory["WIDTH"] for memory in memories if memory["WR_PORTS"]),
    }
