"""A recording as the same converter would have given it at another level."""

from dataclasses import replace

from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.converted import Requantised
from fxdetect.signals.recording import Recording


def at_level(acquisition: Acquisition, recording: Recording, level: float) -> Recording:
    """Its counts in that converter times `level`, rounded and clipped."""
    if level == 1:
        return recording
    matched = acquisition.match(recording)
    scales, shifts = (tuple(level * column[:, 0]) for column in acquisition.to_counts(recording))
    low, high = acquisition.adc_min, acquisition.adc_max
    return replace(
        matched,
        source=Requantised(matched.source, scales, shifts, (low, high)),
        channels=tuple(replace(channel, adc_min=low, adc_max=high) for channel in acquisition.channels),
        path=None,
        study=f"{recording.name} at {level:g} times its level",
    )
