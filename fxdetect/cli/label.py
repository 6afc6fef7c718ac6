from pathlib import Path

from fxdetect.cli.options import READING, Force, OptionalOutput, Reading, listed


def run(
    recording: Path,
    /,
    *,
    classes: str | None = None,
    window: float | None = None,
    output: OptionalOutput = None,
    force: Force = False,
    reading: Reading = READING,
) -> None:
    """Mark events in a window.

    Args:
        recording: The recording. With --events, that file's events are opened for correction.
        classes: The classes to mark, as A,B. More can be added in the window.
        window: Give every mark this length, in seconds.
        output: The events file that takes every change. Default: NAME.labels.tsv.
    """
    from fxdetect import read_recording, views

    opened = read_recording(recording, **reading.keywords())
    # Events outside the span must not be lost from the saved file.
    whole = read_recording(recording, **reading.keywords(span=None)) if reading.span else opened
    views.label(
        opened,
        listed(classes),
        events=reading.events,
        output=output,
        window_s=window,
        start_from=whole.events,
        force=force,
    )
