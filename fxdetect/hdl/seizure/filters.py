"""The stages of the filters. Each takes its input from x or y, and leaves its output in the other."""

from collections.abc import Sequence

from fxdetect.datapath.conversion import Conversion
from fxdetect.filters.cascade import IntegerHalfBand, IntegerLimiter, IntegerStage
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, Product, Register, Word, X, Y

OTHER = {X: Y, Y: X}


class Cascade:
    """For each stage, the RAM holds what the past adds to its next sums. Those are exact.

    `position` counts the frames of a step, which is a whole number of samples at every rate.
    """

    def __init__(
        self, p: Program, stages: Sequence[IntegerStage], channels: tuple[int, ...], position: Word
    ) -> None:
        self._p, self._stages, self._position = p, stages, position
        self._ahead = [
            [p.word(f"{stage.node.name}.ahead{n}", held, channels) for n, held in enumerate(_ahead(stage), 1)]
            for stage in stages
        ]

    def run(self, x: Register, no_output: Label) -> Register:
        """Returns the register that has the output."""
        for stage, ahead in zip(self._stages, self._ahead, strict=True):
            self._p.node = stage.node
            if isinstance(stage, IntegerSection):
                self._section(stage, x, *ahead)
            elif isinstance(stage, IntegerHalfBand):
                self._half_band(stage, x, no_output, *ahead)
            else:
                self._limit(stage, x)
            x = OTHER[x]
        return x

    def prime(self, x: Register) -> Register | None:
        """As if the input had always been what it is. Returns where the output then rests, or None for 0."""
        p = self._p
        for stage, ahead in zip(self._stages, self._ahead, strict=True):
            p.node, y = stage.node, OTHER[x]
            if isinstance(stage, IntegerSection):
                self._prime_section(stage, x, *ahead)
            elif isinstance(stage, IntegerHalfBand):
                for word, taps in zip(ahead, (9 + 16 + 9 - 1, 16 + 9 - 1, -1), strict=True):
                    p.set(word, Product(x, taps))
                p.convert(y, stage.conversion, Product(x, 32)).traced = False
            else:
                self._limit(stage, x, traced=False)
            if not stage.output.primed:
                return None
            x = y
        return x

    def _section(self, section: IntegerSection, x: Register, first: Word, second: Word) -> None:
        p, y, (b0, b1, b2) = self._p, OTHER[x], section.b
        rule = Conversion(section.node, _sums(section), section.shift, section.node.format.rounding)
        # If acc is free throughout, the step that asks for the first word can do some work.
        starts_early = not (section.carries_remainder or b1)
        if starts_early:
            p.set(ACC, Product(x, b2))
        p.convert(y, rule, first, Product(x, b0))
        p.set(first, *[ACC] * section.carries_remainder, second, Product(x, b1), Product(y, -section.a1))
        p.set(second, ACC if starts_early else Product(x, b2), Product(y, -section.a2))

    def _prime_section(self, section: IntegerSection, x: Register, first: Word, second: Word) -> None:
        p, y, (_, b1, b2), primed = self._p, OTHER[x], section.b, section.output.primed
        if primed:
            p.set(ACC, Product(x, section.dc_gain), shift=section.dc_shift)
            self._clamp(section.node.range)
            p.set(y, ACC, within=section.node.range)
        p.set(first, Product(x, b1 + b2), Product(y, -(section.a1 + section.a2) * primed))
        p.set(second, Product(x, b2), Product(y, -section.a2 * primed))

    def _half_band(
        self, stage: IntegerHalfBand, x: Register, no_output: Label, first: Word, second: Word, third: Word
    ) -> None:
        """-x[n] + 9 x[n-2] + 16 x[n-3] + 9 x[n-4] - x[n-6], at every even n."""
        p = self._p
        p.take_low_bits(self._position, stage.node.clock.period.bit_length() - 1)
        with p.when(">", ACC):
            p.set(second, second, Product(x, 16))
            p.go(no_output)
        p.convert(OTHER[x], stage.conversion, first, Product(x, -1))
        p.set(first, second, Product(x, 9))
        p.set(second, third, Product(x, 9))
        p.set(third, Product(x, -1))

    def _limit(self, stage: IntegerLimiter, x: Register, traced: bool = True) -> None:
        self._p.set(ACC, x)
        self._clamp(Interval(-stage.level, stage.level))
        self._p.convert(OTHER[x], stage.conversion, ACC).traced = traced

    def _clamp(self, limits: Interval) -> None:
        for beyond, end in (("<", limits.lo), (">", limits.hi)):
            with self._p.when(beyond, ACC, -end):
                self._p.set(ACC, end)


def _sums(section: IntegerSection) -> Interval:
    """The core rounds without adding a half first."""
    return section.total - Interval(0, section.half)


def _ahead(stage: IntegerStage) -> list[Interval]:
    x = stage.feed.range | ZERO
    if isinstance(stage, IntegerSection):
        b0, _, b2 = stage.b
        return [_sums(stage) - x * b0, x * b2 - (stage.node.range | ZERO) * stage.a2]
    if isinstance(stage, IntegerHalfBand):
        return [x * (9 + 16 + 9) - x, x * (16 + 9) - x, x * -1]
    return []
