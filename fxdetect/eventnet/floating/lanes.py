"""What the network looks at in one go: all channels of a recording, or with `by_channel` one."""

from collections.abc import Sequence

from fxdetect.eventnet.settings import EventNetSettings, folded
from fxdetect.events import Event
from fxdetect.signals.acquisition import Acquisition
from fxdetect.signals.recording import Recording


def lanes(
    recordings: Sequence[Recording], acquisition: Acquisition, settings: EventNetSettings
) -> list[Recording]:
    """The recordings, or each channel of each with the events that are on it."""
    if not settings.by_channel:
        return list(recordings)
    return [
        recording.select([name]).with_events([event for event in recording.events if is_on(event, name)])
        for recording in recordings
        for name in acquisition.channel_names
    ]


def is_on(event: Event, channel: str) -> bool:
    """An event that names no channel is on all."""
    return not event.channels or folded(channel) in map(folded, event.channels)
