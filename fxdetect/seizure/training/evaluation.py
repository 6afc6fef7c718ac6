"""Judging a model or a design on labelled recordings, in one pass that keeps no features."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fxdetect._util.arrays import BoolArray, FloatArray, IntArray
from fxdetect._util.parallel import map_work
from fxdetect.errors import InputError, note, option
from fxdetect.scoring.alarms import OUTSIDE, AlarmScore, Timeline, measure_steps
from fxdetect.scoring.curves import Counts, ScoreTrace, Tally, score_curve
from fxdetect.scoring.figures import ratio
from fxdetect.seizure.floating.alarms import Traces, require_baseline, timeline_of
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.floating.vote import Confirmation
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.training.factors import CURVE_FACTORS, flag_levels
from fxdetect.seizure.training.results import CellScore, SeizureEvaluation
from fxdetect.signals.recording import Recording, as_recordings

_MOST_POINTS = 10_000  # of a curve


def evaluate(
    detector: SeizureModel | SeizureDesign,
    recordings: Recording | Sequence[Recording],
    *,
    thresholds: ArrayLike | None = None,
    factors: ArrayLike | None = None,
) -> SeizureEvaluation:
    """Measure the detector and each of its cells against the labelled seizures.

    Args:
        detector: A seizure model, or a design, which is set beside its model.
        recordings: One `Recording` or several, with their labelled events.
        thresholds: Your own list of thresholds for the score's operating curve.
        factors: Your own list of factors for each cell's curve.

    Returns the measures, with `.summary()`, `.tables()` and `.to_dict()`. Raises InputError if a recording
    does not suit the model, or is too short for a baseline, or if a list is empty or too long.
    """
    recordings = as_recordings(recordings)
    for recording in recordings:
        require_baseline(_model_of(detector), recording)
    thresholds = None if thresholds is None else _rising("thresholds", thresholds)
    factors = CURVE_FACTORS if factors is None else _rising("factors", factors)
    judged = map_work(partial(judge, detector, factors=factors), recordings, label="evaluating")
    return combine(detector, judged, thresholds, factors)


def _rising(name: str, given: ArrayLike) -> FloatArray:
    try:
        values = np.unique(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        values = np.empty(0)
    if not (0 < len(values) <= _MOST_POINTS and np.isfinite(values).all()):
        raise InputError(f"{option(name)} must be 1 to {_MOST_POINTS:,} finite numbers")
    return values


@dataclass(frozen=True, eq=False)
class CellCounts:
    at_own_factor: Counts
    at_every_factor: Counts
    raised_outside: IntArray  # steps
    computed: BoolArray  # a design leaves out the cells that have no weight


@dataclass(frozen=True, eq=False)
class Judgement:
    """What is kept of one recording."""

    name: str
    alarms: AlarmScore
    score: ScoreTrace
    cells: CellCounts
    muted_steps: IntArray  # of each channel
    in_float: tuple[AlarmScore, ScoreTrace] | None  # the same of a design's model


def judge(detector: SeizureModel | SeizureDesign, recording: Recording, factors: FloatArray) -> Judgement:
    model = _model_of(detector)
    timeline = timeline_of(model, recording)
    cells, done = _CellTally(model, timeline, factors), 0
    score, detection = np.empty(len(timeline.time)), np.empty(len(timeline.time), dtype=np.bool_)
    muted = np.zeros(len(model.weights), dtype=np.int64)
    for block in detector.decisions(recording, True):
        steps = slice(done, done + len(block["score"]))
        score[steps], detection[steps] = block["score"], block["detection"]
        cells.add(block, timeline.seizure_at[steps] == OUTSIDE)
        muted += np.count_nonzero(block["muted"], axis=1)
        done = steps.stop
    in_float = None
    if model is not detector:
        blocks = ((block["score"], block["detection"]) for block in model.decisions(recording))
        ideal, detected = map(np.concatenate, zip(*blocks, strict=True))
        in_float = measure_steps(timeline, detected), ScoreTrace.of(timeline, ideal)
    alarms = measure_steps(timeline, detection)
    return Judgement(str(recording), alarms, ScoreTrace.of(timeline, score), cells.counts(), muted, in_float)


def combine(
    detector: SeizureModel | SeizureDesign,
    judged: Sequence[Judgement],
    thresholds: FloatArray | None,
    factors: FloatArray,
) -> SeizureEvaluation:
    model, alarms = _model_of(detector), AlarmScore.pooled([each.alarms for each in judged])
    if not len(alarms.seizures):
        note(
            "no seizure is labelled, so every detection counts as a false alarm; "
            f"{option('events', of='read_recording')} gives labels"
        )
    in_float = [each.in_float for each in judged if each.in_float]
    muted = np.sum([each.muted_steps for each in judged], axis=0) / sum(
        len(each.score.timeline.time) for each in judged
    )
    return SeizureEvaluation(
        alarms=alarms,
        recordings=tuple((each.name, each.alarms) for each in judged),
        curve=score_curve([each.score for each in judged], thresholds),
        curve_bound_per_hour=model.settings.curve_bound_per_hour,
        cells=_cell_scores(model, [each.cells for each in judged], alarms.outside_steps, factors),
        muted=dict(zip(model.acquisition.channel_names, muted.tolist(), strict=True)),
        model_alarms=AlarmScore.pooled([own for own, _ in in_float]) if in_float else None,
        model_curve=score_curve([trace for _, trace in in_float], thresholds) if in_float else None,
    )


class _CellTally:
    def __init__(self, model: SeizureModel, timeline: Timeline, factors: FloatArray) -> None:
        self._factors, cells = factors, model.weights.size
        self._own, self._every = Tally(timeline, cells, 1), Tally(timeline, cells, len(factors))
        self._confirmation = Confirmation(model.timing, (cells,))
        self._raised_outside = np.zeros(cells, dtype=np.int64)
        self._computed = np.zeros(cells, dtype=np.bool_)

    def add(self, block: Traces, outside: BoolArray) -> None:
        features, baseline = (
            np.ascontiguousarray(block[name]).reshape(len(self._computed), len(outside))
            for name in ("features", "baseline")
        )
        levels = flag_levels(features, baseline, self._factors)
        levels[np.repeat(block["muted"], len(levels) // len(block["muted"]), axis=0)] = 0
        self._every.add(self._confirmation.process(levels))
        if "confirmed" in block:
            raised = block["confirmed"].reshape(levels.shape) > 0
            self._own.add(raised.astype(np.uint16))
            self._raised_outside += np.count_nonzero(raised & outside, axis=1)
        self._computed |= ~np.isnan(features[:, :1]).all(axis=1)

    def counts(self) -> CellCounts:
        return CellCounts(self._own.counts(), self._every.counts(), self._raised_outside, self._computed)


def _cell_scores(
    model: SeizureModel, counts: Sequence[CellCounts], outside_steps: int, factors: FloatArray
) -> tuple[CellScore, ...]:
    own = Counts.pooled(each.at_own_factor for each in counts)
    curves = Counts.pooled(each.at_every_factor for each in counts).curves(factors)
    raised_outside = np.sum([each.raised_outside for each in counts], axis=0)
    names = [(c, feature.name) for c in model.acquisition.channel_names for feature in model.features]

    def at_own_factor(cell: int) -> dict[str, Any]:
        if not model.factors.size:
            return {}
        return {
            "factor": float(model.factors.flat[cell]),
            "sensitivity": ratio(own.caught[cell, 0], own.seizures),
            "specificity": ratio(outside_steps - raised_outside[cell], outside_steps),
            "false_alarms": int(own.false_alarms[cell, 0]),
            "false_alarms_per_hour": ratio(own.false_alarms[cell, 0], own.hours),
        }

    return tuple(
        CellScore(
            channel=channel,
            feature=feature,
            weight=float(model.weights.flat[cell]),
            **at_own_factor(cell),
            curve=curves[cell],
            curve_area=curves[cell].area(model.settings.curve_bound_per_hour),
        )
        for cell, (channel, feature) in enumerate(names)
        if counts[0].computed[cell]
    )


def _model_of(detector: SeizureModel | SeizureDesign) -> SeizureModel:
    return detector if isinstance(detector, SeizureModel) else detector.model
