"""A look inside firmware that has no trace hooks, whatever the layout of its state.

Results are coarse, and can hide a wrong coefficient. But a detector has to remember its filters' outputs and
its limits, and nearly always does so as plain words. So after each block the state is searched for each
node's newest value, and for a signal also for the one before, since a filter may keep the newest only as part
of its next sum. A word that holds it most of the time, or that stays near it, has to equal it always.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import IntArray
from fxdetect.datapath.nodes import Node
from fxdetect.detector.base import Design

_MOST_BYTES = 1 << 26  # of all the states that are kept
_DISTINCT = 8  # values that a word must have followed, so that it is no coincidence
_TRIED = 24  # states in which every word is tried
_LARGE = 8  # smaller values turn up anywhere
_MOSTLY = 0.5
# How far a word may be from a node, at the median, and be taken for it. Levels of all kinds rise and fall
# together, so they have to be nearer than signals.
_NEAR_SIGNAL, _NEAR_LEVEL = 0.25, 0.1

_Words = NDArray[np.integer]


@dataclass(frozen=True)
class _Lane:
    """One lane's values, in those states where they tell something."""

    node: Node
    lane: int
    states: IntArray
    values: IntArray

    @property
    def width(self) -> int:
        """In bytes. The low half of a wider word holds as good a witness."""
        return 2 if self.node.range.bits <= 16 else 4

    @property
    def tried(self) -> IntArray:
        """Places in `values`, all of different ones."""
        places = np.sort(np.unique(self.values, return_index=True)[1])
        return places[:: -(-len(places) // _TRIED)]


class StateSearch:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._newest: dict[str, IntArray] = {}
        self._states: list[bytes] = []
        self._values: list[dict[str, IntArray]] = []
        self._places: list[str] = []
        self._words: dict[int, _Words] = {}

    def reset(self) -> None:
        self._newest = {
            name: np.zeros((len(node.lanes), 2), np.int64) for name, node in self._design.nodes.items()
        }

    def add(self, expected: Mapping[str, IntArray], state: bytes, place: str) -> None:
        """After a block that ends with a result, and whose every node is in `expected`."""
        self._newest = self._newest | {
            name: np.hstack([self._newest[name], new[:, -2:]])[:, -2:] for name, new in expected.items()
        }
        if len(self._states) * len(state) < _MOST_BYTES:
            self._states.append(state)
            self._values.append(self._newest)
            self._places.append(place)

    def conclude(self, unseen: Collection[str]) -> tuple[set[str], str | None]:
        """Which of those nodes the state holds rightly, and the first that it holds wrongly."""
        size = max(map(len, self._states), default=0)
        if not unseen or size < 4:
            return set(), None
        padded = b"".join(state.ljust(size + -size % 4, b"\0") for state in self._states)
        self._words = {w: np.frombuffer(padded, f"<i{w}").reshape(len(self._states), -1) for w in (2, 4)}
        lanes = [(lane, *self._best_word(lane)) for lane in self._lanes()]
        taken = np.zeros(self._words[2].shape[1], np.bool_)
        for lane, word, equal in lanes:
            if equal.all():
                taken[word * lane.width // 2 : (word + 1) * lane.width // 2] = True
        kept = {register.name for register in self._design.registers()}
        exact = {(lane.node.name, lane.lane) for lane, _, equal in lanes if equal.all()}
        held = set()
        for lane, word, equal in (found for found in lanes if found[0].node.name in unseen):
            if (lane.node.name, lane.lane) in exact:
                held.add(lane.node.name)
                continue
            is_its_own = equal[lane.tried].mean() >= _MOSTLY and not taken[word * lane.width // 2]
            if not (is_its_own or lane.node.name in kept):
                continue
            # A ring moves its values about.
            absent = [at for at in np.flatnonzero(~equal).tolist() if not self._is_anywhere(lane, at)]
            if absent and (found := (lane.width, word) if is_its_own else self._near_word(lane, taken)):
                return held, self._departure(lane, absent[0], *found)
        return held, None

    def _lanes(self) -> Iterator[_Lane]:
        for name, node in self._design.nodes.items():
            last_two = np.stack([newest[name] for newest in self._values], axis=1)
            is_signal = node.clock.period < self._design.result_clock.period
            for lane, place in product(range(len(last_two)), (1, 0) if is_signal else (1,)):
                values = last_two[lane, :, place]
                states = np.flatnonzero(np.abs(values) >= _LARGE)
                if node.range.bits > 8 and len(np.unique(values[states])) >= _DISTINCT:
                    yield _Lane(node, lane, states, values[states])

    def _best_word(self, lane: _Lane) -> tuple[int, NDArray[np.bool_]]:
        """The word that most often equals the lane, and when it does."""
        words, tried = self._words[lane.width], lane.tried
        values = lane.values.astype(words.dtype)
        votes = (words[lane.states[tried]] == values[tried, None]).sum(axis=0)
        candidates = np.flatnonzero(votes == votes.max())[: 64 if votes.max() > 1 else 1]
        equal = words[np.ix_(lane.states, candidates)] == values[:, None]
        best = equal.sum(axis=0).argmax()
        return int(candidates[best]), equal[:, best]

    def _is_anywhere(self, lane: _Lane, at: int) -> bool:
        words = self._words[lane.width]
        return bool((words[lane.states[at]] == lane.values[at].astype(words.dtype)).any())

    def _near_word(self, lane: _Lane, taken: NDArray[np.bool_]) -> tuple[int, int] | None:
        """The width and the place of a word that is no other node's, and that follows the lane closely."""
        values = lane.values[lane.tried, None]
        if values.std() < _NEAR_SIGNAL * np.abs(values).mean() or np.abs(values).max() >> 32:
            return None
        is_signal = min((values < 0).mean(), (values > 0).mean()) > 0.2
        for width in dict.fromkeys((lane.width, 2)):
            words = _as_read(self._words[width][lane.states[lane.tried]], lane.node)
            errors = np.median(np.abs(words - values) / np.abs(values), axis=0)
            errors[taken[:: width // 2]] = np.inf
            if errors.min() < (_NEAR_SIGNAL if is_signal else _NEAR_LEVEL):
                return width, int(errors.argmin())
        return None

    def _departure(self, lane: _Lane, at: int, width: int, word: int) -> str:
        node, state = lane.node, lane.states[at]
        channel = f", channel {node.lanes[lane.lane]!r}" if node.lanes[lane.lane] else ""
        got = _as_read(self._words[width][state], node)[word]
        return (
            f"its results agree, but its state departs from the model: the word at byte {word * width} "
            f"follows node {node.name}{channel}, and is {got} where the node is {lane.values[at]} "
            f"({self._places[state]})"
        )


def _as_read(words: _Words, node: Node) -> IntArray:
    return (words if node.range.lo < 0 else words.view(f"<u{words.itemsize}")).astype(np.int64)
