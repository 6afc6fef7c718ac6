"""Where a data path gets its formats and constants: from a design as it stands, or from a choice of widths.

A detector describes its data path once. Laid out over `StoredFormats`, that checks a design and proves its
ranges. Laid out over `ChosenFormats`, it makes one.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike

from fxdetect._util.cache import Recent
from fxdetect.datapath.nodes import Constant
from fxdetect.datapath.precision import Choice, Precision, Ranges
from fxdetect.errors import InputError
from fxdetect.fixed.format import MAX_BITS, MAX_FRACTION, Format, Rounding
from fxdetect.fixed.interval import Interval
from fxdetect.fixed.ranges import NodeError

# The integers that can arrive at a node, given its fraction length and rounding.
Arriving = Callable[[int, Rounding], Interval]

_Made = TypeVar("_Made")

# fxpmath is exact only as far as float64 is.
MAX_CONSTANT_BITS = 52


class Formats(Protocol):
    programmable: bool  # parameters have limits

    def format(self, name: str, arriving: Arriving, *, lossless: int | None, like: Format | None) -> Format:
        """A node's format. `lossless` is the fraction length that loses nothing, if there is one.

        A node with no precision of its own takes its fraction and rules from `like`, or else is lossless.
        """

    def constant(self, name: str, ideal: ArrayLike, *, fraction: int | None = None) -> Constant:
        """A constant with one value for each in `ideal`.

        One with no precision of its own has that `fraction`, or else is exact.
        """

    def parameter(
        self, name: str, ideal: ArrayLike, *, scale: float = 1, fraction: int | None = None
    ) -> Constant:
        """A constant that differs between patients. `ideal` is `scale` times what the user knows it as."""

    def bits(self, name: str) -> int:
        """A constant's word length, where its number of values follows from that."""

    def remembered(self, name: str, depends_on: Hashable, make: Callable[[], _Made]) -> _Made:
        """What `make` returns. It may ask only about `name` and `name`.something."""


class StoredFormats:
    """A design's own formats and constants."""

    def __init__(self, formats: Mapping[str, Format], constants: Mapping[str, Constant]) -> None:
        self._formats, self._constants = formats, constants
        self.programmable = any(constant.limits for constant in constants.values())
        self._used_formats: set[str] = set()
        self._used_constants: set[str] = set()

    def format(self, name: str, arriving: Arriving, *, lossless: int | None, like: Format | None) -> Format:
        if name not in self._formats:
            raise NodeError(name, "is missing from the formats")
        self._used_formats.add(name)
        return self._formats[name]

    def constant(self, name: str, ideal: ArrayLike, *, fraction: int | None = None) -> Constant:
        return self._stored(name, np.size(ideal), limited=False)

    def parameter(
        self, name: str, ideal: ArrayLike, *, scale: float = 1, fraction: int | None = None
    ) -> Constant:
        return self._stored(name, np.size(ideal), limited=self.programmable)

    def bits(self, name: str) -> int:
        if name not in self._constants:
            raise NodeError(name, "is missing from the constants")
        return self._constants[name].bits

    def _stored(self, name: str, size: int, limited: bool) -> Constant:
        self.bits(name)
        constant = self._constants[name]
        if len(constant.values) != size:
            raise NodeError(name, f"has {len(constant.values)} values and needs {size}")
        if limited != bool(constant.limits):
            raise NodeError(
                name, "needs limits, as the other parameters have" if limited else "cannot have limits"
            )
        self._used_constants.add(name)
        return constant

    def remembered(self, name: str, depends_on: Hashable, make: Callable[[], _Made]) -> _Made:
        return make()

    def refuse_unused(self) -> None:
        unused = (self._formats.keys() - self._used_formats) | (self._constants.keys() - self._used_constants)
        if unused:
            raise InputError(f"{min(unused)!r} is not part of this detector; remove it or mend its name")


