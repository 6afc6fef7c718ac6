"""The units of signals, as files spell them."""

from fxdetect.errors import InputError, option, warn

_VOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e-3),
    **dict.fromkeys(("uv", "μv", "microv", "microvolt", "microvolts"), 1e-6),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-9),
}
_OTHERS = (
    *("counts", "count", "lsb", "adu", "a.u.", "au"),
    *("mmhg", "%", "°c", "degc", "g", "m/s2", "m/s²", "bpm"),
)


def is_unit(text: str) -> bool:
    """Whether a heading's word is a unit that signals are given in."""
    return text.strip().casefold() in (*_VOLTS, *_OTHERS)


def unit_ratio(unit: str, to: str) -> float | None:
    """How many of `to` make one `unit`, or None if that is not known."""
    # Folding also turns the micro sign into the Greek letter.
    have, want = unit.strip().casefold(), to.strip().casefold()
    if have == want:
        return 1.0
    return _VOLTS[have] / _VOLTS[want] if have in _VOLTS and want in _VOLTS else None


def per_microvolt(unit: str, channel: str, keyword: str) -> float:
    """How many of a channel's unit make a microvolt, for the option `keyword`, which is in microvolts."""
    remedy = f"{option('unit', of='read_recording')} names the file's"
    if not unit.strip():
        warn(f"{option(keyword)} is in microvolts, and a channel with no unit is taken to be too ({remedy})")
        return 1.0
    if (ratio := unit_ratio("uV", unit)) is None:
        raise InputError(
            f"{option(keyword)} is in microvolts, and channel {channel!r} is in {unit!r} ({remedy})"
        )
    return ratio
