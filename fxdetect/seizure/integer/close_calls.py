"""An input on which the ratio's score lands right on its threshold and its release level, and one above each.

A swell takes the score through a level, and the last steps before that are nudged until it lands. Channels
meet only in a sum, so a few trials give many more to choose from: each channel may come from another one.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.datapath.stimulus import Segment, render
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.ratio_path import RatioPath
from fxdetect.seizure.integer.simulator import SeizureSimulator

_NUDGED_STEPS = 8
_ROUNDS, _TRIALS, _TRIAL_VALUES = 30, 3, 100_000  # at most; in a round; in one trial of every round
_NUDGES = 2.0 ** -np.r_[1:5, np.resize(np.arange(5, 10), _ROUNDS - 4)]  # in octaves, for each round
_MIXED_CHANNELS = 8
_FAINTEST = -13.0  # octaves below the burst
_MOST_VALUES = 1 << 20  # in a swell


def close_calls(path: DataPath, calm: Segment, burst: Segment) -> IntArray:
    """`calm` lasts until there is a baseline. Where the search fails, the score only comes near."""
    assert isinstance(path.decision, RatioPath)
    step, ramp = path.timing.step, 2 * path.decision.response_steps
    steps = _NUDGED_STEPS + 2 * ramp + path.timing.window_steps
    steps = min(steps, max(_MOST_VALUES // (len(calm.noise) * step), 2 * _NUDGED_STEPS))
    quiet, loud = (render([replace(segment, frames=steps * step)]) for segment in (calm, burst))
    progress = ((np.arange(steps) - _NUDGED_STEPS) / ramp).clip(0, 1)
    simulator, pieces, octaves = SeizureSimulator(path, ()), [render([calm])], _FAINTEST
    detecting = simulator.process(pieces[0])["detection"][0, -1]
    threshold, release = path.threshold.values[0], path.decision.release.values[0]
    for target, rises in ((threshold, True), (release + 1, False), (threshold + 1, True), (release, False)):
        # The last landing may have stopped just short of its level, so the swell first goes on past that.
        octaves = float(np.clip(octaves + (-3 if rises else 3), _FAINTEST, 0))
        swell = octaves + progress * ((0 if rises else _FAINTEST) - octaves)
        counts = _counts(path, quiet + loud * np.exp2(swell).repeat(step))
        turns = np.diff(simulator.fork().process(counts)["detection"][0], prepend=detecting)
        crossings = np.flatnonzero(turns == (1 if rises else -1))
        if not crossings.size:
            continue
        first, last = max(crossings[0] + 1 - _NUDGED_STEPS, 0), crossings[0]
        pieces.append(counts[:, : first * step])
        simulator.process(pieces[-1])
        pieces.append(_land(path, simulator, counts[:, first * step : (last + 1) * step], target, rises))
        detecting, octaves = simulator.process(pieces[-1])["detection"][0, -1], swell[last]
    return np.concatenate(pieces, axis=1)


def _land(path: DataPath, simulator: SeizureSimulator, start: IntArray, target: int, rises: bool) -> IntArray:
    """Counts near `start` whose last score is nearest the target, with no crossing before it."""
    assert isinstance(path.decision, RatioPath)
    random, step = np.random.default_rng(0), path.timing.step
    # What a channel's share in each step adds to the last score, but for roundings.
    fading = (1 - 2.0**-path.timing.smoothing_shift) ** np.arange(start.shape[1] // step)[::-1]
    fading *= 2.0 ** -(path.decision.evidence.shift + path.score.shift)
    trials: list[IntArray] = []
    parts: list[FloatArray] = []
    misses: list[float] = []

    def attempt(counts: IntArray) -> int:
        """Returns the best trial so far."""
        fork = simulator.fork()
        results = fork.process(counts)
        is_early = (results["detection"][0, :-1] == rises).any()
        trials.append(counts)
        parts.append(fork.decision.shares @ fading)
        misses.append(np.inf if is_early else target - results["score"][0, -1])
        return int(np.abs(misses).argmin())

    best = attempt(start)
    for octaves in _NUDGES[: _TRIAL_VALUES // start.size + 1]:
        for _ in range(_TRIALS):
            if not misses[best]:
                return trials[best]
            gains = np.exp2(octaves * (random.normal() + random.normal(size=(len(start), len(fading)))))
            dither = random.uniform(-0.5, 0.5, start.shape)
            best = attempt(_counts(path, trials[best] * gains.repeat(step, axis=1) + dither))
        # The roundings may leave a mixture one off, and then the next round must choose another.
        mixed, wanted = trials[best].copy(), misses[best] + random.uniform(-1, 1)
        for trial, row in _two_swaps(np.array(parts) - parts[best], wanted):
            mixed[path.channels[row]] = trials[trial][path.channels[row]]
        best = attempt(mixed) if path.channels[1:] else best
    return trials[best]


def _two_swaps(changes: FloatArray, wanted: float) -> list[tuple[int, int]]:
    """Of trials x channels, two entries in different channels whose sum is near `wanted`."""
    rows = np.argsort(-np.ptp(changes, axis=0))[:_MIXED_CHANNELS].tolist()
    least, swaps = np.inf, []
    for one, other in combinations(rows, 2):
        off = np.abs(changes[:, one, None] + changes[:, other] - wanted)
        if off.min() < least:
            least, swaps = (
                off.min(),
                list(zip(divmod(int(off.argmin()), len(off)), (one, other), strict=True)),
            )
    return swaps


def _counts(path: DataPath, signal: FloatArray) -> IntArray:
    adc = path.builder.input.bound
    return np.asarray(np.rint(signal).clip(adc.lo + 1, adc.hi - 1), dtype=np.int64)
