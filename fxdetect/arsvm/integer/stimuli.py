"""Inputs that take an AR-SVM design through everything that it can do."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.integer.burg import energy_left
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.integer.simulator import ArSvmSimulator
from fxdetect.datapath.stimulus import PHASE_TURN, Segment, Stimulus, render
from fxdetect.filters.stimuli import plain_stimuli, worst_case_stimuli
from fxdetect.fixed.interval import Interval

_STRETCHES = 96
_MOST_VALUES = 1 << 22  # channel-samples in one stimulus
_MOST_WINDOWED = 1 << 26  # the same, counted in each window that holds them
_LEVELS = (1, 1 / 8, 1 / 2, 1 / 64, 1 / 4, 1 / 3, 1 / 1000)  # of the ADC's range
_RIM = 0.999  # the largest reflection coefficient of a model that is drawn
_SEARCHES, _NUDGES, _NUDGE_VALUES = 4, 10, 1 << 17
_SELF_TEST_TRIALS = 200
_SELF_TEST_EVENTS = 4

_Goal = Callable[[Mapping[str, IntArray]], IntArray]  # how far each window is from what is sought


def stimuli(path: DataPath, word: Interval) -> list[Stimulus]:
    channels, window, adc = len(path.signal.lanes), path.framing.window, path.builder.input.bound
    imitations = _imitations(path)
    return [
        Stimulus("every class at many levels", imitations),
        Stimulus("spectra of every shape", _far_spectra(path)),
        # Behind a filter a window cannot be given sample by sample.
        *([] if path.front else [Stimulus("close calls", _close_calls(path, imitations))]),
        *plain_stimuli(channels, 8 * window, adc, word),
        *worst_case_stimuli(path.front, channels, adc),
        Stimulus("flat, faint and fully predictable windows", _corners(path)),
    ]


def self_test(path: DataPath) -> list[Segment]:
    """Silence, mixtures of noise and a tone that get different labels, a faint signal, and full scale."""
    channels, framing, adc = len(path.signal.lanes), path.framing, path.builder.input.bound
    full = max(min(adc.hi, -adc.lo), adc.magnitude // 2)
    random, by_label = np.random.default_rng(0), {}
    for _ in range(max(min(_SELF_TEST_TRIALS, _MOST_VALUES // (framing.window * channels)), 1)):
        noise, tone = (tuple((full // 2 >> random.integers(0, most, channels)).tolist()) for most in (9, 4))
        step = PHASE_TURN >> int(random.integers(2, 10))
        trial = Segment(frames=framing.window + framing.slide, noise=noise, tone=tone, phase_step=step + 1)
        by_label[int(ArSvmSimulator(path).process(render([trial]))["label"][0, -1])] = trial
        if len(by_label) == min(len(path.model.classes), _SELF_TEST_EVENTS + 1):
            break
    frames = framing.window + min(path.shortest_run, 64) * framing.slide
    silence, faint, loud = (
        Segment(frames=framing.window, noise=(peak,) * channels, tone=(0,) * channels)
        for peak in (0, 1, full)
    )
    return [silence, *(replace(trial, frames=frames) for trial in by_label.values()), faint, loud]


def _imitations(path: DataPath) -> IntArray:
    """Noise through the AR models of the support vectors, which lie where decisions are close.

    The stretches' lengths give runs on both sides of the shortest that the policy keeps.
    """
    framing, svm, adc = path.framing, path.model.svm, path.builder.input.bound
    random, channels = np.random.default_rng(0), len(path.signal.lanes)
    by_class = np.split(svm.support_vectors, np.cumsum(svm.support_counts)[:-1])
    pieces: list[IntArray] = []
    budget = _most_frames(path)
    for number, vectors, level in zip(range(_STRETCHES), cycle(by_class), cycle(_LEVELS)):
        frames = framing.window + int(random.integers(0, (2 * path.shortest_run + 2) * framing.slide))
        frames = min(frames, max(budget, framing.window))
        models = vectors[number // len(by_class) % len(vectors)].reshape(channels, -1)
        shapes = np.stack([_process(random, a, frames) for a in models])
        span = (adc.hi - adc.lo) * level
        lowest = adc.lo + random.uniform(size=(channels, 1)) * (adc.hi - adc.lo - span)
        pieces.append(np.rint(lowest + span * shapes).astype(np.int64))
        if (budget := budget - frames) <= 0:
            break
    return np.concatenate(pieces, axis=1)


def _far_spectra(path: DataPath) -> IntArray:
    """Noise through AR models from all over the stable region, and most from its rim.

    With a small gamma, windows near the support vectors use only the start of the kernel's table.
    """
    framing, adc = path.framing, path.builder.input.bound
    random, channels = np.random.default_rng(1), len(path.signal.lanes)

    def stretch() -> FloatArray:
        coefficients = np.empty(0)
        for k in _RIM * np.cos(random.uniform(0, np.pi, path.burg.order)):
            coefficients = np.append(coefficients - k * coefficients[::-1], k)
        return _process(random, coefficients, framing.window)

    count = min(max(_most_frames(path) // framing.window, 1), _STRETCHES)
    shapes = np.block([[stretch() for _ in range(count)] for _ in range(channels)])
    return np.asarray(np.rint(adc.lo + (adc.hi - adc.lo) * shapes), dtype=np.int64)


def _most_frames(path: DataPath) -> int:
    framing = path.framing
    return min(_MOST_VALUES, _MOST_WINDOWED * framing.slide // framing.window) // len(path.signal.lanes)


def _process(random: np.random.Generator, coefficients: FloatArray, frames: int) -> FloatArray:
    """From 0 to 1. Coefficients that were edited into an unstable model give plain noise."""
    denominator, noise = np.append(1, -coefficients), random.normal(size=frames)
    shaped = signal.lfilter([1], denominator, noise) if np.abs(np.roots(denominator)).max() <= 1 else noise
    return np.asarray((shaped - shaped.min()) / np.ptp(shaped))


def _close_calls(path: DataPath, counts: IntArray) -> IntArray:
    """Windows with a tie for first or second place, and on both sides of the policy's and a shift's limit.

    Each starts as the nearest among some windows of `counts`, and is nudged a sample at a time. A search
    that stalls starts again from other windows.
    """
    framing, adc, simulator = path.framing, path.builder.input.bound, ArSvmSimulator(path)
    random, trials = np.random.default_rng(0), 1 + min(_NUDGE_VALUES // (len(counts) * framing.window), 255)
    every = sliding_window_view(counts, framing.window, axis=1).swapaxes(0, 1)

    def off_certainty(certainty: int, values: Mapping[str, IntArray]) -> IntArray:
        best, second = values["top_two"].T
        # The threshold tells only where the policy would change the label.
        acts = best != path.baseline if path.model.policy.rule == "unknown" else second == path.baseline
        idle = (certainty > 0) & ~acts
        off = np.abs(values["certainty"][:, 0] - certainty)
        return np.asarray(off + idle * path.svm.certainty.node.range.hi)

    def off_second_place(winner: int, values: Mapping[str, IntArray]) -> IntArray:
        """Who comes second tells only if that may be the baseline, and the policy acts."""
        shares = values["probability"]
        rival = np.delete(shares, [winner, path.baseline], axis=1).max(axis=1)
        too_sure = np.maximum(values["certainty"][:, 0] + 1 - path.threshold, 0)
        beaten = shares.max(axis=1) - shares[:, winner]
        return np.asarray(np.abs(shares[:, path.baseline] - rival) + too_sure + beaten)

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
    goals = [
        partial(off_certainty, value) for value in sorted({0, max(path.threshold - 1, 0), path.threshold})
    ]
    if len(path.model.classes) > 2 and path.model.policy.rule != "none":
        winners = [number for number in range(len(path.model.classes)) if number != path.baseline]
        goals += [partial(off_second_place, winner) for winner in winners[:2]]
    goals += [partial(_off_a_shift, path, past) for past in (0, 1) if path.burg.residuals]
    for goal in goals:
        for _ in range(_SEARCHES):
            window, miss = search(goal)
            found.append(np.pad(window, ((0, 0), (0, -framing.window % framing.slide)), "edge"))
            if not miss:
                break
    return np.concatenate(found, axis=1)


def _off_a_shift(path: DataPath, past: int, values: Mapping[str, IntArray]) -> IntArray:
    """How far the nearest stage's energy is from the most that a shift allows, or from one `past` that."""
    burg, residuals = path.burg, path.burg.residuals
    assert residuals
    passes_on = np.arange(values["energy"].shape[1]) % burg.order < burg.order - 1
    energy, k = (values[name][:, passes_on, None] for name in ("energy", "reflection"))
    whole, share = energy_left(energy, k, burg.reflection.node.format.fraction)
    rooms = residuals.top >> 2 * np.arange(1, max(residuals.longest_shift, 2))
    return np.asarray(np.abs(whole - rooms // share - past).min(axis=(1, 2)))


def _corners(path: DataPath) -> IntArray:
    """The ends of every exponent, and reflection coefficients at and near -1 and 1."""
    adc, length = path.builder.input.bound, path.framing.window + path.framing.slide
    time = np.arange(length)
    turn = 2 * np.pi * time / path.framing.window
    shapes = [
        time * 0,
        time % 2,
        time == length // 2,
        time != length // 2,
        time >= length // 2,
        time / length,
    ]
    shapes += [(1 + np.cos(cycles * turn)) / 2 for cycles in (0.5, 1, path.framing.window / 4)]
    shapes += [(1 + (-1) ** time * np.sin(turn / 2)) / 2, time % 3 == 0]
    # A square wave that spans the window's word is just small enough to be doubled once more.
    full, word = adc.hi - adc.lo, path.burg.normalising.window.node.bound.hi
    spans = dict.fromkeys(min(span, full) for span in (full, 1, 3, word, word + 1))
    row = np.concatenate([np.rint(adc.hi - span * shape) for span in spans for shape in shapes])
    return np.stack([np.roll(row, length * lane) for lane in range(len(path.signal.lanes))]).astype(np.int64)
