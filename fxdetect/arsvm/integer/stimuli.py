"""Inputs that take an AR-SVM design through everything that it can do."""

from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy import signal

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.arsvm.integer.close_calls import close_calls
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
_SELF_TEST_TRIALS = 200
_SELF_TEST_EVENTS = 4


def stimuli(path: DataPath, word: Interval) -> list[Stimulus]:
    channels, window, adc = len(path.signal.lanes), path.framing.window, path.builder.input.bound
    imitations = _imitations(path)
    return [
        Stimulus("every class at many levels", imitations),
        Stimulus("spectra of every shape", _far_spectra(path)),
        # Behind a filter a window cannot be given sample by sample.
        *([] if path.front else [Stimulus("close calls", close_calls(path, imitations))]),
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
