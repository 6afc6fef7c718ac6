"""A synthetic EEG with labelled artifacts, for the demo and for tests. It is no one's."""

import numpy as np
from scipy import signal

from fxdetect._util.arrays import FloatArray
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.signals.synthetic import synthetic_eeg, synthetic_samples

_FULL_SCALE_UV = 1000.0
_OFFSET_UV = 300.0
_NAMES = ("FP1", "T7", "FP2", "T8")
# How strongly each artifact shows on a frontal channel, and on a temporal one.
_REACH = {"blink": (1.0, 0.25), "muscle": (0.4, 1.0)}
_DURATIONS_S = {"blink": (0.4, 0.6), "muscle": (0.6, 1.4)}


def synthetic_recording(
    *, fs: float = 256, channels: int = 2, adc_bits: int = 12, duration_s: float = 240.0, seed: int = 0
) -> Recording:
    """Make synthetic EEG, with DC offsets, and a labelled `blink` or `muscle` burst every 3 s or so.

    Args:
        fs: The rate in hertz, at least 40.
        channels: The number of channels.
        adc_bits: The ADC's width in bits.
        duration_s: The length in seconds.
        seed: The same seed gives the same recording.

    Returns a `Recording` of whole counts over +-1000 uV. Raises InputError for a value out of range.
    """
    random, samples = np.random.default_rng(seed), synthetic_samples(fs, channels, adc_bits, duration_s)
    microvolts = np.stack([_background(random, samples, fs) for _ in range(channels)])
    events = _events(random, duration_s)
    for event in events:
        during = microvolts[:, round(event.onset * fs) : round(event.end * fs)]
        size = random.uniform(0.5, 1.5)
        for row in range(channels):
            during[row] += size * _REACH[event.label][row % 2] * _shape(random, event.label, during.shape[1])
    return synthetic_eeg(
        microvolts, events, fs=fs, adc_bits=adc_bits, full_scale_uv=_FULL_SCALE_UV, names=_NAMES
    )


def _events(random: np.random.Generator, duration_s: float) -> tuple[Event, ...]:
    events: list[Event] = []
    while True:
        label = ("blink", "muscle")[len(events) % 2]
        onset = (events[-1].end if events else 0.0) + random.uniform(1.2, 3.0)
        event = Event(round(onset, 2), round(random.uniform(*_DURATIONS_S[label]), 2), label)
        if event.end + 0.5 > duration_s:
            return tuple(events)
        events.append(event)


def _background(random: np.random.Generator, samples: int, fs: float) -> FloatArray:
    def noise(band: float | tuple[float, float], kind: str) -> FloatArray:
        shaped = signal.sosfilt(
            signal.butter(1, band, kind, fs=fs, output="sos"), random.normal(size=samples)
        )
        return np.asarray(shaped / shaped.std())

    offset = random.uniform(-_OFFSET_UV, _OFFSET_UV)
    return 14 * noise(8.0, "lowpass") + 8 * noise((9.0, 11.0), "bandpass") + offset


def _shape(random: np.random.Generator, label: str, samples: int) -> FloatArray:
    if label == "blink":
        return np.asarray(250 * signal.windows.hann(samples))
    return np.asarray(30 * signal.windows.tukey(samples, 0.6) * np.diff(random.normal(size=samples + 1)))
