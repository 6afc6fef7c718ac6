"""A seizure model's fields, and the structure that follows from its settings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect._util.schema import require_between
from fxdetect.errors import InputError, option
from fxdetect.seizure.feature_kinds import BAND_KIND, FEATURE_KINDS, FeatureKind
from fxdetect.seizure.floating.chain import BANDPASS, Chain, FilterSpec, chain_for
from fxdetect.seizure.settings import MAX_CONFIRM_S, MAX_FACTOR, SeizureSettings
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording

UNTRAINED_FACTOR = 5.0
MIN_STEP = 3  # samples: nonlinear energy spans three
MAX_STEP = 1 << 15

_SETTLED = 2.0**-12  # of a jump, what is left in the filters when a channel counts again


@dataclass(frozen=True)
class Feature:
    name: str
    kind: FeatureKind
    filter: str  # BANDPASS, or the band that follows it

    @property
    def exponent(self) -> int:
        """The power of the signal's unit that the feature is in."""
        return self.kind.exponent


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The settings' times at one rate. `step` is in samples; the rest count steps or blocks of them."""

    step: int
    window_steps: int
    block_steps: int
    kept_blocks: int
    baseline_blocks: int  # the oldest of those kept
    n_above: int  # 1: every flag counts
    n_below: int
    hold_steps: int  # an alarm may fire again this many steps after the last
    settle_steps: int  # a bad step mutes its channel for this many, itself included
    smoothing_shift: int  # the ratio's score moves 1 / 2**this of the way in each step

    @property
    def most_railed(self) -> int:
        """The most samples of a good step that may lie at the converter's limits. Clipped peaks are fewer."""
        return self.step * 3 // 4

    @property
    def window(self) -> int:
        """In samples."""
        return self.step * self.window_steps

    @property
    def baseline_steps(self) -> int:
        """How many values a baseline is the mean of."""
        return self.baseline_blocks * self.block_steps

    @property
    def warm_up(self) -> int:
        """The samples up to the end of the first step that has a baseline."""
        return self.window + self.block_steps * self.step


