"""Parameter blocks for a programmable design: other patients' to run with, and bad ones to be refused."""

import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Protocol

from fxdetect.datapath.nodes import Constant
from fxdetect.datapath.parameters import Parameter, parameter_block
from fxdetect.detector.base import Design

VERDICTS = ("LOADED", "WRONG_LENGTH", "WRONG_CHECKSUM", "WRONG_HARDWARE", "OUT_OF_RANGE")


@dataclass(frozen=True)
class Load:
    about: str
    block: bytes
    verdict: str


class Loadable(Protocol):
    """The golden model of a programmable design."""

    def load(self, path: Any) -> None:
        """Goes on with the parameters of that data path."""


def own_load(design: Design) -> Load:
    return Load("this design's parameters", design.parameter_block(), "LOADED")


def least_block(design: Design) -> bytes:
    """A good block, with every parameter at its least."""
    assert design.hardware_id is not None
    return parameter_block(design.hardware_id, _least(design))


def refused_loads(design: Design) -> Iterator[Load]:
    """Each holds other values than the design's, so that storing any of them would show."""
    assert design.hardware_id is not None
    block = least_block(design)
    yield Load("an empty block", b"", "WRONG_LENGTH")
    yield Load("a block that is a byte short", block[:-1], "WRONG_LENGTH")
    for more in (1, 256):
        yield Load(f"a block of {len(block) + more} bytes", block + bytes(more), "WRONG_LENGTH")
    # The first and the last byte of the values, and each of the checksum.
    for place in (4, *range(len(block) - 5, len(block))):
        damaged = block[:place] + bytes([block[place] ^ 0x80]) + block[place + 1 :]
        yield Load(f"a block with a bit of byte {place} flipped", damaged, "WRONG_CHECKSUM")
    for bit in (0, 31):
        foreign = parameter_block(design.hardware_id ^ 1 << bit, _least(design))
        yield Load("a block for other hardware", foreign, "WRONG_HARDWARE")
    start = 4
    for parameter in design.parameters:
        size, limits, count = parameter.bytes, parameter.range, len(parameter.values)
        for index, value in product(sorted({0, count - 1}), (limits.lo - 1, limits.hi + 1)):
            at = start + index * size
            with suppress(OverflowError):
                word = value.to_bytes(size, "little", signed=limits.lo < 0)
                body = block[:at] + word + block[at + size : -4]
                sealed = body + zlib.crc32(body).to_bytes(4, "little")
                yield Load(f"a block in which {parameter.name}[{index}] is {value}", sealed, "OUT_OF_RANGE")
        start += size * count


def other_patients(design: Design) -> Iterator[Design]:
    """The same hardware with its parameters a little off, and with them at one end or the other."""
    for change in (_nudged, _at_the_ends, lambda constant: _at_the_ends(constant, 1)):
        yield _with(design, {name: change(c) for name, c in design.constants.items() if c.limits})


def single_changes(design: Design) -> Iterator[Design]:
    """Each differs from the one before in one value, of one parameter after another."""
    starts: Counter[str] = Counter()
    for number, parameter in enumerate(design.parameters):
        # Several parameters may be shares of one constant, and then end in its name.
        name = parameter.name if parameter.name in design.constants else parameter.name.rpartition(".")[2]
        constant, count = design.constants[name], len(parameter.values)
        place = starts[name] + (0, count - 1, count // 2)[number % 3]
        starts[name] += count
        values, (lo, hi) = list(constant.values), constant.limits or (0, 0)
        old = values[place]
        choices = (_nudged(constant).values[place], min(old + 1, hi), max(old - 1, lo))
        values[place] = next((value for value in choices if value != old), old)
        design = _with(design, {name: replace(constant, values=tuple(values))})
        yield design


def ties(design: Design) -> Iterator[Design]:
    """With no weights the score is 0, so levels of 0 and -1 show on which side a comparison falls."""
    loadable = {name: constant for name, constant in design.constants.items() if constant.limits}
    zeros = _with(design, {name: _nearest(constant, 0) for name, constant in loadable.items()})
    yield zeros
    yield _with(zeros, {"threshold": _nearest(loadable["threshold"], -1)})


def _least(design: Design) -> list[Parameter]:
    return [replace(p, values=(p.range.lo,) * len(p.values)) for p in design.parameters]


def _nearest(constant: Constant, value: int) -> Constant:
    lo, hi = constant.limits or (0, 0)
    return replace(constant, values=(min(max(value, lo), hi),) * len(constant.values))


def _with(design: Any, constants: Mapping[str, Constant]) -> Design:
    changed: Design = replace(design, constants={**design.constants, **constants})
    return changed


def _nudged(constant: Constant) -> Constant:
    lo, hi = constant.limits or (0, 0)
    values = (value - value // (5 + place % 7) for place, value in enumerate(constant.values))
    return replace(constant, values=tuple(min(max(value, lo), hi) for value in values))


def _at_the_ends(constant: Constant, first: int = 0) -> Constant:
    limits = constant.limits or (0, 0)
    return replace(
        constant, values=tuple(limits[(first + place) % 2] for place in range(len(constant.values)))
    )
