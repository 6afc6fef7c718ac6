"""What a user may choose about the seizure detector, in seconds and hertz."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from fxdetect._util.docstrings import lists_fields
from fxdetect._util.schema import require_between, setting
from fxdetect.errors import InputError, note, option, warn
from fxdetect.seizure.feature_kinds import FEATURE_KINDS

Band = tuple[float, float]

_DEFAULT_KINDS = tuple(name for name, kind in FEATURE_KINDS.items() if kind.by_default)
STANDARD_BANDS_HZ: Mapping[str, Band] = {"theta": (4.0, 8.0), "alpha": (8.0, 14.0), "beta": (14.0, 32.0)}
# The features that the muscle veto compares.
MUSCLE, TOTAL_POWER = "muscle", "power"
MUSCLE_BAND_HZ = (32.0, 64.0)
HIGHEST_EDGE = 0.45  # of the sampling rate

MAX_BANDS = 32
MAX_SECTIONS = 16
MAX_WINDOW_STEPS = 256
MAX_KEPT_BLOCKS = 256
MAX_SECONDS = 86_400.0
MAX_CONFIRM_S = 3600.0
MAX_FACTOR = 10_000.0

RATIO_RIDGE = 0.02
VOTE_RIDGE_SHARE = 0.1  # of all the seizures' weight
_RATIO_LATENCY_COST = 0.5

# A band's name becomes a node's, and a C identifier. It may hide a feature that is not among the defaults.
_BAND_NAME = re.compile(r"[a-z](_?[a-z0-9]){0,23}")
_COMMON_NAMES = ("input", "bandpass", "score", "detection", "alarm", "threshold", "weight", "stimulus")
_TAKEN = (*_DEFAULT_KINDS, *_COMMON_NAMES)
_NODE_ENDING = re.compile(r"_(s\d+|term|step|edge|block|baseline|limit|flag|confirmed)$")
_TAKEN_BY_GUARD_OR_RATIO = re.compile(r"(guard|ratio)(_.*)?|learning|bad_channels|.*_log")


def _sections(given: Any) -> tuple[tuple[float, ...], ...] | None:
    """Checked rows, from rows or from the name of their file."""
    if given is None:
        return None
    # These take a second to load.
    from fxdetect.filters.general import from_rows
    from fxdetect.io.sections import read_sections

    is_file = isinstance(given, str | os.PathLike)
    source = f"{given if is_file else option('sos')}"
    table = read_sections(given) if is_file else given
    try:
        array = np.array(table, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.shape[1:] != (6,) or not 1 <= len(array) <= MAX_SECTIONS or not np.isfinite(array).all():
        raise InputError(
            f"{source}: must be 1 to {MAX_SECTIONS} rows of six finite numbers, b0 b1 b2 a0 a1 a2"
        )
    rows = tuple(map(tuple, array.tolist()))
    try:
        from_rows(rows)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return rows


@lists_fields
@dataclass(frozen=True, kw_only=True)
class SeizureSettings:
    """The detector's structure and how it is trained. What is None is chosen by training."""

    decision: Literal["vote", "ratio"] = setting(
        "vote", "How features become a score: a vote of flags, or a smoothed sum of log ratios."
    )
    features: tuple[str, ...] | None = setting(
        None,
        f"Features to use: {', '.join([*FEATURE_KINDS, *STANDARD_BANDS_HZ])}, or a band of yours. "
        f"Default: {', '.join(_DEFAULT_KINDS)} and every band.",
    )
    bandpass_hz: Band = field(
        default=(1.0, 70.0), metadata={"help": "Edges of the band-pass that comes before every feature."}
    )
    bandpass_order: int = setting(6, "Poles of that band-pass, in all.")
    sos: tuple[tuple[float, ...], ...] | None = setting(
        None, "Your own filter in place of that band-pass: a file, or rows, of b0 b1 b2 a0 a1 a2.", _sections
    )
    notch_hz: float | None = setting(None, "The mains frequency to take out, by a notch about 4 Hz wide.")
    signal_range: float | None = setting(
        None, "Limit the signal to plus or minus this many microvolts, once its offset is gone."
    )
    multirate: bool = setting(False, "Run each filter at the lowest rate fs / 2^k that holds its band.")
    bands_hz: Mapping[str, Band] = setting(
        dict, "Further bands by name, or other edges for the standard ones."
    )
    band_order: int = setting(6, "Poles of each band's filter, in all.")
    step_s: float = setting(0.2, "Time from one decision to the next.")
    window_s: float = setting(1.0, "Length of the feature window, rounded to whole steps.")
    baseline_s: float = setting(180.0, "Time that the baseline averages over.")
    baseline_delay_s: float = setting(120.0, "How long ago that time ends.")
    baseline_refresh_s: float = setting(30.0, "Time between updates of the baseline.")
    floor_share: float = setting(0.01, "The lowest baseline, as a share of the cell's median in training.")
    factor: float | None = setting(None, "Flag a value above this many baselines. Default: trained per cell.")
    factors: Mapping[str, float] | None = setting(
        None, "Factors by hand, by FEATURE or CHANNEL:FEATURE. Other cells are as without it."
    )
    confirm_s: float | None = setting(None, "How long flags must last to count; 0 is off. Default: trained.")
    n_below: int = setting(2, "The longest gap, in steps, that a run of flags survives.")
    smoothing_s: float = setting(3.2, "Time constant of the ratio's score, rounded to 2^n steps.")
    hysteresis: float = setting(
        0.5, "A ratio detection lasts until the score has fallen this share of the way back to the bias."
    )
    muscle_veto: bool = setting(False, "For scalp EEG: hold the ratio's score down while muscle is active.")
    veto_share: float = setting(0.18, "The share of the power at 32-64 Hz above which that veto acts.")
    guard: bool = setting(True, "Ignore a channel while it is flat, railed or blank, and until it settles.")
    flat_counts: int = setting(2, "A step is flat if it stays within this many ADC counts of its first.")
    hold_s: float = setting(60.0, "The shortest time between alarms.")
    miss_cost: float = setting(50.0, "Training cost of missing every seizure.")
    false_alarm_cost: float = setting(1.0, "Training cost of one false alarm an hour.")
    latency_cost: float | None = setting(
        None, f"Training cost of a second's delay. Default: {_RATIO_LATENCY_COST:g} for ratio, 0 for vote."
    )
    solver: Literal["ridge", "lasso"] = setting("ridge", "How weights are fitted. Lasso removes cells.")
    seizure_weight: float = setting(50.0, "How many other steps a seizure counts for in the vote's fit.")
    ridge: float | None = setting(
        None,
        f"Ridge's penalty on the squared weights. Default: {RATIO_RIDGE:g} for ratio, "
        f"{VOTE_RIDGE_SHARE:g} of the seizures' total weight for vote.",
    )
    lasso: float | None = setting(
        None, "Lasso's penalty on the absolute weights. Default: the strongest that fits nearly as well."
    )
    weights: Mapping[str, float] | None = setting(
        None, "Weights by hand, by FEATURE or CHANNEL:FEATURE. Other cells get 0."
    )
    threshold: float | None = setting(None, "Detect when the score is above this. Default: trained.")
    seizure_labels: tuple[str, ...] = setting((), "Event labels that mean a seizure, besides the usual ones.")
    curve_bound_per_hour: float = setting(1.0, "False alarms an hour up to which a curve's area is taken.")
    chunk_s: float = setting(300.0, "Length of the chunks that cross-validation deals into folds.")
    seed: int = setting(0, "Seed for dealing those chunks.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "sos", _sections(self.sos))
        self._check_filters()
        self._check_features()
        self._check_times()
        self._check_decision()
        self._check_training()

    @property
    def feature_names(self) -> tuple[str, ...]:
        asked = (*_DEFAULT_KINDS, *self._known_bands) if self.features is None else self.features
        return (*asked, *(name for name in (TOTAL_POWER, MUSCLE) if self.muscle_veto and name not in asked))

    @property
    def window_steps(self) -> int:
        return round(self.window_s / self.step_s)

    @property
    def baseline_blocks(self) -> int:
        return round(self.baseline_s / self.baseline_refresh_s)

    @property
    def kept_blocks(self) -> int:
        return self.baseline_blocks + round(self.baseline_delay_s / self.baseline_refresh_s)

    @property
    def cost_of_delay(self) -> float:
        usual = _RATIO_LATENCY_COST if self.decision == "ratio" else 0.0
        return usual if self.latency_cost is None else self.latency_cost

    def fitted_to(self, fs: float) -> "SeizureSettings":
        """With the features and their bands spelled out, and every band lowered or dropped to suit `fs`."""
        if self.notch_hz is not None and self.notch_hz >= fs / 2:
            raise InputError(
                f"a notch at {self.notch_hz:g} Hz is not below half the rate of {fs:g} Hz; "
                f"leave {option('notch_hz')} out, or give the frequency that mains is aliased to"
            )
        bandpass = self.bandpass_hz if self.sos else _fitted("the band-pass", self.bandpass_hz, fs)
        if bandpass is None:
            raise InputError(
                f"a band-pass from {self.bandpass_hz[0]:g} Hz does not fit a rate of {fs:g} Hz; "
                f"lower {option('bandpass_hz')}"
            )
        features, bands = [], {}
        for name in self.feature_names:
            if name in self._known_bands:
                low, high = self._known_bands[name]
                band = _fitted(name, (low, high), fs)
                if band is None and self.muscle_veto and name == MUSCLE:
                    raise InputError(
                        f"{option('muscle_veto')} needs a rate that holds {low:g} Hz, not {fs:g} Hz"
                    )
                if band is None:
                    warn(f"{name} ({low:g}-{high:g} Hz) does not fit a rate of {fs:g} Hz, and is left out")
                    continue
                bands[name] = band
            features.append(name)
        if not features:
            raise InputError(f"none of the features fits a rate of {fs:g} Hz; choose lower bands")
        return replace(self, features=tuple(features), bandpass_hz=bandpass, bands_hz=bands)

    @property
    def _known_bands(self) -> dict[str, Band]:
        return {
            **STANDARD_BANDS_HZ,
            **({MUSCLE: MUSCLE_BAND_HZ} if self.muscle_veto else {}),
            **self.bands_hz,
        }

    def _check_band_name(self, name: str) -> None:
        if not _BAND_NAME.fullmatch(name) or len(name) > 24 or name in _TAKEN:
            raise InputError(
                f"a band cannot be called {name!r}; use up to 24 lower-case letters, digits and single "
                f"underscores, a letter first, and none of {', '.join(_TAKEN)}"
            )
        # These names are free in a model that lacks the option.
        if (
            ((self.guard or self.decision == "ratio") and _TAKEN_BY_GUARD_OR_RATIO.fullmatch(name))
            or (self.signal_range and name == "limiter")
            or (self.multirate and name == "halfband")
        ):
            raise InputError(f"a band cannot be called {name!r}, as a node has that name; rename it")
        if ending := _NODE_ENDING.search(name):
            raise InputError(f"a band's name cannot end in {ending[0]}, as its nodes' do; rename {name!r}")

    def _check_filters(self) -> None:
        require_between("notch_hz", self.notch_hz, 4, 1e7)
        require_between("signal_range", self.signal_range, 1e-3, 1e9)
        for name in ("bandpass_hz", "bandpass_order"):
            if self.sos and not np.array_equal(getattr(self, name), getattr(SeizureSettings, name)):
                raise InputError(f"{option('sos')} replaces the band-pass, so leave {option(name)} out")
        if len(self.bands_hz) > MAX_BANDS:
            raise InputError(f"{option('bands_hz')} has {len(self.bands_hz)} bands; the limit is {MAX_BANDS}")
        for name in self.bands_hz:
            self._check_band_name(name)
        for name, (low, high) in {option("bandpass_hz"): self.bandpass_hz, **self.bands_hz}.items():
            if not 0 < low < high < math.inf:
                raise InputError(f"the edges of {name} must rise from above 0 Hz, not {low:g} to {high:g}")
        for name, order in (("bandpass_order", self.bandpass_order), ("band_order", self.band_order)):
            if order not in range(2, 17, 2):
                raise InputError(
                    f"{option(name)} counts all poles, so it must be even and from 2 to 16, not {order}"
                )

    def _check_features(self) -> None:
        names, known = self.feature_names, (*FEATURE_KINDS, *self._known_bands)
        if not names:
            raise InputError(f"{option('features')} is empty; choose from {', '.join(known)}")
        for name in names:
            if name not in known:
                raise InputError(f"there is no feature {name!r}; choose from {', '.join(known)}")
            if names.count(name) > 1:
                raise InputError(f"{option('features')} names {name} twice; name it once")

    def _check_times(self) -> None:
        require_between("step_s", self.step_s, 1e-4, 60)
        require_between("baseline_refresh_s", self.baseline_refresh_s, self.step_s, MAX_SECONDS)
        for name in ("window_s", "baseline_s", "baseline_delay_s", "hold_s"):
            require_between(name, getattr(self, name), 0, MAX_SECONDS)
        require_between("confirm_s", self.confirm_s, 0, MAX_CONFIRM_S)
        require_between(f"{option('window_s')}, counted in steps,", self.window_steps, 1, MAX_WINDOW_STEPS)
        require_between(
            f"{option('baseline_s')}, counted in refreshes,", self.baseline_blocks, 1, MAX_KEPT_BLOCKS
        )
        require_between("the baseline with its delay, in refreshes,", self.kept_blocks, 1, MAX_KEPT_BLOCKS)
        require_between("n_below", self.n_below, 0, 1000)
        require_between("chunk_s", self.chunk_s, 1, 365 * MAX_SECONDS)

    def _check_decision(self) -> None:
        others: dict[str, dict[str, object]] = {
            "vote": {"muscle_veto": self.muscle_veto},
            "ratio": {"factor": self.factor, "factors": self.factors, "confirm_s": self.confirm_s},
        }
        if self.decision not in others:
            raise InputError(f"{option('decision')} must be vote or ratio, not {self.decision!r}")
        for name, value in others[self.decision].items():
            if value:
                raise InputError(
                    f"the {self.decision} decision has no use for {option(name)}; "
                    f"leave it out, or choose the other {option('decision')}"
                )
        require_between(
            "smoothing_s",
            self.smoothing_s,
            0,
            4096 * self.step_s if self.decision == "ratio" else MAX_SECONDS,
        )
        require_between("hysteresis", self.hysteresis, 0, 1)
        require_between("veto_share", self.veto_share, 1e-3, 1)
        require_between("flat_counts", self.flat_counts, 0, 1 << 20)

    def _check_training(self) -> None:
        require_between("floor_share", self.floor_share, 1e-9, 1e3)
        require_between("factor", self.factor, 1 / MAX_FACTOR, MAX_FACTOR)
        for name in ("miss_cost", "seizure_weight", "ridge", "lasso", "curve_bound_per_hour"):
            require_between(name, getattr(self, name), 1e-9, 1e9)
        require_between("false_alarm_cost", self.false_alarm_cost, 0, 1e9)
        require_between("latency_cost", self.latency_cost, 0, 1e9)
        require_between("threshold", self.threshold, -1e9, 1e9)
        require_between("seed", self.seed, 0, 2**32 - 1)
        if self.solver not in ("ridge", "lasso"):
            raise InputError(f"{option('solver')} must be ridge or lasso, not {self.solver!r}")
        if self.lasso is not None and self.solver != "lasso":
            raise InputError(
                f"{option('lasso')} is set but the solver is ridge; give {option('solver', 'lasso')} too"
            )
        if self.weights is not None and self.solver == "lasso":
            raise InputError(
                f"{option('weights')} are given by hand, so lasso has nothing to fit; give one or the other"
            )
        for cell, factor in (self.factors or {}).items():
            require_between(f"the factor of {cell!r}", factor, 1 / MAX_FACTOR, MAX_FACTOR)
        for cell, weight in (self.weights or {}).items():
            require_between(f"the weight of {cell!r}", weight, -1e6, 1e6)


def _fitted(name: str, band: Band, fs: float) -> Band | None:
    low, high = map(float, band)
    highest = HIGHEST_EDGE * fs
    if low >= highest:
        return None
    if high > highest:
        note(f"the upper edge of {name} is lowered from {high:g} to {highest:g} Hz for a rate of {fs:g} Hz")
    return low, min(high, highest)
