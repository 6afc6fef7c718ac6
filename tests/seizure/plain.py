"""The detector's definition, written as plainly as possible and sharing no code with the package."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

BANDS_HZ = ((4, 8), (8, 14), (14, 32))


def features(samples, fs):
    """Steps x 6, of one channel."""
    sos = signal.butter(3, (1, min(70, 0.45 * fs)), "bandpass", fs=fs, output="sos")
    passed = signal.sosfilt(sos, samples, zi=signal.sosfilt_zi(sos) * samples[0])[0]
    bands = [signal.sosfilt(signal.butter(3, b, "bandpass", fs=fs, output="sos"), passed) for b in BANDS_HZ]
    step = round(0.2 * fs)
    x, *banded = (sliding_window_view(values, 5 * step)[::step] for values in (passed, *bands))
    line_length = np.abs(np.diff(x)).sum(axis=1)
    nonlinear_energy = (x[:, 1:-1] ** 2 - x[:, :-2] * x[:, 2:]).mean(axis=1)
    return np.stack([line_length, nonlinear_energy, *((w**2).mean(axis=1) for w in (x, *banded))], axis=1)


def baseline(values, block_steps):
    """Steps first; NaN during the first block."""
    result = np.full(values.shape, np.nan)
    kept = [values[:block_steps].mean(axis=0)] * 10
    for start in range(block_steps, len(values), block_steps):
        result[start : start + block_steps] = np.mean(kept[:6], axis=0)
        kept = [*kept[1:], values[start : start + block_steps].mean(axis=0)]
    return result


def confirmed(flags, n_above, n_below):
    result, length, gap = [], 0, 0
    for flag in flags:
        gap = 0 if flag else gap + 1
        length = 0 if gap > n_below or not (flag or length) else length + 1
        result.append(bool(flag) and length >= n_above)
    return result


def false_alarm_steps(detection, in_seizure, hold_steps):
    counted, carried_since = [], None
    for step, (up, inside) in enumerate(zip(detection, in_seizure, strict=True)):
        if inside or not up:
            carried_since = step + 1 if up else None
        elif carried_since is not None and step < carried_since + hold_steps:
            continue
        elif not counted or step >= counted[-1] + hold_steps:
            counted.append(step)
    return counted
