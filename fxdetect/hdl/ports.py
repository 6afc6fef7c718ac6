"""The detector's ports: what generated Verilog has, and what the user's own must have."""

from dataclasses import dataclass
from typing import Literal

from fxdetect.hdl.machine import counter_bits
from fxdetect.seizure.integer.design import SeizureDesign


@dataclass(frozen=True)
class Port:
    direction: Literal["input", "output"]
    name: str
    about: str
    bits: int = 1
    signed: bool = False

    @property
    def type(self) -> str:
        kind = "reg" if self.name.startswith("result_") else "wire"
        return kind + " signed" * self.signed + f" [{self.bits - 1}:0]" * (self.bits > 1)


def ports_of(design: SeizureDesign) -> list[Port]:
    ports = [
        Port("input", "clock", "everything happens on its rising edge"),
        Port("input", "reset", "synchronous, active high"),
        Port("input", "sample", "ADC counts, one channel after another", design.sample_format.bits, True),
        Port("input", "sample_valid", "there is a sample"),
        Port("output", "sample_ready", "the detector takes it at the next edge"),
        Port("output", "result_valid", "high for one clock with each result"),
    ]
    for node in (design.nodes[name] for name in design.outputs):
        about = f"{node.format}: {node.description}"
        ports.append(Port("output", f"result_{node.name}", about, node.format.bits, node.format.signed))
    ports.append(Port("output", "design_id", "the design's fingerprint, a constant", 32))
    if design.datapath.programmable:
        parameters = design.datapath.parameters
        words = sum(len(parameter.values) for parameter in parameters)
        bits = max(parameter.range.signed_bits for parameter in parameters)
        ports += [
            Port("output", "hardware_id", "the fingerprint of all but the parameters", 32),
            Port("input", "parameter_address", "which parameter to write", counter_bits(words + 1)),
            Port("input", "parameter_value", "its new value", bits, True),
            Port("input", "parameter_valid", "there is one to write"),
            Port("output", "parameter_ready", "it is written at the next edge"),
        ]
    value_bits = max(node.format.range.signed_bits for node in design.nodes.values())
    return [
        *ports,
        Port("output", "trace_valid", "a node has a new value"),
        Port("output", "trace_node", "that node's number", counter_bits(len(design.nodes))),
        Port("output", "trace_channel", "its channel", counter_bits(len(design.acquisition.channels))),
        Port("output", "trace_value", "its value, as an integer", value_bits, True),
    ]
