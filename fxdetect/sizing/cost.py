"""What a design costs, on a microcontroller or in gates. docs/reference/sizing.md says which to choose."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from fxdetect.detector.base import Design

_WORD = 32
# In instructions, between a Cortex-M4, which has a long multiply, and an M0+, which calls a library for it.
_LONG_PRODUCT, _LONG_ADDITION = 10, 3
_SPLIT_PRODUCT = 5  # two short ones, and the shifts that join them
_BYTES_PER_INSTRUCTION = 16  # RAM worth as much as one instruction for each frame
# Transistors in the generated Verilog: for a bit of RAM, a bit of one operand times a bit of the other, a
# bit of the sum with its shifter, and a bit of a constant in the program.
_RAM_BIT, _PRODUCT_BIT, _SUM_BIT, _CONSTANT_BIT = 6, 45, 350, 25
_NEARLY_WIDEST = 4  # a word one bit narrower counts for this many times less


@dataclass(frozen=True)
class CostModel:
    """`word` is the accumulator width up to which bits are free, if any are."""

    unit: str
    of: Callable[[Design], float]
    word: int | None


def _gates(design: Design) -> float:
    """A multiplier counts the bits of both its operands."""
    return design.register_bits + sum(
        op.units * (a + b) for op in design.operations() for a, b in op.products
    )


def _microcontroller(design: Design) -> float:
    instructions = 0.0
    for op in design.operations():
        product, addition = (1, 1) if op.accumulator_bits <= _WORD else (_LONG_PRODUCT, _LONG_ADDITION)
        product, addition = (_SPLIT_PRODUCT, 1) if op.in_halves else (product, addition)
        instructions += op.per_frame * (product * len(op.products) + addition * op.additions)
    stored = sum(r.count * (2 if r.bits <= 16 else 4 if r.bits <= _WORD else 8) for r in design.registers())
    return instructions + stored / _BYTES_PER_INSTRUCTION


def _serial(design: Design) -> float:
    """All share one RAM, one multiplier and one sum, so only the widest of each kind matters."""
    registers, operations = design.registers(), design.operations()
    sections = [op for op in operations if op.recursive]
    # A section keeps two partial sums, and so needs no word for its remainder.
    words = sum(register.count for register in registers if not register.name.endswith(".remainder"))
    word = _widest([*(register.bits for register in registers), *(op.signed_bits for op in sections)]) + 1
    # Its coefficients are multiplied whole, at the fraction length of its sum.
    states = [design.nodes[op.node].format.bits for op in sections]
    products = [(state, op.signed_bits - state + 2) for op, state in zip(sections, states, strict=True)]
    products += [pair for op in operations if not op.recursive for pair in op.products]
    left, right = (_widest(pair[side] for pair in products) for side in (0, 1))
    total = _widest([word, *(op.signed_bits for op in operations)])
    constants = sum(constant.bits * len(constant.values) for constant in design.constants.values())
    return (
        _RAM_BIT * words * word + _PRODUCT_BIT * left * right + _SUM_BIT * total + _CONSTANT_BIT * constants
    )


def _widest(widths: Iterable[float]) -> float:
    """A little over the greatest. Those near it count too, or no one step could narrow two that are equal."""
    return math.log(1 + sum(_NEARLY_WIDEST**width for width in widths), _NEARLY_WIDEST)


COST_MODELS = {
    "ram": CostModel("transistors, roughly, with six for a bit of RAM", _serial, None),
    "asic": CostModel("register and multiplier bits", _gates, None),
    "mcu": CostModel(f"operations per frame + bytes / {_BYTES_PER_INSTRUCTION}", _microcontroller, _WORD),
}


def bits_over(design: Design, width: int | None, *, signed: bool = True) -> float:
    """By how much the accumulators exceed a width, in all. With `signed`, every one counts a sign bit.

    Two operands can each hold a sum at its width, so their own bits count a little, to show the way down.
    """
    if not width:
        return 0.0
    excess = (((op.signed_bits if signed else op.accumulator_bits) - width, op) for op in design.operations())
    return sum(over + sum(map(sum, op.products)) / 1024 for over, op in excess if over > 0)
