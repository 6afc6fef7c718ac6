"""The filters that a seizure model's settings ask for, and the rate that each runs at."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from fxdetect.errors import InputError, option
from fxdetect.filters.butterworth import butterworth
from fxdetect.filters.general import from_rows, passband, with_notch
from fxdetect.filters.sections import Section
from fxdetect.filters.stages import HalfBand, Limiter, Stage, halvings_for, limiter_for, numbered
from fxdetect.seizure.settings import Band, SeizureSettings
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.units import per_microvolt

BANDPASS, HALF_BAND, LIMITER = "bandpass", "halfband", "limiter"

_FEWEST_IN_A_STEP = 4  # samples at the lowest rate, so that rounding changes the step by an eighth at most


@dataclass(frozen=True)
class FilterSpec:
    band_hz: Band
    sections: tuple[Section, ...]
    halvings: int  # it runs at fs / 2**halvings

    def band_in_cycles(self, fs: float) -> Band:
        """Per sample at its own rate."""
        low, high = (edge * 2**self.halvings / fs for edge in self.band_hz)
        return low, high


@dataclass(frozen=True, kw_only=True)
class Chain:
    """Stages go by their nodes' names. The output of halfband.sK has the rate fs / 2**K."""

    filters: Mapping[str, FilterSpec]  # the band-pass, with any notch, and then the bands that follow it
    front: Mapping[str, Stage]  # from the counts to the band-passed signal
    halfbands: Mapping[str, HalfBand]  # from that down to the bands' rates, each fed by the one before
    step: int  # in samples: a whole number at every rate

    def depth(self, name: str) -> int:
        """How many of `halfbands` come before that filter."""
        return self.filters[name].halvings - self.filters[BANDPASS].halvings

    def halfbands_for(self, names: Iterable[str]) -> dict[str, HalfBand]:
        """As many of `halfbands` as those filters need."""
        return dict(list(self.halfbands.items())[: max(map(self.depth, names))])

    def ringing(self, share: float) -> float:
        """The samples that the slowest filter takes to fall to that share of a jump."""
        return max(
            math.log(share) / math.log(max(section.radius, share)) * (1 << spec.halvings)
            + (len(HalfBand.numerator) - 1) * ((1 << spec.halvings) - 1)
            for spec in self.filters.values()
            for section in spec.sections
        )


def chain_for(settings: SeizureSettings, acquisition: Acquisition) -> Chain:
    """Of settings that are fitted to the rate."""
    fs = acquisition.fs
    samples = settings.step_s * fs
    most = max(math.floor(math.log2(samples / _FEWEST_IN_A_STEP)), 0) if settings.multirate else 0
    halvings = {name: halvings_for(high / fs, most) for name, (_, high) in settings.bands_hz.items()}
    # The user's own sections are made for the converter's rate.
    own = 0 if settings.sos else halvings_for(max(settings.bandpass_hz[1], settings.notch_hz or 0) / fs, most)
    bandpass = _bandpass(settings, fs, min([own, *halvings.values()]))
    filters = {BANDPASS: bandpass} | {
        name: FilterSpec(
            band, butterworth(band, fs / 2 ** halvings[name], settings.band_order), halvings[name]
        )
        for name, band in settings.bands_hz.items()
    }
    deepest = max(spec.halvings for spec in filters.values())
    sections: list[tuple[str, Stage]] = list(numbered(BANDPASS, bandpass.sections).items())
    if settings.signal_range is not None:
        place, limiter = _limiter(settings.signal_range, bandpass, acquisition)
        sections.insert(place, (LIMITER, limiter))
    halfbands = list(numbered(HALF_BAND, [HalfBand()] * deepest).items())
    return Chain(
        filters=filters,
        front=dict([*halfbands[: bandpass.halvings], *sections]),
        halfbands=dict(halfbands[bandpass.halvings :]),
        step=round(samples / 2**deepest) << deepest,
    )


def _bandpass(settings: SeizureSettings, fs: float, halvings: int) -> FilterSpec:
    rate = fs / 2**halvings
    if settings.sos:
        sections = from_rows(settings.sos)
        low, high = (edge * fs for edge in passband(sections))
    else:
        low, high = settings.bandpass_hz
        sections = butterworth((low, high), rate, settings.bandpass_order)
    if settings.notch_hz is not None:
        sections = with_notch(sections, settings.notch_hz, rate)
    return FilterSpec((low, high), sections, halvings)


def _limiter(microvolts: float, bandpass: FilterSpec, acquisition: Acquisition) -> tuple[int, Limiter]:
    """All channels share one level in counts, which is that of the channel with the finest step."""
    counts = microvolts * max(
        per_microvolt(channel.unit, channel.name, "signal_range") / abs(channel.step)
        for channel in acquisition.channels
    )
    if counts < 1:
        raise InputError(
            f"{option('signal_range')} is in microvolts, and {microvolts:g} is less than one count"
        )
    found = limiter_for(bandpass.sections, bandpass.band_in_cycles(acquisition.fs), min(counts, 2.0**33))
    if found is None:
        raise InputError(
            f"{option('signal_range')} limits the signal once its offset is gone, and the sections of "
            f"{option('sos')} pass over a tenth of that offset; add a high-pass to them"
        )
    return found
