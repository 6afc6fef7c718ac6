"""The columns of a table that tell when each row was taken: times, clocks and counters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fxdetect._util.arrays import FloatArray, IntArray
from fxdetect.errors import InputError, messages_held, note, warn
from fxdetect.io.base.contents import Hints
from fxdetect.io.base.files import shown
from fxdetect.io.base.text import words
from fxdetect.io.base.times import DAY_S, UNIX_EPOCH, UNKNOWN_DATES, on_day, time_unit
from fxdetect.io.base.timing import Claim, TimeBase, is_unix_time, settled, timing

_TIME_WORDS = {
    *("time", "times", "t", "timestamp", "timestamps", "elapsed", "datetime", "uptime"),
    *("zeit", "temps", "tiempo"),
}
_COUNTER_WORDS = {
    *("sample", "samples", "index", "idx", "n", "no", "nr", "num", "number", "row", "frame", "unnamed"),
    *("count", "counter", "cnt", "packet", "package", "pkt", "seq", "sequence", "id"),
    *("tick", "ticks", "epoch"),
}
_ROWS_TO_TELL = 10
_ROWS_TO_JUDGE = 2000


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1
    name: str
    unit: str
    values: FloatArray
    is_clock: bool = False

    def __str__(self) -> str:
        return f"column {shown(self.name) if self.name else self.number}"

    @property
    def time_unit(self) -> str | None:
        return next(filter(None, map(time_unit, words(self.unit) + words(self.name))), None)


def split_columns(columns: list[Column], fs: float | None) -> tuple[list[Column], list[Column], list[Column]]:
    """The channels, the columns of times, and the counters. A table keeps at least one channel."""
    channels, times, counters = [c for c in columns if not c.is_clock], list[Column](), list[Column]()
    for column in list(channels):
        heading, values = words(column.name), column.values[np.isfinite(column.values)]
        steps = np.diff(values)
        if len(channels) == 1 or not len(steps):
            continue
        rises = np.mean(steps >= 0) > 0.9 and values.max() > values[0]
        # A column without a heading must be beyond doubt, since it may be a channel.
        is_long, is_first = len(steps) >= _ROWS_TO_TELL, column is columns[0]
        is_ramp = not heading and is_first and is_long and steps.min() > 0.4 * steps.max() > 0
        is_named_time = _TIME_WORDS & set(heading) or (
            column.time_unit and (len(heading) == 1 or column.unit)
        )
        is_named_counter = _COUNTER_WORDS & set(heading) and not _TIME_WORDS & set(heading)
        is_unix = is_long and is_unix_time(float(values[0])) and (steps >= 0).all()
        if not is_unix and (is_named_counter or (is_long and not heading)) and _counts(values, column.name):
            counters.append(column)
        elif rises and (is_named_time or is_unix or (is_ramp and _suits_rate(float(steps.mean()), fs))):
            times.append(column)
        elif rises and heading and set(heading) <= _COUNTER_WORDS:  # such as packets of several rows
            counters.append(column)
        else:
            continue
        channels.remove(column)
    return channels, times + [c for c in columns if c.is_clock and np.isfinite(c.values).any()], counters


def _counts(values: FloatArray, name: str) -> bool:
    share = np.mean(np.diff(values) == 1)
    return bool((values == np.rint(values)).all() and share > (0.5 if name else 0.85))


def warn_of_counting(path: Path, channels: list[Column]) -> None:
    """A channel with a name of its own stays one, but what it shows of gaps is mentioned."""
    for column in channels:
        if (
            len(column.values) > _ROWS_TO_TELL
            and np.mean(np.diff(column.values[:_ROWS_TO_JUDGE]) == 1) > 0.85
        ):
            _warn_of_skips(path, column, "steps like a counter")


def _warn_of_skips(path: Path, column: Column, what: str) -> None:
    steps = np.diff(column.values)
    if (steps > 0).any() and (skips := np.flatnonzero(steps > 1.5 * np.median(steps[steps > 0]))).size:
        warn(
            f"{path}: its {column} {what}, and skips {len(skips)} times, first after row {skips[0] + 1}; "
            "samples may be missing there, and the rows are read as they stand"
        )


def _suits_rate(step: float, fs: float | None) -> bool:
    return not fs or any(math.isclose(step * fs, per_second, rel_tol=0.01) for per_second in (1, 1e3, 1e6))


def counted_places(path: Path, counter: Column, step: int = 1) -> IntArray | None:
    """Each row's place among the samples, if the counter skips some. It may start again at a fixed top."""
    rows = np.flatnonzero(np.abs(counter.values) < 1e15)
    if len(rows) < 2:
        return None
    values = counter.values[rows]
    steps = np.diff(values)
    period = values.max() - values.min() + step
    full = 2.0 ** math.ceil(math.log2(period))
    # A wide counter that wraps once has not shown its whole range, and one that has may have any top.
    if (steps < 0).any() and (np.sum(steps < 0) > 1 or full - period <= full / 16):
        steps %= period if np.sum(steps < 0) > 1 else full
        steps[steps > 0.98 * period] = 0  # a step back
    skipped = steps / step - np.diff(rows)
    if (odd := np.flatnonzero((skipped < 0) | (skipped % 1 != 0))).size:
        warn(
            f"{path}: its {counter} repeats or runs back {len(odd)} times, "
            f"first in row {rows[odd[0] + 1] + 1} "
            "of the samples; the rows are read as they stand"
        )
        return None
    late = np.zeros(len(counter.values))
    late[rows[1:]] = skipped
    return (np.arange(len(late)) + np.cumsum(late)).clip(max=1e18).astype(np.int64) if late.any() else None


