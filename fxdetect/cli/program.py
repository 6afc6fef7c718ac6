from pathlib import Path

from fxdetect.cli.inputs import Inputs
from fxdetect.cli.options import READING, RUNNING, Force, Json, Output, Reading, Running
from fxdetect.cli.terminal import show


def run(
    design: Path,
    /,
    *inputs: Path,
    output: Output,
    threshold: float | None = None,
    confirm: float | None = None,
    hold: float | None = None,
    tolerance: float | None = None,
    level_range: float | None = None,
    force: Force = False,
    json: Json = False,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Fit a patient's model, or a change, to programmable hardware.

    Args:
        design: A programmable design.
        inputs: The patient's model, unless the design's own is to be changed, and then recordings on which
            the result must behave as that model does.
        output: The design file to write. The parameter block goes beside it, as NAME.bin and NAME.h.
        threshold: A new threshold for the score.
        confirm: A new confirmation time, in seconds.
        hold: A new shortest time between alarms, in seconds.
        tolerance: How far features may be from the model's, as a share. Default: as the design was sized.
        level_range: How many times quieter and louder the signal may be. Default: as the design was sized.
    """
    from fxdetect import program
    from fxdetect.io.documents import is_document
    from fxdetect.registry import load_design, load_sizable_model
    from fxdetect.sizing.program import beside

    hardware = load_design(design)
    models = [path for path in inputs[:1] if is_document(path)]
    model = load_sizable_model(models[0]) if models else hardware.model
    given = Inputs(inputs[len(models) :], reading, model)
    given.check_outputs({"design": [output], "block": beside(output)}, design, *models, force=force)
    with running.started():
        programmed = program(
            hardware,
            model,
            given.recordings,
            threshold=threshold,
            confirm_s=confirm,
            hold_s=hold,
            tolerance=tolerance,
            level_range=level_range,
        )
    programmed.save(output)
    show(programmed, json)
    return given.status
