"""Training and evaluation, for whichever detector."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from fxpmath import Fxp

from fxdetect._util.schema import settings_with
from fxdetect._util.tables import Evaluation
from fxdetect.detector.base import Design, Model, as_design, as_model
from fxdetect.errors import InputError, option
from fxdetect.registry import DEFAULT_KIND, detector_named
from fxdetect.signals.recording import Recording, as_recordings


def train(
    recordings: Recording | Sequence[Recording],
    detector: str = DEFAULT_KIND,
    settings: Any = None,
    **changes: Any,
) -> Model:
    """Train a detector on labelled recordings.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        detector: `seizure`, `arsvm` or `eventnet`.
        settings: That detector's `fxdetect.seizure.SeizureSettings`, `fxdetect.arsvm.ArSvmSettings` or
            `fxdetect.eventnet.EventNetSettings`. `help` on each lists its fields, units and defaults.
        **changes: Single settings by name: `train(recording, confirm_s=4)`.

    Returns a `Model`. Raises InputError if a setting is unknown or out of range, or the recordings cannot be
    trained on.
    """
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

    Args:
        detector: The model or the design.
        recordings: One `Recording` or several, with their labelled events.
        folds: Cross-validate in this many folds instead. The model then gives only its settings, and each
            fold trains afresh.
        in_time_order: Keep the folds in the order of time, as the detector's own `cross_validate` describes.

    Returns the detector's measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if a
    recording does not suit the detector, or the folds cannot be made.
    """
    kind, several = detector_named(as_model(detector).kind), as_recordings(recordings)
    if folds is None:
        if in_time_order:
            raise InputError(f"{option('in_time_order')} is for cross-validation; give {option('folds')} too")
        return kind.evaluate(detector, several)
    return kind.cross_validate(as_model(detector), several, folds, in_time_order)


def trace_nodes(design: Design, recording: Recording, nodes: Collection[str] | None = None) -> dict[str, Fxp]:
    """Run the golden model, the design's exact integer arithmetic, and keep the values of its nodes.

    Args:
        design: From `size` or `load`.
        recording: The input.
        nodes: Names from `design.nodes`. By default, all.

    Returns an `fxpmath.Fxp` by node name, lanes x ticks, whose `.val` has the integers. Raises InputError if
    there is no such node, or the recording does not suit the design.
    """
    as_design(design)
    names = list(design.nodes if nodes is None else [nodes] if isinstance(nodes, str) else nodes)
    simulator = design.simulator(names)
    blocks = [simulator.process(counts) for counts in design.blocks(recording)]
    traces = {}
    for name in names:
        format = design.nodes[name].format
        traces[name] = Fxp(None, signed=format.signed, n_word=format.bits, n_frac=format.fraction)
        # Set directly, since fxpmath can lose bits above 53 on the way in.
        traces[name].val = np.concatenate([block[name] for block in blocks], axis=1)
        traces[name].vdtype = float
    return traces
