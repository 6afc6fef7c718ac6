"""The features in floating point, from blocks of samples of any length."""

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.seizure.floating.parameters import BANDPASS, SeizureParameters


class FeatureBank:
    """Keeps sums per step, not windows of samples. Terms that straddle a step's start are summed apart."""

    def __init__(self, model: SeizureParameters) -> None:
        self._features = model.features
        self._timing = model.timing
        channels = len(model.acquisition.channels)
        self._cascades = {
            name: FloatCascade(spec.sections, channels, primed=name == BANDPASS)
            for name, spec in model.filters.items()
        }
        self._waiting = np.zeros((channels, 0))
        self._last_two = np.zeros((channels, 1, 2))
        self._recent = np.zeros((2, channels, len(self._features), 0))
        terms = {"line_length": 1, "nonlinear_energy": self._timing.window - 2, "power": self._timing.window}
        self._divisors = np.array([[terms[feature.kind]] for feature in self._features], dtype=np.float64)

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
        channels = len(samples)
        passed = self._cascades[BANDPASS].process(samples)
        x = passed.reshape(channels, -1, self._timing.step)
        ends = np.concatenate([self._last_two, x[..., -2:]], axis=1)
        self._last_two = ends[:, -1:]
        before_last, last, first, second = ends[:, :-1, 0], ends[:, :-1, 1], x[..., 0], x[..., 1]

        sums = np.zeros((2, channels, len(self._features), x.shape[1]))
        within, straddling = sums
        for i, feature in enumerate(self._features):
            if feature.kind == "line_length":
                within[:, i] = np.abs(np.diff(x)).sum(axis=-1)
                straddling[:, i] = np.abs(first - last)
            elif feature.kind == "nonlinear_energy":
                within[:, i] = (x[..., 1:-1] ** 2 - x[..., :-2] * x[..., 2:]).sum(axis=-1)
                straddling[:, i] = (last**2 - before_last * first) + (first**2 - last * second)
            else:
                band = (
                    passed if feature.filter == BANDPASS else self._cascades[feature.filter].process(passed)
                )
                within[:, i] = (band.reshape(x.shape) ** 2).sum(axis=-1)
        return sums
