"""Label a recording by hand: which file is opened, and which is written."""

import itertools
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from fxdetect._util.output import StrPath, replacing, require_writable
from fxdetect.errors import InputError, note, option
from fxdetect.events import Event
from fxdetect.io import read_events, write_events
from fxdetect.io.event_files import recorded_duration
from fxdetect.signals.recording import Recording
from fxdetect.views.labelling.marks import Marks


def label(
    recording: Recording,
    classes: Iterable[str] = (),
    *,
    events: StrPath | None = None,
    output: StrPath | None = None,
    window_s: float | None = None,
    start_from: Sequence[Event] | None = None,
    force: bool = False,
) -> tuple[Event, ...]:
    """Open a window in which to mark events by hand.

    Args:
        `recording`: The recording to label.
        `classes`: The labels on offer at first. More can be added in the window.
        `events`: The events file to start from. By default `output`, if that exists, or else the
            recording's own events.
        `output`: The .tsv file to which each change is saved at once. By default, NAME.labels.tsv in the
            current folder.
        `window_s`: The length of every mark, in seconds. By default, marks have any length.
        `start_from`: Stands for the content of `events`, or for the recording's own events, when you have
            read them already.
        `force`: Let the events of `events` replace those of another file at `output`, which is first copied.

    Returns the marks, once the window is closed. Raises `InputError` if no window can be opened, `events`
    cannot be read, `output` cannot be written, or a class or `window_s` is not valid.
    """
    file = LabelFile(recording, events, output, start_from, force=force)
    marks = Marks(
        file.opened,
        [classes] if isinstance(classes, str) else classes,
        fs=recording.fs,
        start_s=recording.start_s,
        n_samples=recording.n_samples,
        window_s=window_s,
        save=file.save,
    )
    from fxdetect.views.labelling.window import LabelWindow, open_figure

    window = LabelWindow(open_figure(), recording, marks, file.path)
    if output is not None and not file.path.exists():
        file.save(marks.events)
    window.run()
    if file.written:
        note(
            f"{len(marks.events)} marks are in {file.path}; "
            f"train on them with {option('events', str(file.path), of='read_recording')}"
        )
    elif not window.bad.path.exists():
        note("nothing was changed, so nothing was written")
    if bad := window.bad.names:
        good = ",".join(name for name in recording.channel_names if name not in bad)
        remedy = f"; train without them with {option('channels', good, of='read_recording')}" if good else ""
        note(f"{window.bad.path} has these channels as bad: {', '.join(bad)}{remedy}")
    return marks.events


class LabelFile:
    """The events file that takes every change, and the events to start from."""

    def __init__(
        self,
        recording: Recording,
        events: StrPath | None,
        output: StrPath | None,
        start_from: Sequence[Event] | None = None,
        *,
        force: bool = False,
    ) -> None:
        self._recording = recording
        self.path = _unused_default(recording, events) if output is None else Path(output)
        self._refuse_to_destroy(None if force else events)
        source = events if events is not None else self.path if self.path.exists() else None
        self.opened = recording.events if start_from is None else start_from
        if events is None and source is not None:
            note(f"going on from {source}")
            self.opened = read_events(source)
        elif events is not None and start_from is None:
            # Read afresh, so that events outside the recording's span are kept.
            name = recording.path.name if recording.path else None
            self.opened = read_events(
                events, fs=recording.fs, recording_name=name, start_time=recording.start_time
            )
        self._duration_s = max(recording.end_s, (source and recorded_duration(source)) or 0)
        self._on_disk = self._content()
        self.written = False

    def save(self, events: Sequence[Event]) -> None:
        if self._content() not in (self._on_disk, None):
            raise InputError(
                f"{self.path}: another program has changed it; close this window and open it again"
            )
        if not self.written and self.path.exists():
            with replacing(f"{self.path}.bak") as partial:
                shutil.copyfile(self.path, partial)
        duration_s = max([self._duration_s, *(event.end for event in events)])
        write_events(self.path, events, duration_s=duration_s, start_time=self._recording.start_time)
        self._on_disk, self.written = self._content(), True

    def _content(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except OSError:
            return None

    def _refuse_to_destroy(self, events: StrPath | None) -> None:
        path = self.path
        if path.suffix.lower() != ".tsv" or (path.exists() and not path.is_file()):
            raise InputError(f"{path}: marks are saved as an events file; name one that ends in .tsv")
        if _same_file(path, self._recording.path):
            raise InputError(f"{path}: is the recording itself; name another file with {option('output')}")
        if events is not None and path.exists() and not _same_file(path, events):
            raise InputError(
                f"{path}: exists, and would be replaced by the events of {events}; "
                f"leave out {option('events')} to go on from it, name another file with {option('output')}, "
                f"or give {option('force', True)}"
            )
        require_writable(path.resolve().parent)


def _unused_default(recording: Recording, events: StrPath | None) -> Path:
    """NAME.labels.tsv; numbered if it exists and the user asked to start from a file."""
    stem = recording.path.stem if recording.path else "recording"
    names = (Path(f"{stem}.labels{f'-{n}' if n > 1 else ''}.tsv") for n in itertools.count(1))
    return next(name for name in names if events is None or not name.exists())


def _same_file(path: Path, other: StrPath | None) -> bool:
    return other is not None and path.exists() and Path(other).exists() and path.samefile(other)
