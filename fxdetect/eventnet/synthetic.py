"""A synthetic recording for the demo and the tests. It stands for no person's signal."""

import numpy as np

from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.signals.recording import Recording

FS = 64


def synthetic_recording(*, duration_s: float = 900.0, channels: int = 1, seed: int = 0) -> Recording:
    """Drifting noise with bursts of 0.5 to 4 s, each on one channel. Spikes between them are not events.

    Args:
        duration_s: The length in seconds.
        channels: The number of channels.
        seed: The same seed gives the same recording.

    Returns a synthetic `Recording` in uV, whose events are labelled `burst`. Raises InputError for a value
    out of range.
    """
    if not (channels >= 1 and 1 / FS <= duration_s < np.inf and seed >= 0):
        raise InputError("a synthetic recording needs at least 1 channel and 1 sample, and a seed from 0 up")
    random = np.random.default_rng(seed)
    samples = round(duration_s * FS)
    time = np.arange(samples) / FS
    drift = 40 * np.sin(2 * np.pi * time / 200 + random.uniform(0, 2 * np.pi, (channels, 1)))
    signal = 10 * random.standard_normal((channels, samples)) + drift
    events, first = [], 2 * FS
    while (stop := first + round(FS * 0.5 * 8 ** random.random())) < samples - FS:
        wave = np.sin(2 * np.pi * random.uniform(6, 12) * time[first:stop])
        row = random.integers(channels)
        signal[row, first:stop] += random.uniform(20, 40) * wave
        named = (f"ch{row + 1}",) if channels > 1 else ()
        events.append(Event(first / FS, (stop - first) / FS, "burst", channels=named))
        gap = round(FS * random.uniform(2, 8))
        signal[random.integers(channels), min(stop + gap // 2, samples - 1)] += random.uniform(-100, 100)
        first = stop + gap
    return Recording.from_array(signal, FS, units="uV", events=events, study="synthetic bursts")
