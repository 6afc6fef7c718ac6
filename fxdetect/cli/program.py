from pathlib import Path

from fxdetect.cli.inputs import Inputs
from fxdetect.cli.options import READING, RUNNING, Force, Json, Output, Reading, Running
from fxdetect.cli.outputs import check_outputs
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
        tolerance: As for size. By default, what the hardware was sized for.
        level_range: As for size. By default, what the hardware was sized for.
    """
    from fxdetect import program
    from fxdetect.io.documents import is_document
    from fxdetect.registry import load_design, load_sizable_model
    from fxdetect.sizing.program import beside

    hardware = load_design(design)
    models = [path for path in inputs[:1] if is_document(path)]
    model = load_sizable_model(models[0]) if models else hardware.model
    recordings = Inputs(inputs[len(models) :], reading, model) if inputs[len(models) :] else None
    paths = recordings.paths if recordings else ()
    check_outputs({"design": [output], "block": beside(output)}, paths, [design, *models], force)
    with running.started():
        programmed = program(
            hardware,
            model,
            recordings.recordings if recordings else (),
            threshold=threshold,
            confirm_s=confirm,
            hold_s=hold,
            tolerance=tolerance,
            level_range=level_range,
        )
    programmed.save(output)
    show(programmed, json)
    return recordings.status if recordings else 0