def time_base(
    path: Path, times: list[Column], counters: list[Column], stated: list[Claim], hints: Hints
) -> tuple[TimeBase, str]:
    """The one timing that the columns and the titles' rates all support, and where its rate came from."""
    expected = replace(hints, fs=hints.fs or (stated[0].fs if stated else None))
    bases = dict(_bases(path, times, expected))
    claims = stated + [Claim(f"its {column}", base.fs) for column, base in bases.items() if base.fs]
    claim = settled(path, claims, hints.fs)
    base = next(
        (b for b in bases.values() if claim and b.fs == claim.fs), next(iter(bases.values()), TimeBase(None))
    )
    for counter in counters:
        note(f"{path}: its {counter} counts the rows, and is no channel")
        steps = np.diff(counter.values[np.abs(counter.values) < 1e15])
        if np.sum(steps == 0) >= np.sum(steps > 0) > 0:
            _warn_of_skips(path, counter, "counts groups of rows")
            continue
        usual = np.median(steps[steps > 0]) if (steps > 0).any() else 1
        if (places := counted_places(path, counter, max(int(usual), 1))) is None:
            continue
        skips = f"{path}: its {counter} skips {places[-1] + 1 - len(places):,} samples"
        if base.places is None and not base.fs:
            note(f"{skips}, which count as missing")
            base = replace(base, places=places)
        elif base.places is None or base.places[-1] != places[-1]:
            warn(f"{skips}, and its other columns do not show that; they are followed")
    start = next(filter(None, (one.start_time for one in (base, *bases.values()))), None)
    return replace(base, fs=claim.fs if claim else None, start_time=start), claim.origin if claim else ""


def _bases(path: Path, times: list[Column], hints: Hints) -> Iterator[tuple[Column, TimeBase]]:
    """What each column of times gives. One that gives nothing is an error only if all do."""
    found, errors = [], []
    for column in times:
        try:
            with messages_held() as messages:
                base = (
                    _by_clock(path, column, hints)
                    if column.is_clock
                    else timing(path, column.values, column.time_unit, hints)
                )
            found.append((column, base, messages))
        except InputError as error:
            errors.append(error)
    if errors and not any(base.fs for _, base, _ in found):
        raise errors[0]
    usable = [one for one in found if one[1].fs] or found
    for column in times:
        is_used = any(column is one[0] for one in usable)
        note(f"{path}: its {column} holds times, and " + ("is no channel" if is_used else "is not used"))
    for tell, message in dict.fromkeys(message for *_, messages in usable for message in messages):
        tell(message)
    return ((column, base) for column, base, _ in usable)


def _by_clock(path: Path, column: Column, hints: Hints) -> TimeBase:
    seconds = column.values
    clock = seconds + DAY_S * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY_S / 2)
    first = float(clock[np.isfinite(clock)][0])
    base = timing(path, clock - first, "s", replace(hints, time_unit=None))
    is_dated = first >= 1000 * 3600  # a clock without a date has at most three digits of hours
    return replace(base, start_time=on_day(UNIX_EPOCH if is_dated else UNKNOWN_DATES[0], first))
