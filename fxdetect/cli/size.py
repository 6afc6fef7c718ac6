from pathlib import Path

from fxdetect.cli.inputs import Inputs, require_some
from fxdetect.cli.options import READING, RUNNING, Config, Force, Json, Output, Reading, Running
from fxdetect.cli.settings import SIZING_FLAGS, SizingFlags
from fxdetect.cli.terminal import show


def run(
    model: Path,
    /,
    *recordings: Path,
    output: Output,
    report: Path | None = None,
    csv: Path | None = None,
    config: Config = None,
    force: Force = False,
    json: Json = False,
    sizing: SizingFlags = SIZING_FLAGS,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Choose every word length, and prove that none overflows.

    Args:
        model: A model, or a design whose model is to be sized again.
        recordings: The recordings on which the design must behave as the model does, or folders of them.
        output: The design file to write.
        report: Also write the report to this HTML file.
        csv: Also write the table of nodes to this file.
    """
    from fxdetect import evaluate, size
    from fxdetect.cli.config import Settings
    from fxdetect.registry import load_sizable_model
    from fxdetect.sizing import SizingError

    loaded = load_sizable_model(model)
    chosen = Settings(config, loaded.kind)
    settings, reading = chosen.for_sizing(sizing), chosen.for_reading(reading)
    inputs = Inputs(require_some(recordings), reading, loaded)
    inputs.check_outputs({"design": [output], "page": [report], "nodes": [csv]}, model, config, force=force)
    with running.started():
        try:
            sized = inputs.run(lambda some: size(loaded, some, settings))
        except SizingError as error:
            show(error.sizing, json)
            raise
        sized.design.save(output)
        if csv:
            sized.save_nodes(csv)
        if report:
            from fxdetect.views import write_report

            judged = {
                "model": evaluate(loaded, inputs.recordings),
                "design": evaluate(sized.design, inputs.recordings),
            }
            write_report(report, model=loaded, recordings=inputs.recordings, evaluations=judged, sizing=sized)
    show(sized, json)
    return inputs.status
