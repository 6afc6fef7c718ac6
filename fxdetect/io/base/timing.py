"""The rate that a column of times gives, and the gaps in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.contents import Hints
from fxdetect.io.base.times import UNIX_EPOCH, seconds_in, time_unit

_UNIX_SECONDS = (6e8, 4e9)  # 1989 to 2096
_UNIT_LENGTHS = (1.0, 1e-3, 1e-6, 1e-9)  # in seconds, that times without a unit may count
_MAX_GROWTH = 20  # gaps are held in memory, so they may make a recording only this much longer
_FREE_VALUES = 1 << 24
_CLEAR_GAP = 2.5  # times the usual step, which jitter does not reach
_TOO_COARSE = 0.02  # the doubt in a rate, as a share of it
_DRIFT = 1e-3  # by which two clocks may differ, and still give one rate


@dataclass(frozen=True)
class Claim:
    """A rate that some part of a file gives."""

    origin: str
    fs: float


def settled(path: Path, claims: list[Claim], fs: float | None) -> Claim | None:
    """The rate that all the claims agree on, or else the one nearest the user's `fs`."""
    if not claims:
        return None
    if fs:
        return min(reversed(claims), key=lambda claim: abs(claim.fs - fs))
    chosen = claims[-1]  # times come last, and place the events best
    if rival := next((claim for claim in claims if claim.fs != chosen.fs), None):
        both = f"{rival.origin} gives {rival.fs:.8g} Hz, and {chosen.origin} {chosen.fs:.8g} Hz"
        if any(abs(claim.fs - chosen.fs) > _DRIFT * chosen.fs for claim in claims):
            rates = " and ".join(f"{claim.origin} gives {claim.fs:.8g} Hz" for claim in claims[:6])
            raise InputError(f"{rates}; choose with {option('fs')}")
        note(f"{path}: {both}, which is taken; {option('fs')} chooses")
    return chosen


def is_unix_time(value: float, unit_lengths: Sequence[float] = _UNIT_LENGTHS) -> bool:
    return any(_UNIX_SECONDS[0] < value * length < _UNIX_SECONDS[1] for length in unit_lengths)


@dataclass(frozen=True, eq=False)
class TimeBase:
    fs: float | None
    places: IntArray | None = None  # of each row among the samples, if there are gaps
    start_time: datetime | None = None

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Channels x rows as channels x samples, with NaN in the gaps."""
        if self.places is None:
            return values
        length = int(self.places[-1]) + 1
        if length * len(values) > _FREE_VALUES + _MAX_GROWTH * values.size:
            raise InputError(
                f"its times spread {values.shape[1]:,} rows over {length:,} samples; split the file"
            )
        result = np.full((len(values), length), np.nan)
        result[:, self.places] = values
        return result


def timing(path: Path, times: FloatArray, unit: str | None, hints: Hints) -> TimeBase:
    """From each row's time, in `unit` if that is known."""
    known = np.flatnonzero(np.abs(times) < 1e20)
    if len(known) < 2 or times[known[-1]] <= times[known[0]]:
        return TimeBase(None)
    if len(known) < len(times):
        step = (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
        rows = np.arange(len(times))
        times = np.interp(rows, known, times[known]) + (rows - np.clip(rows, known[0], known[-1])) * step
    elapsed = times - times[0]
    places, error = _places(elapsed)
    if places is None:
        steps = np.diff(elapsed)
        jump = steps.max() / np.median(steps[steps > 0])
        gap = f" (a gap of {jump:.0f} steps follows row {steps.argmax() + 1})" if jump >= _CLEAR_GAP else ""
        if not hints.fs:
            raise InputError(
                f"its times are not evenly spaced{gap}; give {option('fs')} to read the rows as they stand"
            )
        warn(f"{path}: its times are not evenly spaced{gap}, and are ignored")
        return TimeBase(None)
    centred = places - places.mean()
    step = float(centred @ elapsed / (centred @ centred))  # by least squares, which evens out rounding
    gapped = places if places[-1] >= len(places) else None
    if gapped is not None:
        note(f"{path}: its times skip {places[-1] + 1 - len(places):,} samples, which count as missing")
    length = _unit_length(float(times[0]), step, hints.time_unit or unit, hints.fs)
    if length is None:
        if not (hints.time_unit or unit) and abs(step - 1) > 0.01:
            warn(
                f"{path}: its times rise by {step:g}, which fits {hints.fs:g} Hz in no unit; they are ignored"
            )
        return TimeBase(None, gapped)
    first_s, doubt = float(times[0]) * length, 2 * error / float(elapsed[-1]) + 1e-9
    is_date = is_unix_time(first_s, [1.0])
    if not is_date and abs(times[0]) > 1.5 * step:
        note(f"{path}: its times begin at {first_s:g} s; events and results count from its first row")
    rate = 1 / max(step * length, 1e-30)
    if not (hints.fs or hints.time_unit or unit or is_date):
        note(f"{path}: its times name no unit, and are taken as seconds; {option('time_unit')} names another")
    if not hints.fs and error > step and doubt > _TOO_COARSE:
        warn(f"{path}: its times are too coarse to give more than a rough rate; give {option('fs')}")
    if hints.fs and abs(hints.fs - rate) <= doubt * rate:
        rate = hints.fs
    else:
        rate = next(
            (r for digits in range(9) if abs((r := round(rate, digits)) - rate) <= doubt * rate and r), rate
        )
    return TimeBase(rate, gapped, UNIX_EPOCH + timedelta(seconds=first_s) if is_date else None)


def _places(elapsed: FloatArray) -> tuple[IntArray | None, float]:
    """Each row's sample number, or None if no steady rate fits; and the largest error in a time."""
    steps = np.diff(elapsed)
    if steps.min() < 0:
        return None, 0.0
    places = np.arange(len(elapsed))
    usual = float(np.median(steps[steps > 0]))
    if steps.min() > 0:
        usual = float(steps[steps <= 1.6 * usual].mean())
        skips = np.clip(np.rint(steps / usual), 1, 1e12)
        with_gaps = np.concatenate([[0], np.cumsum(skips)]).clip(max=1e18).astype(np.int64)
    else:
        with_gaps = places  # rounded to less than a sample, so that a gap cannot be told
    for candidate in (places, with_gaps):
        error = float(np.abs(elapsed - candidate * (elapsed[-1] / candidate[-1])).max())
        # Rounding makes many steps long. A few long ones, among steps all alike, are dropped samples.
        hides_gap = candidate is not with_gaps and 0 < np.mean(steps > 1.6 * usual) < 0.01
        # Six significant digits, the default of many writers, grow coarser than a sample as time goes on.
        coarseness = 1.001e-5 * float(elapsed[-1])
        is_rounding = steps.min() == 0 and max(error, steps.max()) <= coarseness
        if is_rounding or (error <= 1.001 * usual and not hides_gap):
            return candidate, error
    return None, 0.0


def _unit_length(first: float, step: float, unit: str | None, fs: float | None) -> float | None:
    """Seconds in one unit of the times, or None if only `fs` can tell."""
    if unit:
        return None if time_unit(unit) == "samples" else seconds_in(unit, fs)
    for length in _UNIT_LENGTHS:
        if is_unix_time(first, [length]) or (fs and abs(step * length * fs - 1) < 0.01):
            return length
    if fs and step > 0.1:
        return None
    if step > 0.1:
        raise InputError(
            f"its times rise by {step:g}, in a unit that it does not name; "
            f"give {option('time_unit')} or {option('fs')}"
        )
    return 1.0
