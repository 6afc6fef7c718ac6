from pathlib import Path

from fxdetect.cli.inputs import Inputs, require_some
from fxdetect.cli.options import READING, RUNNING, Config, Force, Json, KindOption, Output, Reading, Running
from fxdetect.cli.settings import DETECTOR_FLAGS, DetectorFlags
from fxdetect.cli.terminal import show


def run(
    *recordings: Path,
    output: Output,
    detector: KindOption = None,
    config: Config = None,
    force: Force = False,
    json: Json = False,
    flags: DetectorFlags = DETECTOR_FLAGS,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Train a model in floating point.

    Args:
        recordings: Labelled recordings, or folders of them.
        output: The model file to write.
    """
    from fxdetect import train
    from fxdetect.cli.config import Settings
    from fxdetect.detector.description import DetectorDescription

    chosen = Settings(config, detector)
    settings = chosen.for_detector(flags)
    inputs = Inputs(require_some(recordings), chosen.for_reading(reading))
    inputs.check_outputs({"model": [output]}, config, force=force)
    with running.started():
        model = inputs.run(lambda some: train(some, chosen.kind, settings))
    model.save(output)
    show(DetectorDescription(model, output, brief=True), json)
    return inputs.status
