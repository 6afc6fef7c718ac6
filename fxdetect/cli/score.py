from pathlib import Path
from typing import Literal

from fxdetect.cli.options import PLOTTING, READING, Json, Plotting, Reading, listed
from fxdetect.cli.terminal import complain, show


def run(
    reference: Path,
    hypothesis: Path,
    /,
    *,
    method: Literal["alarms", "szcore", "iou", "agreement"] = "alarms",
    duration: float | None = None,
    tolerance: float = 0.0,
    iou_threshold: float = 0.5,
    labels: str | None = None,
    json: Json = False,
    plotting: Plotting = PLOTTING,
    reading: Reading = READING,
) -> int:
    """Score one list of events against another.

    Args:
        reference: The true events: an events file, a labelled recording, or a folder of either.
        hypothesis: The events to judge, likewise. Recordings are paired by their paths or names.
        method: How to score. Default: alarms.
        duration: Each recording's length in seconds, if the files do not give it.
        tolerance: For agreement: the slack at the ends of events, in seconds.
        iou_threshold: For iou: the overlap that makes a hit; 0 means any. Default: 0.5.
        labels: For alarms and szcore, further labels that mean a seizure. Otherwise, the only ones to score.
    """
    from fxdetect import score
    from fxdetect.io.pairing import read_pairs

    request = plotting.request("score")
    read, errors = read_pairs(reference, hypothesis, reading.keywords(), as_szcore=method == "szcore")
    pairs = [(p.reference, p.hypothesis, p.duration_s if duration is None else duration) for p in read]
    statuses = [complain(str(error), 2) for error in errors]
    scored = score(
        pairs,
        method,
        tolerance_s=tolerance,
        iou_threshold=iou_threshold,
        labels=listed(labels),
        names=[pair.name for pair in read],
    )
    show(scored, json)
    if request:
        from fxdetect.views.commands import for_score, save

        save(request, for_score(request, pairs, tolerance, iou_threshold, method, listed(labels)))
    return max(statuses, default=0)