@dataclass(frozen=True, kw_only=True, eq=False)
class SeizureParameters:
    """`factors`, `floors` and `weights` are channels x features; floors are in the channels' units.

    Only the vote has factors and a confirmation time, and only the ratio decision a bias.
    `settings` is kept as fitted to the sampling rate, with its features and bands spelled out.
    """

    acquisition: Acquisition
    settings: SeizureSettings
    factors: FloatArray = field(default_factory=lambda: np.empty(0))
    floors: FloatArray
    weights: FloatArray
    threshold: float
    confirm_s: float = 0.0
    bias: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", self.settings.fitted_to(self.acquisition.fs))
        limits = {"floors": (1e-100, 1e100), "weights": (-1e6, 1e6)}
        if self.settings.decision == "vote":
            limits["factors"], unused = (1 / MAX_FACTOR, MAX_FACTOR), {"bias": self.bias}
        else:
            unused = {"factors": np.size(self.factors), "confirm_s": self.confirm_s}
        for name, value in unused.items():
            if value:
                raise InputError(f"the {self.settings.decision} decision has no use for {name}; leave it out")
        for name, (low, high) in limits.items():
            object.__setattr__(self, name, self._per_cell(name, low, high))
        if not self.weights.any():
            raise InputError("every weight is 0, so nothing could be detected; give a cell some weight")
        require_between("threshold", self.threshold, -1e9, 1e9)
        require_between("bias", self.bias, -1e9, 1e9)
        require_between("confirm_s", self.confirm_s, 0, MAX_CONFIRM_S)
        if not MIN_STEP <= self.chain.step <= MAX_STEP:
            raise InputError(
                f"a step of {self.settings.step_s:g} s is {self.chain.step} samples at "
                f"{self.acquisition.fs:g} Hz; set {option('step_s')} to make it from {MIN_STEP} to {MAX_STEP}"
            )
        for name, spec in self.filters.items():
            if not all(section.radius < 1 - 1e-7 for section in spec.sections):
                raise InputError(
                    f"the {name} filter is too low or narrow for the rate; widen it, or downsample"
                )

    @classmethod
    def untrained(cls, acquisition: Acquisition, settings: SeizureSettings) -> Self:
        """Equal weights for all cells, with baselines of at least one count."""
        settings = settings.fitted_to(acquisition.fs)
        scales = _unit_scales(acquisition, _features(settings))
        factors = np.full(scales.shape, settings.factor or UNTRAINED_FACTOR)
        return cls(
            acquisition=acquisition,
            settings=settings,
            factors=factors if settings.decision == "vote" else np.empty(0),
            floors=scales,
            weights=np.full(scales.shape, 1 / scales.size),
            threshold=0.5,
            confirm_s=settings.confirm_s or 0.0,
        )

    @cached_property
    def features(self) -> tuple[Feature, ...]:
        return _features(self.settings)

    @cached_property
    def chain(self) -> Chain:
        return chain_for(self.settings, self.acquisition)

    @property
    def filters(self) -> Mapping[str, FilterSpec]:
        """The band-pass, then the bands that follow it."""
        return self.chain.filters

    @cached_property
    def timing(self) -> Timing:
        settings = self.settings
        ringing_steps = math.ceil(self.chain.ringing(_SETTLED) / self.chain.step)
        return Timing(
            step=self.chain.step,
            window_steps=settings.window_steps,
            block_steps=self.steps_in(settings.baseline_refresh_s),
            kept_blocks=settings.kept_blocks,
            baseline_blocks=settings.baseline_blocks,
            n_above=self.steps_in(self.confirm_s),
            n_below=settings.n_below,
            hold_steps=self.steps_in(settings.hold_s),
            # Longer than any gap that a run survives, so that a muted channel's runs end.
            settle_steps=max(settings.window_steps + ringing_steps, settings.n_below + 1),
            smoothing_shift=round(math.log2(self.steps_in(settings.smoothing_s))),
        )

    @property
    def release(self) -> float:
        """The score above which a ratio detection goes on."""
        return self.threshold - self.settings.hysteresis * max(self.threshold - self.bias, 0)

    @property
    def rails(self) -> tuple[int, int]:
        """The counts at and beyond which the guard takes the converter to be at its limit."""
        return max(self.acquisition.adc_min, self.acquisition.blank + 1), self.acquisition.adc_max

    def blocks(self, recording: Recording, values: int | None = None) -> Iterator[FloatArray]:
        """The recording as this model's input. With the guard, missing samples are blank."""
        return self.acquisition.blocks(recording, values, blanks=self.settings.guard)

    @cached_property
    def unit_scales(self) -> FloatArray:
        """Per cell, the feature in the channel's unit over the feature in counts."""
        return _unit_scales(self.acquisition, self.features)

    @cached_property
    def floors_in_counts(self) -> FloatArray:
        return self.floors / self.unit_scales

    def terms_averaged(self, feature: Feature) -> int:
        """What the model divides the sum of a window's terms by."""
        window = self.timing.window >> self.filters[feature.filter].halvings
        return window - feature.kind.edge_terms if feature.kind.averaged else 1

    def steps_in(self, seconds: float) -> int:
        """The nearest number of steps, and at least one."""
        return max(1, round(seconds * self.acquisition.fs / self.chain.step))

    def ranked_cells(self) -> list[tuple[str, str, float]]:
        """Each cell's channel, feature and weight, the heaviest first."""
        cells = [
            (channel, feature.name, float(weight))
            for channel, row in zip(self.acquisition.channel_names, self.weights, strict=True)
            for feature, weight in zip(self.features, row, strict=True)
        ]
        return sorted(cells, key=lambda cell: -abs(cell[2]))

    def _per_cell(self, name: str, low: float, high: float) -> FloatArray:
        values = np.array(getattr(self, name), dtype=np.float64)
        channels, features = len(self.acquisition.channels), len(self.features)
        if values.shape != (channels, features):
            raise InputError(
                f"{name} must have a row for each of {channels} channels and a column for each of "
                f"{features} features, not the shape {values.shape}"
            )
        for extreme in (values.min(), values.max()):
            require_between(name, extreme, low, high)
        values.flags.writeable = False
        return values


def _features(settings: SeizureSettings) -> tuple[Feature, ...]:
    """Of settings that are fitted to a rate."""
    return tuple(
        Feature(name, BAND_KIND, name)
        if name in settings.bands_hz
        else Feature(name, FEATURE_KINDS[name], BANDPASS)
        for name in settings.feature_names
    )


def _unit_scales(acquisition: Acquisition, features: Sequence[Feature]) -> FloatArray:
    return np.array([[abs(channel.step) ** f.exponent for f in features] for channel in acquisition.channels])
