"""A synthetic scalp EEG with seizures and artifacts, for the demo and for tests. It is no patient's."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft, signal

from fxdetect._util.arrays import FloatArray
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.signals.synthetic import synthetic_eeg, synthetic_samples

_Random = np.random.Generator

_FULL_SCALE_UV = 800.0
_NAMES = ("FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP2-F8", "F8-T8", "T8-P8", "P8-O2")

# Onset, duration and label. The first baseline is ready at 31 s, and seizures are over a hold time apart.
_SCRIPT = (
    (12.0, 0.4, "blink"),
    (37.0, 2.0, "muscle"),
    (50.0, 18.0, "sz"),
    (84.0, 0.4, "blink"),
    (93.0, 2.0, "tapping"),
    (107.0, 1.0, "electrode_pop"),
    (125.0, 16.0, "sz"),
    (158.0, 2.0, "movement"),
    (171.0, 0.4, "blink"),
    (183.0, 2.0, "tapping"),
    (200.0, 20.0, "sz"),
    (232.0, 0.4, "blink"),
)
_REPEAT_S = 600.0  # time enough for the baseline to forget the seizures

# How strongly each shows along a chain of four channels, from front to back.
_REACH = {
    "sz": (0.7, 1.0, 0.8, 0.35),
    "blink": (1.0, 0.3, 0.05, 0.0),
    "muscle": (0.7, 1.0, 0.9, 0.4),
    "movement": (1.0, 0.9, 0.9, 0.8),
    "tapping": (0.8, 1.0, 0.9, 0.5),
    "electrode_pop": (0.0, 0.0, 1.0, -1.0),
}


def synthetic_recording(
    *, fs: float = 256, channels: int = 4, adc_bits: int = 12, duration_s: float = 240.0, seed: int = 0
) -> Recording:
    """Make synthetic EEG: three seizures and nine artifacts in four minutes, again every ten.

    All are labelled, the seizures as `sz`.

    Args:
        fs: The rate in hertz, at least 40.
        channels: The number of channels.
        adc_bits: The ADC's width in bits.
        duration_s: The length in seconds.
        seed: The same seed gives the same recording.

    Returns a `Recording` of whole counts over +-800 uV. Raises InputError for a value out of range.
    """
    samples, events = synthetic_samples(fs, channels, adc_bits, duration_s), tuple(_events(duration_s))
    rows = (
        _channel(np.random.default_rng([seed, row]), row % 4, samples, fs, events) for row in range(channels)
    )
    return synthetic_eeg(rows, events, fs=fs, adc_bits=adc_bits, full_scale_uv=_FULL_SCALE_UV, names=_NAMES)


def _events(duration_s: float) -> Iterator[Event]:
    for start in np.arange(0, duration_s, _REPEAT_S).tolist():
        for onset, duration, label in _SCRIPT:
            if start + onset + duration <= duration_s:
                yield Event(start + onset, duration, label)


def _channel(random: _Random, place: int, samples: int, fs: float, events: tuple[Event, ...]) -> FloatArray:
    pink = _noise(random, samples, fs, lambda hz: hz / (0.3 + hz) / (1.5 + hz) ** 0.85)
    alpha = _noise(random, samples, fs, lambda hz: np.exp(-(((hz - 10) / 1.2) ** 2)))
    microvolts = 20 * pink + (4 + 2 * place) * alpha + random.uniform(-40, 40)
    for event in events:
        during = microvolts[round(event.onset * fs) : round(event.end * fs)]
        shape = _SHAPES[event.label](random, np.arange(len(during)) / fs, fs)
        during += _REACH[event.label][place] * random.uniform(0.9, 1.1) * shape
    return microvolts


def _noise(random: _Random, samples: int, fs: float, gain: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """With that gain at each frequency, and an RMS of 1."""
    noise = fft.irfft(
        fft.rfft(random.standard_normal(samples)) * gain(fft.rfftfreq(samples, 1 / fs)), samples
    )
    return np.asarray(noise / noise.std())


def _seizure(random: _Random, t: FloatArray, fs: float) -> FloatArray:
    """Sharp waves that build up, slow from 7 Hz to 3 Hz, and stop."""
    hz = np.linspace(7, 3, len(t)) + 0.2 * _noise(random, len(t), fs, lambda hz: np.exp(-hz))
    envelope = np.interp(t, [0, 1.5, 0.6 * t[-1], t[-1] - 2.5, t[-1] - 0.8], [0, 0.7, 1, 0.9, 0])
    waxing = 1 + 0.1 * _noise(random, len(t), fs, lambda hz: np.exp(-hz))
    return np.asarray(130 * envelope * waxing * _sharp_waves(hz, fs))


def _tapping(random: _Random, t: FloatArray, fs: float) -> FloatArray:
    """Rhythmic like a seizure, and larger. Only its brevity gives it away."""
    return np.asarray(230 * signal.windows.tukey(len(t), 0.3) * _sharp_waves(np.full(len(t), 5.5), fs))


def _sharp_waves(hz: FloatArray, fs: float) -> FloatArray:
    phase = 2 * np.pi * np.cumsum(hz) / fs
    return np.asarray(sum(np.cos(k * phase + 0.5 * k) / k**1.2 for k in range(1, 7) if 7.5 * k < fs / 2))


def _blink(random: _Random, t: FloatArray, fs: float) -> FloatArray:
    return np.asarray(-180 * signal.windows.hann(len(t)))


def _muscle(random: _Random, t: FloatArray, fs: float) -> FloatArray:
    burst = _noise(random, len(t), fs, lambda hz: hz**2 / (20**2 + hz**2) / (1 + (hz / 80) ** 2))
    return np.asarray(110 * signal.windows.tukey(len(t), 0.4) * burst)


def _movement(random: _Random, t: FloatArray, fs: float) -> FloatArray:
    sway = _noise(random, len(t), fs, lambda hz: hz / (1 + (hz / 4) ** 3))
    return np.asarray(170 * signal.windows.tukey(len(t), 0.5) * sway)


def _electrode_pop(random: _Random, t: FloatArray, fs: float) -> FloatArray:
    return np.asarray(450 * np.exp(-t / 0.15))


_SHAPES = {
    "sz": _seizure,
    "blink": _blink,
    "muscle": _muscle,
    "movement": _movement,
    "tapping": _tapping,
    "electrode_pop": _electrode_pop,
}
