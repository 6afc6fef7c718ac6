from pathlib import Path

from fxdetect.cli.options import RUNNING, Force, Json, KindOption, Output, Running
from fxdetect.cli.terminal import complain, say, show


def run(
    *,
    detector: KindOption = None,
    output: Output = Path("demo"),
    force: Force = False,
    json: Json = False,
    running: Running = RUNNING,
) -> int:
    """Build a detector from a synthetic recording.

    Args:
        output: The folder to fill. It also gets the recording, as synthetic.edf. Default: demo.
    """
    from fxdetect import build
    from fxdetect.io import write_edf
    from fxdetect.registry import DEFAULT_KIND, detector_named

    kind = detector or DEFAULT_KIND
    recording, settings = detector_named(kind).demo()
    with running.started():
        made = build(recording, output, kind, settings, force=force)
    write_edf(output / "synthetic.edf", recording)
    if not json:
        say(
            f"A synthetic recording: {recording.duration:g} s of {', '.join(recording.channel_names)} "
            f"at {recording.fs:g} Hz, with {len(recording.events)} labelled events.\n"
        )
    show(made, json)
    return complain(made.failure, 1) if made.failure else 0
