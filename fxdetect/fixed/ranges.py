"""What rounding does to a range, and the formats that follow from ranges."""

from fxdetect.errors import InputError
from fxdetect.fixed.format import MAX_BITS, Rounding
from fxdetect.fixed.interval import Interval

MAX_SHIFT = 62


class NodeError(InputError):
    """A design cannot be built as given, because of this node."""

    def __init__(self, node: str, cause: str) -> None:
        super().__init__(node, cause)
        self.node, self.cause = node, cause

    def __str__(self) -> str:
        return f"node {self.node}: {self.cause}"


class TooWideError(NodeError):
    """An intermediate value does not fit 64 bits."""


def _round(value: int, shift: int, rounding: Rounding) -> int:
    floor, remainder = divmod(value, 1 << shift)
    twice, one = 2 * remainder, 1 << shift
    if rounding is Rounding.NEAREST:
        return floor + (twice >= one)
    if rounding is Rounding.NEAREST_EVEN:
        return floor + (twice > one or (twice == one and floor % 2 == 1))
    if rounding is Rounding.TOWARD_ZERO:
        return floor + (value < 0 and remainder > 0)
    return floor


def rounded(exact: Interval, shift: int, rounding: Rounding) -> Interval:
    """The range after dropping `shift` bits. Every rule is monotonic, so the ends decide."""
    if shift <= 0:
        return exact << -shift
    return Interval(_round(exact.lo, shift, rounding), _round(exact.hi, shift, rounding))


def require_64_bits(node: str, what: str, values: Interval, shift: int = 0) -> None:
    """Refuse an intermediate value, or a shift of it, that a signed 64-bit word cannot take."""
    if abs(shift) > MAX_SHIFT:
        raise TooWideError(
            node, f"{what} is shifted by {abs(shift)} bits, over {MAX_SHIFT}; change its fraction"
        )
    needed = (values << max(-shift, 0)).signed_bits
    if needed > MAX_BITS:
        raise TooWideError(node, f"{what} needs {needed} bits, over {MAX_BITS}; narrow it, or its constants")
