"""The program as Verilog spells it, and each step in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from fxdetect.fixed.format import Rounding
from fxdetect.hdl.instructions import ALWAYS, MORE_CHANNELS, MORE_INDEX, Step
from fxdetect.hdl.machine import Controls, Machine

_LOOPS = {ALWAYS: "", MORE_CHANNELS: "for each channel, ", MORE_INDEX: "for each index, "}


@dataclass(frozen=True)
class Line:
    heading: str | None
    comment: str
    code: str


def listing(machine: Machine) -> Iterator[Line]:
    for place, (step, controls) in enumerate(zip(machine.program.steps, machine.controls, strict=True)):
        code = [flag.upper() for flag in machine.flags if flag in controls.flags]
        code += _fields(machine, step, controls)
        yield Line(machine.program.headings.get(place), _in_words(step), " | ".join(code) or "NOTHING")


def literal(value: int, bits: int) -> str:
    """A signed number of that width."""
    return f"{'-' * (value < 0)}{bits}'sd{abs(value)}"


def extended(name: str, bits: int, to_bits: int) -> str:
    """A signed signal at another width."""
    if to_bits <= bits:
        return name if to_bits == bits else f"{name}[{to_bits - 1}:0]"
    return f"{{{{{to_bits - bits}{{{name}[{bits - 1}]}}}}, {name}}}"


def padded(name: str, bits: int, to_bits: int) -> str:
    """An unsigned signal at another width."""
    return extended(name, bits, to_bits) if to_bits <= bits else f"{{{to_bits - bits}'d0, {name}}}"


def _fields(machine: Machine, step: Step, controls: Controls) -> Iterator[str]:
    word = step.read or step.written
    for name in machine.fields:
        value = controls.fields.get(name, 0)
        if name == "offset" and word and word.record.words:
            yield f"offset_is({machine.symbols[word.name]}{f' + {word.slot}' * bool(word.slot)})"
        elif value:
            signed = name == "constant" or value < 0
            yield f"{name}_is({literal(value, machine.field_bits(name)) if signed else value})"


def _in_words(step: Step) -> str:
    total = " + ".join(map(str, step.terms)).replace("+ -", "- ") or "0"
    value = total
    if step.shift:
        value = f"({total})" if len(step.terms) > 1 else total
        value += f" >> {step.shift}" if step.shift > 0 else f" << {-step.shift}"
    if step.rounding is not Rounding.FLOOR:
        value += f", rounded {step.rounding.value.replace('nearest', 'to nearest').replace('_', ' ')}"
    parts = []
    if step.to:
        parts.append(" = ".join([*map(str, step.to), value]))
    elif step.traced:
        parts.append(f"it is {value}")
    if step.keeps_remainder:
        parts.append("acc = the remainder" if step.to else f"acc = the remainder of {value}")
    if step.target and step.condition in _LOOPS:
        parts.append(f"{_LOOPS[step.condition]}go to {step.target.place}")
    elif step.target:
        relation = step.condition.replace("<>", "!=")
        parts.append(f"if {'that' if step.to else total} {relation} 0, go to {step.target.place}")
    parts += [f"read {step.read}"] * bool(step.read)
    return (f"{step.node.name} {step.node.format}: " if step.node else "") + "; ".join(parts)
