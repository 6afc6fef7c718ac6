from pathlib import Path

from fxdetect.cli.options import PLOTTING, READING, Json, Plotting, Reading
from fxdetect.cli.terminal import show
from fxdetect.errors import InputError


def run(
    file: Path, /, *, json: Json = False, plotting: Plotting = PLOTTING, reading: Reading = READING
) -> None:
    """Describe a recording, an events file, a model or a design.

    Args:
        file: The file.
    """
    from fxdetect import io
    from fxdetect.io.documents import is_document

    request = plotting.request("info")
    if is_document(file):
        from fxdetect import load
        from fxdetect.detector.description import DetectorDescription

        if request:
            raise InputError(f"{file}: is no recording; plot a detector with detect or evaluate")
        return show(DetectorDescription(load(file), file), json)
    show(io.describe(file, **reading.keywords()), json)
    if request:
        from fxdetect.views.commands import for_info, save

        save(request, for_info(request, io.read_recording(file, **reading.keywords())))
    return None
