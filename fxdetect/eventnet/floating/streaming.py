"""From counts to the network's signals, block by block. Any cutting of the input gives the same result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray

if TYPE_CHECKING:
    from fxdetect.eventnet.floating.network import Network

PIECE_SAMPLES = 1 << 16
LEVEL_SAMPLES = 1 << 10  # the high-pass starts settled at the median of this many


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch of a stream. `values[..., own]` is its own share; the rest overlaps its neighbours."""

    values: NDArray[Any]
    first: int  # the place of values[..., 0] in the stream
    own: slice


def overlapping(blocks: Iterable[NDArray[Any]], size: int, margin: int) -> Iterator[Piece]:
    """Recut a stream, along its last axis, into shares of `size` with `margin` more on either side."""
    held: list[NDArray[Any]] = []
    first = start = seen = 0
    for block in blocks:
        held.append(block)
        seen += block.shape[-1]
        while seen > start + size + margin:
            values = held[0] if len(held) == 1 else np.concatenate(held, axis=-1)
            own = slice(start - first, start - first + size)
            yield Piece(values[..., : own.stop + margin], first, own)
            start += size
            dropped = max(start - margin, 0) - first
            held, first = [values[..., dropped:]], first + dropped
    if seen > start:
        yield Piece(np.concatenate(held, axis=-1), first, slice(start - first, seen - first))


def highpassed(blocks: Iterable[FloatArray], edge_hz: float, fs: float) -> Iterator[FloatArray]:
    """Channels x samples behind a first-order Butterworth high-pass. An edge of 0 changes nothing."""
    if not edge_hz:
        yield from blocks
        return
    from scipy.signal import lfilter

    warped = math.tan(math.pi * edge_hz / fs)
    numerator, denominator = np.array([[1, -1], [1 + warped, warped - 1]]) / (1 + warped)
    state = None
    for piece in overlapping(blocks, 8 * LEVEL_SAMPLES, 0):
        if state is None:
            state = -numerator[0] * np.median(piece.values[:, :LEVEL_SAMPLES], axis=1, keepdims=True)
        filtered, state = lfilter(numerator, denominator, piece.values, zi=state)
        yield filtered


def logits(network: "Network", blocks: Iterable[NDArray[Any]]) -> Iterator[NDArray[np.float32]]:
    """Heads x classes x steps, as one pass over the whole input would give them.

    Pieces start on the grid of the lowest level and overlap by all that the network can see: no seams.
    """
    size, margin = piece_sizes(network)
    for piece in overlapping((block.astype(np.float32, copy=False) for block in blocks), size, margin):
        own = slice(piece.own.start // network.stride, -(-piece.own.stop // network.stride))
        yield network.logits(piece.values[None])[0, ..., own]


def piece_sizes(network: "Network") -> tuple[int, int]:
    """The samples that are a piece's own, and those on either side of them."""
    margin = _rounded_up(network.context, network.block)
    return _rounded_up(max(PIECE_SAMPLES, 4 * margin), network.block), margin


def _rounded_up(value: int, unit: int) -> int:
    return -(-value // unit) * unit
