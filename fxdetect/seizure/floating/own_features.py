"""Features that the user writes in Python. A model that has any has no file and no firmware."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from fxdetect._util.arrays import FloatArray
from fxdetect._util.output import StrPath
from fxdetect.errors import InputError
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.seizure.feature_kinds import BAND_KIND
from fxdetect.seizure.floating.chain import BANDPASS
from fxdetect.seizure.floating.features import FeatureBank
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.parameters import Feature
from fxdetect.seizure.floating.reference import SeizureReference
from fxdetect.seizure.settings import SeizureSettings
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording

# By name. Each takes windows x samples, band-passed and in the channel's unit, and gives a value for each.
OwnFeatures = Mapping[str, Callable[[FloatArray], ArrayLike]]

_UNSCALED = replace(BAND_KIND, exponent=0)
_LARGEST = 1e30  # training keeps features in single precision


@dataclass(frozen=True, kw_only=True, eq=False)
class OwnFeatureModel(SeizureModel):
    """Its own features come after those of the settings."""

    functions: OwnFeatures

    @cached_property
    def features(self) -> tuple[Feature, ...]:
        own = (Feature(name, _UNSCALED, BANDPASS) for name in self.functions)
        return (*SeizureModel.untrained(self.acquisition, self.settings).features, *own)

    def decisions(self, recording: Recording, trace: bool = True) -> Iterator[Mapping[str, NDArray[Any]]]:
        return map(SeizureReference(self, bank_of(self)).decide, self.blocks(recording))

    def save(self, path: StrPath) -> None:
        raise InputError(
            f"{path}: a model with its own features cannot be saved; use built-in ones, or bands"
        )


def untrained_with(acquisition: Acquisition, settings: SeizureSettings, own: OwnFeatures) -> SeizureModel:
    model = SeizureModel.untrained(acquisition, settings)
    if not isinstance(own, Mapping) or not all(map(callable, own.values())):
        raise InputError("own_features must be a dict of functions by name")
    for name in own:
        if not (isinstance(name, str) and name.isidentifier()) or name in model.settings.feature_names:
            raise InputError(f"a feature of your own cannot be called {name!r}; give it a new one-word name")
    if not own:
        return model
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    for name in ("factors", "floors", "weights"):
        if values[name].size:
            values[name] = np.pad(values[name], ((0, 0), (0, len(own))), mode="edge")
    return OwnFeatureModel(functions=dict(own), **values)


def own_features_of(model: SeizureModel) -> OwnFeatures:
    return model.functions if isinstance(model, OwnFeatureModel) else {}


def bank_of(model: SeizureModel) -> FeatureBank:
    return _OwnBank(model) if isinstance(model, OwnFeatureModel) else FeatureBank(model)


class _OwnBank(FeatureBank):
    def __init__(self, model: OwnFeatureModel) -> None:
        super().__init__(SeizureModel.untrained(model.acquisition, model.settings))
        channels = model.acquisition.channels
        self._functions, self._units = model.functions, np.array([[channel.step] for channel in channels])
        self._own_front = FloatCascade(model.chain.front.values(), len(channels))
        self._unwindowed = np.zeros((len(channels), 0))
        halvings = model.filters[BANDPASS].halvings
        self._step, self._window = model.timing.step >> halvings, model.timing.window >> halvings

    def process(self, counts: FloatArray) -> FloatArray:
        built_in = super().process(counts)
        steps, signal = built_in.shape[-1], self._unwindowed
        if counts.shape[1]:
            signal = np.hstack([signal, self._own_front.process(counts) * self._units])
        own = np.empty((len(signal), len(self._functions), steps))
        for row, column in np.ndindex(own.shape[:2] if steps else (0, 0)):
            # At a lower rate a window can be whole a little before its step ends.
            windows = sliding_window_view(signal[row], self._window)[:: self._step][:steps]
            own[row, column] = self._values(column, windows)
        self._unwindowed = signal[:, steps * self._step :].copy()
        return np.concatenate([built_in, own], axis=1)

    def _values(self, column: int, windows: FloatArray) -> FloatArray:
        name, function = list(self._functions.items())[column]
        values = np.asarray(function(windows.copy()), dtype=np.float64)
        if values.shape != (len(windows),) or not (np.abs(values) < _LARGEST).all():
            raise InputError(
                f"the feature {name!r} must give one finite number for each of {len(windows)} windows, "
                f"flat ones too; it gave the shape {values.shape}"
            )
        return values
