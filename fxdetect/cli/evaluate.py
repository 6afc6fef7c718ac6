from pathlib import Path

from fxdetect.cli.inputs import Inputs, require_some
from fxdetect.cli.options import PLOTTING, READING, RUNNING, Json, Plotting, Reading, Running
from fxdetect.cli.terminal import show


def run(
    detector: Path,
    /,
    *recordings: Path,
    folds: int | None = None,
    in_time_order: bool = False,
    json: Json = False,
    plotting: Plotting = PLOTTING,
    reading: Reading = READING,
    running: Running = RUNNING,
) -> int:
    """Judge a model or a design against labelled events.

    Args:
        detector: A model, or a design, which is set beside its model.
        recordings: Labelled recordings, or folders of them.
        folds: Cross-validate instead, training afresh with the model's settings for each of this many folds.
        in_time_order: Keep the folds in time order. Shuffled folds give figures that are too good.
    """
    from fxdetect import evaluate, load

    loaded = load(detector)
    request = plotting.request("evaluate", loaded)
    inputs = Inputs(require_some(recordings), reading, loaded)
    with running.started():
        evaluation = inputs.run(lambda some: evaluate(loaded, some, folds=folds, in_time_order=in_time_order))
        show(evaluation, json)
        if request:
            from fxdetect.views.commands import for_evaluate, save

            save(request, for_evaluate(request, loaded, inputs.recordings, evaluation))
    return inputs.status
