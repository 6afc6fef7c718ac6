"""Values as C spells them: the filters that the templates use."""

import textwrap
from collections.abc import Iterable, Sequence

from fxdetect._util.source_text import comment
from fxdetect.datapath.nodes import Node
from fxdetect.fixed.format import Format, Overflow
from fxdetect.fixed.interval import Interval

LINE_WIDTH = 110

_SMALLEST_INT_MAX = 32767


def word_bits(values: Interval) -> int:
    return next(bits for bits in (8, 16, 32, 64) if values.bits <= bits)


def ctype(format: Format | Interval | Sequence[int]) -> str:
    """The narrowest exact-width type for a format, a range or some values."""
    values = format.range if isinstance(format, Format) else format
    if not isinstance(values, Interval):
        values = Interval.around(values)
    bits = word_bits(values)
    # Nothing needs all 64 bits of an unsigned word, and arithmetic is on signed ones.
    return f"{'' if values.lo < 0 or bits == 64 else 'u'}int{bits}_t"


def counter(highest: int) -> str:
    return ctype(Interval(0, highest))


def literal(value: int) -> str:
    """An integer constant that is right whatever the width of `int`."""
    for bits in (32, 64):
        if value == -(1 << (bits - 1)):
            return f"INT{bits}_MIN"
    if abs(value) <= _SMALLEST_INT_MAX:
        return str(value)
    return f"{'-' * (value < 0)}INT{32 if abs(value) < 1 << 31 else 64}_C({abs(value)})"


def initialiser(values: Iterable[int]) -> str:
    """A table's values in braces. A plain decimal constant takes a type that is wide enough by itself."""
    text = ", ".join(literal(value) if value == -(1 << 63) else str(value) for value in values)
    if len(text) <= LINE_WIDTH // 2:
        return f"{{{text}}}"
    return (
        "{\n" + textwrap.fill(text, LINE_WIDTH - 4, initial_indent="    ", subsequent_indent="    ") + "\n}"
    )


def tap_formula(taps: Sequence[int]) -> str:
    """Small whole taps as a sum, such as x[n] - 2 x[n-1] + x[n-2]."""
    terms = (
        f"{'-' if tap < 0 else '+'} {f'{abs(tap)} ' * (abs(tap) > 1)}x[n{f'-{delay}' * (delay > 0)}]"
        for delay, tap in enumerate(taps)
        if tap
    )
    return " ".join(terms).removeprefix("+ ")


def node_range(node: Node) -> str:
    """A node's format and range, and what that range rests on."""
    rule = "wraps" if node.format.overflow is Overflow.WRAP else "saturates"
    return f"{node.format} {node.range}, {'proven for every input' if node.proven else f'not proven: {rule}'}"


def node_note(node: Node) -> str:
    """Two lines of a block comment: what the node is, and its range."""
    return f"{node.name}: {comment(node.description)}.\n *   {node_range(node)}"