class OutOfRange(InputError):
    """`numbers` are a parameter's value and the ends of its range, as the user knows them."""

    def __init__(self, name: str, numbers: tuple[float, ...]) -> None:
        super().__init__(f"{name} is outside its range")
        self.name, self.numbers = name, numbers


class ReprogrammedFormats(StoredFormats):
    """A programmable design's own, but that its parameters are rounded from the model that is laid out."""

    def __init__(self, formats: Mapping[str, Format], constants: Mapping[str, Constant]) -> None:
        super().__init__(formats, constants)
        self.constants = dict(constants)

    def parameter(
        self, name: str, ideal: ArrayLike, *, scale: float = 1, fraction: int | None = None
    ) -> Constant:
        stored = super().parameter(name, ideal)
        values, limits = (
            np.rint(np.ldexp(np.ravel(np.asarray(ideal, np.float64)), stored.fraction)),
            stored.range,
        )
        for value in values[(values < limits.lo) | (values > limits.hi)][:1]:
            raise OutOfRange(
                name, tuple(n * stored.format.lsb / scale for n in (value, limits.lo, limits.hi))
            )
        self.constants[name] = replace(stored, values=tuple(map(int, values)))
        return self.constants[name]


class ChosenFormats:
    """Makes formats and constants from word lengths, and collects them.

    A node gets the longest fraction at which it cannot overflow. If `peaks` has its largest real value,
    it gets the longest that holds that value instead, where that is longer. A `memory` serves every choice
    for one model, one set of peaks and one of `ranges`, which make a design programmable.
    """

    def __init__(
        self,
        choice: Choice,
        peaks: Mapping[str, float] | None = None,
        memory: Recent[Any] | None = None,
        ranges: Ranges | None = None,
    ) -> None:
        self._choice, self._peaks, self._memory = choice, peaks or {}, memory or Recent(0)
        self._families: dict[str, list[tuple[str, Precision]]] = {}  # the choice, by the first part of a name
        for item in choice.items():
            self._families.setdefault(item[0].partition(".")[0], []).append(item)
        self._ranges, self.programmable = ranges or {}, bool(ranges)
        self.formats: dict[str, Format] = {}
        self.constants: dict[str, Constant] = {}

    def format(self, name: str, arriving: Arriving, *, lossless: int | None, like: Format | None) -> Format:
        try:
            if name in self._choice:
                made = self._fitted(name, self._choice[name], arriving, lossless)
            else:
                rules = like or Format(bits=MAX_BITS, fraction=lossless or 0)
                made = _narrowest(rules, arriving(rules.fraction, rules.rounding))
        except InputError as error:
            raise NodeError(name, str(error)) from None
        self.formats[name] = made
        return made

    def remembered(self, name: str, depends_on: Hashable, make: Callable[[], _Made]) -> _Made:
        def record() -> tuple[_Made, list[tuple[str, Format]], list[tuple[str, Constant]]]:
            formats, constants = len(self.formats), len(self.constants)
            return make(), list(self.formats.items())[formats:], list(self.constants.items())[constants:]

        below, family = name + ".", self._families.get(name.partition(".")[0], ())
        asked = tuple([item for item in family if item[0] == name or item[0].startswith(below)])
        made, formats, constants = self._memory.get((name, depends_on, asked), record)
        self.formats.update(formats)
        self.constants.update(constants)
        return cast(_Made, made)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_memory": Recent(0)}

    def _fitted(self, name: str, asked: Precision, arriving: Arriving, lossless: int | None) -> Format:
        def at(fraction: int) -> tuple[Format, Interval]:
            values = arriving(fraction, asked.rounding)
            signed = values.lo < 0 if asked.signed is None else asked.signed
            return Format(
                bits=asked.bits,
                fraction=fraction,
                signed=signed,
                rounding=asked.rounding,
                overflow=asked.overflow,
            ), values

        if asked.fraction is not None:
            return at(asked.fraction)[0]
        # So fine a grid shows the range without the node's own rounding.
        fine = MAX_FRACTION if lossless is None else lossless
        spare = asked.bits - arriving(fine, asked.rounding).bits
        if lossless is not None and spare >= 0:
            return _narrowest(*at(lossless)) if asked.shrinks else at(lossless)[0]
        peak = self._peaks.get(name)
        if peak:
            signed = at(min(fine + spare, MAX_FRACTION))[0].signed
            observed = min(asked.bits - signed - math.frexp(peak)[1], fine)
            if observed >= fine + spare:
                return at(observed)[0]
        # Rounding errors widen the range, by more as the grid gets coarser.
        for fraction in range(fine + spare, fine + spare - 4, -1):
            made, values = at(fraction)
            if made.range.holds(values):
                return made
        raise InputError(f"{asked.bits} bits cannot hold even its own rounding errors")

    def constant(self, name: str, ideal: ArrayLike, *, fraction: int | None = None) -> Constant:
        values = tuple(np.ravel(np.asarray(ideal, dtype=np.float64)).tolist())
        try:
            self.constants[name] = _quantised(values, self._choice.get(name), fraction)
        except InputError as error:
            raise NodeError(name, str(error)) from None
        return self.constants[name]

    def parameter(
        self, name: str, ideal: ArrayLike, *, scale: float = 1, fraction: int | None = None
    ) -> Constant:
        if not self.programmable:
            return self.constant(name, ideal, fraction=fraction)
        low, high = (end * scale for end in self._ranges[name])
        both = self.constant(name, np.append(ideal, (low, high)), fraction=fraction)
        *values, lowest, highest = both.values
        # A positive range stays positive, and rounding puts no value beyond it.
        limits = min(max(lowest, 1) if low > 0 else lowest, *values), max(highest, *values)
        self.constants[name] = replace(both, values=tuple(values), limits=limits)
        return self.constants[name]

    def bits(self, name: str) -> int:
        return self._choice[name].bits


