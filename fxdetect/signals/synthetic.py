"""The converter that the detectors' synthetic EEG goes through."""

from collections.abc import Iterable, Sequence

import numpy as np

from fxdetect._util.arrays import FloatArray
from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.signals.channels import MAX_ADC_BITS, Channel
from fxdetect.signals.recording import Recording
from fxdetect.signals.sources import ArraySource


def synthetic_samples(fs: float, channels: int, adc_bits: int, duration_s: float) -> int:
    """How many samples that makes, if such a recording can be made."""
    if not (
        40 <= fs < np.inf and channels >= 1 and 1 <= duration_s < np.inf and 2 <= adc_bits <= MAX_ADC_BITS
    ):
        raise InputError(
            f"a synthetic recording needs at least 40 Hz, 1 channel and 1 s, and 2 to {MAX_ADC_BITS} bits"
        )
    return round(duration_s * fs)


def synthetic_eeg(
    microvolts: Iterable[FloatArray],
    events: tuple[Event, ...],
    *,
    fs: float,
    adc_bits: int,
    full_scale_uv: float,
    names: Sequence[str],
) -> Recording:
    """Rounds and clips a channel at a time. Channels past the `names` are numbered."""
    half, word = 1 << (adc_bits - 1), np.int16 if adc_bits <= 16 else np.int32
    step = full_scale_uv / half
    counts = np.stack([np.clip(np.rint(row / step), -half, half - 1).astype(word) for row in microvolts])
    named = [*names, *(f"EEG{number}" for number in range(len(names) + 1, len(counts) + 1))][: len(counts)]
    return Recording(
        source=ArraySource(counts),
        channels=tuple(Channel(name=n, unit="uV", step=step, adc_min=-half, adc_max=half - 1) for n in named),
        fs=float(fs),
        n_samples=counts.shape[1],
        events=events,
        study="synthetic EEG",
    )
