"""Which of a file's channels are read."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from fxdetect._util.wording import listed
from fxdetect.errors import InputError, note, option, warn
from fxdetect.io.base.contents import FileChannel
from fxdetect.signals.channels import find_channel
from fxdetect.signals.recording import Recording

_NO_SIGNAL = re.compile(
    r"([\W_\d]|is|channel|code|id)*((label|class|target|marker|event|seizure|annotation|comment|trigger|timestamp|time)s?"
    r"[\W_]*|status|trig|stim|mkr)(marker|event|label|type|[\W_\d]|channel|code|id)*|sti ?\d{3}|ttl|(is_)?sz",
    re.IGNORECASE,
)
_RAMP_SAMPLES = 2000


def choose_rows(name: str, signals: Sequence[FileChannel], channels: Sequence[str] | None) -> tuple[int, ...]:
    """The named channels, or else those at the commonest rate: the highest, on a tie."""
    names = [signal.channel.name for signal in signals]
    if not signals:
        raise InputError(
            f"{name}: holds only annotations; name the recording, and give this file as {option('events')}"
        )
    if channels is not None and len(channels):
        if isinstance(channels, str):
            channels = [channels] if channels in names else channels.split(",")
        rows = tuple(find_channel(names, one, name) for one in channels)
        if len(set(rows)) < len(rows):
            raise InputError(f"{name}: a channel is named twice; name each once")
        if dummies := [names[row] for row in rows if signals[row].is_dummy]:
            raise InputError(f"{name}: channel {dummies[0]!r} is a dummy, and holds nothing; leave it out")
        if len({signals[row].fs for row in rows}) > 1:
            raise InputError(
                f"{name}: {_listed(signals[row] for row in rows)} differ in rate; choose one rate"
            )
        return rows
    real = [signal for signal in signals if not signal.is_dummy]
    usual = [
        signal for signal in real if not (signal.is_auxiliary or _names_no_signal(signal.channel.name))
    ] or real
    if not usual:
        raise InputError(f"{name}: has only dummy channels")
    rates = Counter(signal.fs for signal in usual)
    rate = max(rates, key=lambda fs: (rates[fs], fs or 0))
    kept = {signal.channel.name for signal in usual if signal.fs == rate}
    if others := [signal for signal in real if signal.channel.name not in kept]:
        note(f"{name}: left out are {_listed(others)}; {option('channels')} reaches them")
    if len(real) < len(signals):
        note(f"{name}: {len(signals) - len(real)} dummy channels hold nothing, and are left out")
    return tuple(row for row, one in enumerate(names) if one in kept)


def _names_no_signal(name: str) -> bool:
    """Whether the name is that of labels, triggers or times, which would hand a detector the answer."""
    return len(name) < 40 and bool(_NO_SIGNAL.fullmatch(name))


def warn_of_odd_channels(recording: Recording) -> None:
    """In a bare matrix, nothing but its values shows that a row holds times, a count or labels."""
    steps = np.diff(recording.counts(0, _RAMP_SAMPLES, fill=False))
    if steps.shape[1] < _RAMP_SAMPLES // 8:
        return
    for odd, tell, how in (
        ((steps > 0).mean(axis=1) > 0.95, warn, "only rises, like a time or a counter"),
        ((steps == 0).mean(axis=1) > 0.98, note, "hardly changes at first, like a label or a trigger"),
    ):
        if odd.any() and not odd.all():
            names = listed(repr(recording.channel_names[row]) for row in np.flatnonzero(odd))
            tell(f"{recording}: channel {names} {how}; {option('channels')} chooses the channels")


def _listed(signals: Iterable[FileChannel]) -> str:
    return listed(repr(s.channel.name) + (f" at {s.fs:g} Hz" if s.fs else "") for s in signals)
