"""Training and evaluation, for whichever detector."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from fxpmath import Fxp

from fxdetect._util.schema import settings_with
from fxdetect._util.tables import Evaluation
from fxdetect.detector.base import Design, Model
from fxdetect.errors import InputError
from fxdetect.registry import DEFAULT_KIND, detector_named
from fxdetect.signals.recording import Recording, as_recordings


def train(
    recordings: Recording | Sequence[Recording],
    detector: str = DEFAULT_KIND,
    settings: Any = None,
    **changes: Any,
) -> Model:
    """Train a detector on labelled recordings. Keywords change single `settings`: `train(r, confirm_s=4)`."""
    kind = detector_named(detector)
    if settings is not None and not isinstance(settings, kind.settings):
        raise InputError(
            f"the {detector} detector takes {kind.settings.__name__}, not {type(settings).__name__}"
        )
    return kind.train(as_recordings(recordings), settings_with(settings or kind.settings(), changes))


def evaluate(
    detector: Model | Design,
    recordings: Recording | Sequence[Recording],
    *,
    folds: int | None = None,
    in_time_order: bool = False,
) -> Evaluation:
    """Judge a model or a design against the recordings' events. A design is set beside its model.

    With `folds`, cross-validate instead: the model gives only its settings, and each fold trains afresh.
    """
    kind, several = detector_named(detector.kind), as_recordings(recordings)
    if folds is None:
        if in_time_order:
            raise InputError("--in-time-order is for cross-validation; give --folds too")
        return kind.evaluate(detector, several)
    return kind.cross_validate(
        detector.model if isinstance(detector, Design) else detector, several, folds, in_time_order
    )


def trace_nodes(design: Design, recording: Recording, nodes: Collection[str] | None = None) -> dict[str, Fxp]:
    """The golden model's values of those nodes, by default all, as lanes x ticks. `.val` has the integers."""
    names = list(design.nodes if nodes is None else [nodes] if isinstance(nodes, str) else nodes)
    simulator = design.simulator(names)
    blocks = [simulator.process(counts) for counts in design.acquisition.whole_blocks(recording)]
    traces = {}
    for name in names:
        format = design.nodes[name].format
        traces[name] = Fxp(None, signed=format.signed, n_word=format.bits, n_frac=format.fraction)
        # Set directly, since fxpmath can lose bits above 53 on the way in.
        traces[name].val = np.concatenate([block[name] for block in blocks], axis=1)
        traces[name].vdtype = float
    return traces
