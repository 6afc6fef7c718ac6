"""The golden model's input: the clamp and, if the design has it, the guard."""

from collections.abc import Mapping

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect._util.jit import compiled
from fxdetect.datapath.builder import INPUT
from fxdetect.fixed.arithmetic import Probe
from fxdetect.seizure.integer.datapath import BAD, MUTED, DataPath
from fxdetect.seizure.integer.streams import Values


@compiled
def _watch(
    counts: IntArray, state: IntArray, first_position: int, levels: tuple[int, ...], steps: tuple[int, ...]
) -> tuple[IntArray, IntArray, IntArray]:
    """The counts as the filters see them, and for each step that ends: whether it is bad, and muted."""
    blank_count, lowest, highest, low_rail, high_rail, flat_counts = levels
    step, most_railed, settle_steps = steps
    held = np.empty_like(counts)
    bad = np.empty((len(counts), (first_position + counts.shape[1]) // step), dtype=np.int64)
    muted = np.empty_like(bad)
    for lane in range(len(counts)):
        last, first, moved, railed, blank, settling = state[lane]
        position, done = first_position, 0
        for i in range(counts.shape[1]):
            count = counts[lane, i]
            if count == blank_count:
                blank = 1
            else:
                railed += (count <= low_rail) | (count >= high_rail)
                last = min(max(count, lowest), highest)
            held[lane, i] = last
            first = first if position else last
            moved |= abs(last - first) > flat_counts
            position += 1
            if position == step:
                bad[lane, done] = blank != 0 or moved == 0 or railed > most_railed
                settling = settle_steps if bad[lane, done] else max(settling - 1, 0)
                muted[lane, done] = settling > 0
                moved, railed, blank, position, done = 0, 0, 0, 0, done + 1
        state[lane] = last, first, moved, railed, blank, settling
    return held, bad, muted


class InputStage:
    """Of some of the channels in use."""

    def __init__(self, path: DataPath, lanes: int, probes: Mapping[str, Probe]) -> None:
        self._path, self._probes = path, probes
        self._state = np.zeros((lanes, 6), dtype=np.int64)
        self._position, self._steps_to_window = 0, path.timing.window_steps - 1

    def process(self, counts: IntArray) -> Values:
        guard, timing, clamp = self._path.guard, self._path.timing, self._path.builder.input.bound
        if guard is None:
            return {INPUT: self._probes[INPUT].store(counts.clip(clamp.lo, clamp.hi), copy=False)}
        levels = (guard.blank, clamp.lo, clamp.hi, *guard.rails, guard.flat_counts)
        steps = (timing.step, timing.most_railed, timing.settle_steps)
        held, bad, muted = _watch(
            np.ascontiguousarray(counts, np.int64), self._state, self._position, levels, steps
        )
        self._position = (self._position + counts.shape[1]) % timing.step
        early = min(self._steps_to_window, bad.shape[1])
        self._steps_to_window -= early
        new = {INPUT: held, BAD: bad, MUTED: muted[:, early:]}
        return {name: self._probes[name].store(values, copy=False) for name, values in new.items()}
