"""An input that takes the guard to both sides of each of its limits."""

import numpy as np

from fxdetect._util.arrays import IntArray
from fxdetect.fixed.interval import Interval
from fxdetect.seizure.integer.datapath import DataPath

_MOST_VALUES = 1 << 22


def bad_leads(path: DataPath, word: Interval) -> IntArray:
    """Noise of a changing level, in which each channel has steps that are just bad or just good.

    The channels take them in different orders, so their baselines begin and are renewed at different times.
    """
    timing, channels = path.timing, len(path.model.acquisition.channels)
    cases, random = _cases(path, word), np.random.default_rng(0)
    apart = timing.settle_steps + timing.window_steps
    steps = max((len(cases) + 1) * apart, 6 * timing.block_steps)
    steps = min(steps, max(_MOST_VALUES // (channels * timing.step), apart))
    adc = path.builder.input.bound
    levels = np.repeat(2.0 ** random.uniform(-7, -1, (channels, steps // 8 + 1, 1)), 8, axis=1)[:, :steps]
    noise = random.uniform(-1, 1, (channels, steps, timing.step)) * levels * (adc.hi - adc.lo) / 2
    counts = (noise + (adc.hi + adc.lo) // 2).astype(np.int64)
    for channel in range(channels):
        places = np.linspace(0, steps - 1, len(cases) + 1).astype(np.int64)[:-1] + channel % apart
        for place, case in zip(places, np.roll(cases, channel, axis=0), strict=True):
            counts[channel, place % steps] = case
    return counts.reshape(channels, -1).clip(word.lo, word.hi)


def limits_in_a_row(path: DataPath, word: Interval) -> IntArray:
    """The same steps with nothing between them, so few that each frame can have a call of its own.

    An unrolled loop has a second copy of the guard for a call's odd frame, which long calls seldom test.
    """
    row = _cases(path, word).ravel().clip(word.lo, word.hi)
    return np.tile(
        np.resize(row, max(len(row), path.timing.window)), (len(path.model.acquisition.channels), 1)
    )


def _cases(path: DataPath, word: Interval) -> IntArray:
    """One step each."""
    assert path.guard
    step, most, flat = path.timing.step, path.timing.most_railed, path.guard.flat_counts
    low, high = path.guard.rails
    middle, cases = (low + high) // 2, []

    def add(*changes: tuple[int | slice, int]) -> None:
        case = np.full(step, middle)
        for place, count in changes:
            case[place] = count
        cases.append(case)

    for place in (0, step // 2, step - 1):
        add((1, high - 1), (place, path.guard.blank))
        for excursion in (flat, flat + 1, -flat, -flat - 1):
            add((place, middle + excursion))
    for count in (low, high, low + 1, high - 1, word.lo + 1, word.hi):
        add((slice(most + 1), count), (1, low + high - count))
        add((slice(step - most, step), count))
    add((slice(step), path.guard.blank))
    return np.array(cases)
