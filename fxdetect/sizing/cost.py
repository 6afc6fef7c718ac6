"""What a design costs, on a microcontroller or in gates. docs/sizing.md gives the reasons."""

from collections.abc import Callable
from dataclasses import dataclass

from fxdetect.detector.base import Design

_WORD = 32
# In instructions, between a Cortex-M4, which has a long multiply, and an M0+, which calls a library for it.
_LONG_PRODUCT, _LONG_ADDITION = 10, 3
_BYTES_PER_INSTRUCTION = 16  # RAM worth as much as one instruction for each frame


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
        instructions += op.per_frame * (product * len(op.products) + addition * op.additions)
    stored = sum(r.count * (2 if r.bits <= 16 else 4 if r.bits <= _WORD else 8) for r in design.registers())
    return instructions + stored / _BYTES_PER_INSTRUCTION


COST_MODELS = {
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
