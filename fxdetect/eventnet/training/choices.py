"""The events that the network is to find, and the settings that follow from them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fxdetect._util.wording import counted, listed
from fxdetect.errors import InputError, note, option, warn
from fxdetect.eventnet.floating.lanes import is_on
from fxdetect.eventnet.floating.model import check_rate
from fxdetect.eventnet.settings import MAX_CLASSES, MAX_DEPTH, POOL, EventNetSettings, folded
from fxdetect.events import Event, is_background
from fxdetect.signals.recording import Recording

STEPS_PER_SHORT_EVENT = 8
LONGEST_CHOSEN_STRIDE = 256
FEW_EVENTS = 20


def with_classes(settings: EventNetSettings, recordings: Sequence[Recording]) -> EventNetSettings:
    """With the classes spelled out. Each must have an event."""
    present = {folded(event.label): event.label for recording in recordings for event in recording.events}
    labels = sorted(label for label in present.values() if not is_background(label))
    where = listed(recordings, 1)
    if not labels:
        raise _no_events(where)
    shown = listed(map(repr, labels))
    if settings.classes is None:
        if len(labels) > MAX_CLASSES:
            raise InputError(
                f"{where}: has {len(labels)} labels ({shown}); choose some with {option('classes')}"
            )
        if len(labels) > 1:
            note(f"learning every label: {shown} ({option('classes')} chooses among them)")
        return replace(settings, classes=tuple(labels))
    for label in settings.classes:
        if folded(label) not in present:
            raise InputError(f"{where}: has no event labelled {label!r}; it has {shown}")
    return settings


def with_targets(recording: Recording, settings: EventNetSettings) -> Recording:
    """With only the events of the classes, spelled as those are, of some length, and cut to the recording."""
    spelling = {folded(label): label for label in settings.classes or ()}
    kept, outside = [], 0
    for event in recording.events:
        if (label := spelling.get(folded(event.label))) is not None:
            spread = 0.0 if event.duration else settings.instant_s / 2
            onset = max(event.onset - spread, recording.start_s)
            end = min(event.end + spread, recording.end_s)
            if end > onset:
                kept.append(
                    Event(onset, end - onset, label, channels=event.channels if settings.by_channel else ())
                )
            else:
                outside += 1
    if outside:
        warn(f"{recording}: leaving out {counted(outside, 'event')} outside it; check the events")
    return recording.with_events(kept)


def tell_of_channels(
    settings: EventNetSettings, recordings: Sequence[Recording], names: Sequence[str]
) -> None:
    """With `by_channel`, of the events that are on all of the channels or on none."""
    if not settings.by_channel:
        return
    events = [event for recording in recordings for event in recording.events]
    elsewhere = [event for event in events if not any(is_on(event, name) for name in names)]
    if elsewhere:
        where = f"on other channels, such as {elsewhere[0].channels[0]!r}"
        if len(elsewhere) == len(events):
            raise InputError(f"every event is {where}; the detector has {', '.join(names)}")
        warn(f"leaving out {counted(len(elsewhere), 'event')} {where}")
    if len(names) > 1 and (unnamed := sum(not event.channels for event in events)):
        warn(f"no channel is named in {counted(unnamed, 'event')}, so each counts on all {len(names)}")


def with_structure(settings: EventNetSettings, recordings: Sequence[Recording]) -> EventNetSettings:
    """With the longest duration, the high-pass, the output stride and the depth chosen, unless given."""
    fs = recordings[0].fs
    durations = np.array([event.duration for recording in recordings for event in recording.events])
    if not durations.size:
        raise _no_events(str(recordings[0]))
    longest = settings.max_duration_s or float(durations.max())
    if over := int(np.count_nonzero(durations > longest * (1 + 1e-9))):
        warn(
            f"{counted(over, 'event')} over {option('max_duration_s')} will be reported as {longest:g} s long"
        )
    short = min(float(np.quantile(durations, 0.1)), longest)
    stride = settings.output_stride or min(
        POOL ** _level(short * fs / STEPS_PER_SHORT_EVENT),
        LONGEST_CHOSEN_STRIDE,
        POOL ** ((settings.depth or MAX_DEPTH) - 1),
    )
    depth = settings.depth or min(max(_level(longest * fs), _level(stride), 1) + 1, MAX_DEPTH)
    highpass = min(0.1 / longest, fs / 100) if settings.highpass_hz is None else settings.highpass_hz
    chosen = replace(
        settings, max_duration_s=longest, highpass_hz=highpass, output_stride=stride, depth=depth
    )
    check_rate(chosen, fs)
    return chosen


def tell_of_too_few(settings: EventNetSettings, training: Sequence[Recording]) -> None:
    counts = Counter(event.label for recording in training for event in recording.events)
    if unseen := [label for label in settings.classes or () if not counts[label]]:
        warn(f"no event labelled {', '.join(map(repr, unseen))} is left to train on, so none will be found")
    if counts.total() < FEW_EVENTS:
        note(f"a network learns little from {counted(counts.total(), 'event')}; judge it on other data")


def _no_events(where: str) -> InputError:
    return InputError(f"{where}: has no events to learn from; give {option('events', of='read_recording')}")


def _level(samples: float) -> int:
    """The lowest level whose step is no longer than that."""
    return math.floor(math.log2(max(samples, 1)) / math.log2(POOL))
