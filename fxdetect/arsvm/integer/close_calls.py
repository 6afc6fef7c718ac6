"""Windows that put one of the AR-SVM's comparisons right on its limit, where `<` and `<=` differ."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fxdetect._util.arrays import IntArray
from fxdetect.arsvm.integer.burg import Values, energy_left
from fxdetect.arsvm.integer.burg_path import BurgPath
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.integer.simulator import ArSvmSimulator

_SEARCHES = 4  # for one goal, at most
_NUDGES = 10
_NUDGE_VALUES = 1 << 17  # channel-samples tried in one nudge
_LARGEST_SHARE = 1 << 16  # no search would hit a finer one exactly
_MOST_FACTORS = 64

_Goal = Callable[[Values], IntArray]  # how far each window is from what is sought


def close_calls(path: DataPath, counts: IntArray) -> IntArray:
    """Each starts as the nearest among some windows of `counts`, and is nudged a few samples at a time.

    A search that stalls starts again from other windows.
    """
    framing, adc, simulator = path.framing, path.builder.input.bound, ArSvmSimulator(path)
    random, trials = np.random.default_rng(0), 1 + min(_NUDGE_VALUES // (len(counts) * framing.window), 255)
    every = sliding_window_view(counts, framing.window, axis=1).swapaxes(0, 1)

    def nearest(windows: IntArray, goal: _Goal) -> tuple[IntArray, int]:
        misses = goal(simulator.classify(windows))
        return windows[misses.argmin()], int(misses.min())

    def search(goal: _Goal) -> tuple[IntArray, int]:
        window, miss = nearest(every[random.integers(len(every), size=4 * trials)], goal)
        for share in np.geomspace(1 / 4, 1 / 512, _NUDGES):
            if not miss:
                break
            nudged = np.repeat(window[None], trials, axis=0)
            reach = 1 + int(share * np.ptp(window, axis=1).max())
            for _ in range(2):
                places = (np.arange(1, trials), *random.integers(window.shape, size=(trials - 1, 2)).T)
                nudged[places] += random.integers(-reach, reach, trials - 1, endpoint=True)
            window, miss = nearest(nudged.clip(adc.lo, adc.hi), goal)
        return window, miss

    found = []
    for goal in _goals(path):
        for _ in range(_SEARCHES):
            window, miss = search(goal)
            found.append(np.pad(window, ((0, 0), (0, -framing.window % framing.slide)), "edge"))
            if not miss:
                break
    return np.concatenate(found, axis=1)


def _goals(path: DataPath) -> Iterator[_Goal]:
    """A tie for first or second place, both sides of the policy's limit, and those of a shift's."""
    for certainty in sorted({0, max(path.threshold - 1, 0), path.threshold}):
        yield partial(_off_certainty, path, certainty)
    if len(path.model.classes) > 2 and path.model.policy.rule != "none":
        winners = [number for number in range(len(path.model.classes)) if number != path.baseline]
        yield from (partial(_off_second_place, path, winner) for winner in winners[:2])
    if residuals := path.burg.residuals:
        # For each shift, the most energy that it allows.
        rooms = residuals.top >> 2 * np.arange(1, max(residuals.longest_shift, 2))
        yield from (partial(_off_a_room, path.burg, rooms, past) for past in (0, 1))
        shares = np.arange(2, min(path.burg.reflection.node.bound.hi + 2, _LARGEST_SHARE) + 1)
        if len(pairs := np.argwhere(rooms[:, None] % shares == 0)):
            room, share = pairs[:: -(-len(pairs) // _MOST_FACTORS)].T
            yield partial(_off_factors, path.burg, rooms[room] // shares[share], shares[share])


def _off_certainty(path: DataPath, certainty: int, values: Values) -> IntArray:
    best, second = values["top_two"].T
    # The threshold tells only where the policy would change the label.
    acts = best != path.baseline if path.model.policy.rule == "unknown" else second == path.baseline
    idle = (certainty > 0) & ~acts
    off = np.abs(values["certainty"][:, 0] - certainty)
    return np.asarray(off + idle * path.svm.certainty.node.range.hi)


def _off_second_place(path: DataPath, winner: int, values: Values) -> IntArray:
    """Who comes second tells only if that may be the baseline, and the policy acts."""
    shares = values["probability"]
    rival = np.delete(shares, [winner, path.baseline], axis=1).max(axis=1)
    too_sure = np.maximum(values["certainty"][:, 0] + 1 - path.threshold, 0)
    beaten = shares.max(axis=1) - shares[:, winner]
    return np.asarray(np.abs(shares[:, path.baseline] - rival) + too_sure + beaten)


def _off_a_room(burg: BurgPath, rooms: IntArray, past: int, values: Values) -> IntArray:
    """How far the nearest stage's energy is from the most that a shift allows, or from one `past` that."""
    whole, share = _energy_left(burg, values)
    return np.asarray(np.abs(whole - rooms // share - past).min(axis=(1, 2)))


def _off_factors(burg: BurgPath, wholes: IntArray, shares: IntArray, values: Values) -> IntArray:
    """The energy left is a product, so it equals a room only at one of these pairs of factors."""
    whole, share = _energy_left(burg, values)
    return np.asarray(
        (np.abs(whole - wholes) + np.abs(share - shares) * (1 + wholes // shares)).min(axis=(1, 2))
    )


def _energy_left(burg: BurgPath, values: Values) -> tuple[IntArray, IntArray]:
    """Of each stage that passes errors on, as windows x stages x 1."""
    passes_on = np.arange(values["energy"].shape[1]) % burg.order < burg.order - 1
    energy, k = (values[name][:, passes_on, None] for name in ("energy", "reflection"))
    return energy_left(energy, k, burg.reflection.node.format.fraction)