def _narrowest(rules: Format, values: Interval) -> Format:
    signed = values.lo < 0
    return replace(rules, bits=max(values.bits, 1 + signed), signed=signed)


@lru_cache(maxsize=1 << 14)
def _quantised(ideal: tuple[float, ...], asked: Precision | None, default: int | None) -> Constant:
    exact = max(value.as_integer_ratio()[1].bit_length() - 1 for value in ideal)
    if asked is None:
        return _constant_at(ideal, exact if default is None else default)
    if asked.bits > MAX_CONSTANT_BITS:
        raise InputError(f"a constant has at most {MAX_CONSTANT_BITS} bits, not {asked.bits}")
    if asked.fraction is not None:
        pinned = _constant_at(ideal, asked.fraction)
        return replace(
            pinned, bits=asked.bits, signed=pinned.signed if asked.signed is None else asked.signed
        )
    longest = min(exact, MAX_FRACTION, asked.bits - math.frexp(max(map(abs, ideal)))[1])
    for fraction in range(longest, longest - 3, -1):
        made = _constant_at(ideal, fraction)
        if made.bits <= asked.bits:
            return made if asked.shrinks else replace(made, bits=asked.bits)
    raise InputError(f"{asked.bits} bits cannot hold it")


def _constant_at(ideal: tuple[float, ...], fraction: int) -> Constant:
    """The values at that fraction length, in the narrowest word."""
    scaled = np.ldexp(np.array(ideal), fraction)
    if np.abs(scaled).max() > 2.0**MAX_CONSTANT_BITS:
        raise InputError(f"at a fraction length of {fraction} it needs over {MAX_CONSTANT_BITS} bits")
    words = Fxp(scaled, signed=True, n_word=MAX_CONSTANT_BITS + 2, n_frac=0, rounding="around").val
    values = tuple(int(word) for word in words)
    word = _narrowest(Format(bits=MAX_BITS, fraction=fraction), Interval.around(values))
    return Constant(bits=word.bits, fraction=fraction, signed=word.signed, values=values)
