"""The features in floating point, from blocks of samples of any length."""

from typing import assert_never

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.seizure.feature_kinds import KindName
from fxdetect.seizure.floating.chain import BANDPASS
from fxdetect.seizure.floating.parameters import SeizureParameters


class Past:
    """The last two samples of a signal. Its first has been there for ever."""

    def __init__(self) -> None:
        self._last_two: FloatArray | None = None

    def before(self, signal: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The next block of the signal, one sample late and two."""
        if signal.shape[1] == 0:
            return signal, signal
        joined = np.concatenate(
            [signal[:, [0, 0]] if self._last_two is None else self._last_two, signal], axis=1
        )
        self._last_two = joined[:, -2:].copy()
        return joined[:, 1:-1], joined[:, :-2]


class FeatureBank:
    """Keeps sums per step, not windows of samples. Terms that straddle a step's start are summed apart."""

    def __init__(self, model: SeizureParameters) -> None:
        self._features = model.features
        self._timing = model.timing
        channels = len(model.acquisition.channels)
        self._front = FloatCascade(model.chain.front.values(), channels)
        self._halfbands = [FloatCascade([stage], channels) for stage in model.chain.halfbands.values()]
        self._bands = {
            name: (model.chain.depth(name), FloatCascade(spec.sections, channels))
            for name, spec in model.filters.items()
            if name != BANDPASS
        }
        self._waiting = np.zeros((channels, 0))
        self._past = Past()
        self._recent = np.zeros((2, channels, len(self._features), 0))
        self._divisors = np.array([[model.terms_averaged(feature)] for feature in self._features])

    def process(self, counts: FloatArray) -> FloatArray:
        """Take channels x samples; return channels x features x steps, for the windows that they complete."""
        samples = np.concatenate([self._waiting, counts], axis=1)
        whole = samples.shape[1] - samples.shape[1] % self._timing.step
        self._waiting = samples[:, whole:].copy()
        sums = self._recent
        if whole:
            sums = np.concatenate([sums, self._step_sums(samples[:, :whole])], axis=-1)
        windows = max(0, sums.shape[-1] - self._timing.window_steps + 1)
        self._recent = sums[..., windows:].copy()

        within, straddling = sums
        total = within[..., :windows].copy()
        for step in range(1, self._timing.window_steps):
            total += within[..., step : step + windows] + straddling[..., step : step + windows]
        return np.asarray(total / self._divisors)

    def _step_sums(self, samples: FloatArray) -> FloatArray:
        """The terms within each step and those that reach back from it: 2 x channels x features x steps."""
        channels, steps = len(samples), samples.shape[1] // self._timing.step
        by_depth = [passed := self._front.process(samples)]
        for halfband in self._halfbands:
            by_depth.append(halfband.process(by_depth[-1]))
        x1, x2 = self._past.before(passed)

        sums = np.zeros((2, channels, len(self._features), steps))
        within, straddling = sums
        for i, feature in enumerate(self._features):
            x = passed
            if feature.filter != BANDPASS:
                depth, band = self._bands[feature.filter]
                x = band.process(by_depth[depth])
            by_step = terms(feature.kind.name, x, x1, x2).reshape(channels, steps, -1)
            within[:, i] = by_step[..., feature.kind.edge_terms :].sum(axis=-1)
            straddling[:, i] = by_step[..., : feature.kind.edge_terms].sum(axis=-1)
        return sums


def terms(kind: KindName, x: FloatArray, x1: FloatArray, x2: FloatArray) -> FloatArray:
    """A feature's term at each sample. `x1` and `x2` are the signal one and two samples before."""
    match kind:
        case "line_length":
            return np.abs(x - x1)
        case "nonlinear_energy":
            return x1**2 - x2 * x
        case "power":
            return x**2
        case "area":
            return np.abs(x)
    assert_never(kind)
