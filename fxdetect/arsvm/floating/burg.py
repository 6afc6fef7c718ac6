"""Autoregressive coefficients by Burg's method, in floating point."""

import re

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import FloatArray
from fxdetect._util.jit import compiled
from fxdetect._util.schema import require_between
from fxdetect.arsvm.settings import MAX_ORDER, shortest_window
from fxdetect.errors import InputError, warn

AXES = "windows,channels,samples"
DETECT_AXES = "channels,samples,windows"

_MANY_CHANNELS = 32
# Below this share of the window's energy, a residual is only float64's own rounding.
_NOTHING_LEFT = 1e-26


def as_windows(windows: ArrayLike, axes: str | None = None) -> FloatArray:
    """As windows x channels x samples. Two dimensions are taken for one channel."""
    try:
        values = np.asarray(windows, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("windows must be numbers, and all of one length") from None
    if values.ndim not in (2, 3):
        raise InputError(f"windows must be windows x channels x samples, not of shape {values.shape}")
    if not np.isfinite(values).all():
        raise InputError("the windows hold NaN or infinity; fill the missing samples first")
    if axes is not None:
        values = _reordered(values, axes)
    return values[:, None] if values.ndim == 2 else values


def _reordered(values: FloatArray, axes: str) -> FloatArray:
    stated = re.findall(r"[a-z]+", re.sub(r"\bx\b", "", str(axes).casefold()))
    wanted = [name for name in AXES.split(",") if name != "channels" or values.ndim == 3]
    if values.ndim == 2 and "channels" in stated:  # MATLAB's readers drop an axis of one
        stated.remove("channels")
    if sorted(stated) != sorted(wanted):
        raise InputError(f"`axes` must name {', '.join(wanted)} in the array's order, not {axes!r}")
    return values.transpose([stated.index(name) for name in wanted])


def ar_features(windows: ArrayLike, order: int = 2, *, axes: str | None = None) -> FloatArray:
    """Fit y(t) = a1 y(t-1) + ... + ap y(t-p) + e to each channel of each window, by Burg's method.

    Args:
        windows: Windows x channels x samples, in any unit. Each channel's mean is removed.
        order: The number of coefficients, p.
        axes: The order of the array's axes, such as DETECT's `channels,samples,windows`. If it is not
            stated, an unlikely shape draws a warning.

    Returns a row for each window: a1 to ap, channel after channel. A flat channel gives zeros. Raises
    InputError if the order is out of range, or the windows are misshapen or too short for it.

    >>> ar_features([[[1, -1, 1, -1, 1, -1], [7, 7, 7, 7, 7, 7]]]).tolist()
    [[-1.0, 0.0, 0.0, 0.0]]
    """
    values = as_windows(windows, axes)
    count, channels, samples = values.shape
    if axes is None and channels > min(samples, max(count, _MANY_CHANNELS)):
        warn(
            f"the array is read as {count} windows of {channels} channels x {samples} samples, which is "
            f"unlikely; state its order: axes={DETECT_AXES!r} as in DETECT, or axes={AXES!r}"
        )
    require_between("order", order, 1, MAX_ORDER)
    if samples < shortest_window(order):
        raise InputError(
            f"windows of {samples} samples are too short for order {order}, "
            f"which needs {shortest_window(order)}"
        )
    return coefficients(values, order)


def coefficients(windows: FloatArray, order: int, flat_span: float = 0.0) -> FloatArray:
    """As `ar_features`, unchecked. A channel that spans at most `flat_span` counts as flat."""
    count, channels, length = windows.shape
    found = np.zeros((count * channels, order))
    _burg(np.array(windows, dtype=np.float64, order="C").reshape(-1, length), flat_span, found)
    return found.reshape(count, channels * order)


@compiled
def _burg(rows: FloatArray, flat_span: float, found: FloatArray) -> None:
    """Overwrites `rows`."""
    length, order = rows.shape[1], found.shape[1]
    backward, earlier = np.empty(length), np.empty(order)
    for row in range(len(rows)):
        forward, a = rows[row], found[row]
        lowest, highest, total = forward[0], forward[0], 0.0
        for x in forward:
            lowest, highest, total = min(lowest, x), max(highest, x), total + (x - forward[0])
        if highest - lowest <= flat_span:
            continue
        first, mean, scale = forward[0], total / length, 1 / (highest - lowest)
        for i in range(length):
            forward[i] = backward[i] = (forward[i] - first - mean) * scale
        for stage in range(order):
            forward = forward[1:]
            cross, energy = 0.0, 0.0
            for i in range(len(forward)):
                cross += forward[i] * backward[i]
                energy += forward[i] * forward[i] + backward[i] * backward[i]
            if energy <= _NOTHING_LEFT * length:
                break
            k = min(max(2 * cross / energy, -1.0), 1.0)
            for j in range(stage):
                earlier[j] = a[j]
            for j in range(stage):
                a[j] -= k * earlier[stage - 1 - j]
            a[stage] = k
            for i in range(len(forward) if stage + 1 < order else 0):
                forward[i], backward[i] = forward[i] - k * backward[i], backward[i] - k * forward[i]
