"""Some cells of the seizure detector, traced through a recording without keeping the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fxdetect._util.arrays import BoolArray, FloatArray
from fxdetect.detector.base import Design, Model
from fxdetect.errors import InputError, messages_held
from fxdetect.seizure.floating.alarms import require_baseline, step_times
from fxdetect.seizure.floating.guard import Guard
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.signals.channels import find_channel
from fxdetect.signals.recording import Recording

LEFT_OUT = "the design leaves that out, as it has no weight; plot the model, or another cell"


@dataclass(frozen=True, kw_only=True, eq=False)
class Cell:
    """One feature of one channel, step by step, in the model's unit. NaN where a design leaves it out."""

    channel: str
    feature: str
    unit: str
    factor: float | None  # the ratio decision has no factors, and no flags
    time: FloatArray
    value: FloatArray
    baseline: FloatArray
    confirmed: BoolArray
    muted: BoolArray

    @property
    def threshold(self) -> FloatArray:
        return self.baseline * (self.factor or np.nan)

    @property
    def computed(self) -> bool:
        return not np.isnan(self.value).all()


def model_of(detector: Model | Design) -> SeizureModel:
    model = detector.model if isinstance(detector, SeizureDesign) else detector
    if not isinstance(model, SeizureModel):
        raise InputError(f"this plot is of the seizure detector, not of {detector.kind}")
    return model


def find_cells(model: SeizureModel, channel: str | None, feature: str | None) -> list[tuple[int, int]]:
    """The positions of the cells that match what is given, channel by channel."""
    channels, features = model.acquisition.channel_names, [each.name for each in model.features]
    if feature is not None and feature not in features:
        raise InputError(f"the detector has no feature {feature!r}; it has {', '.join(features)}")
    rows = range(len(channels)) if channel is None else [find_channel(channels, channel, "the detector")]
    columns = range(len(features)) if feature is None else [features.index(feature)]
    return [(row, column) for row in rows for column in columns]


def heaviest_cell(model: SeizureModel, channel: str | None, feature: str | None) -> tuple[int, int]:
    return max(find_cells(model, channel, feature), key=lambda cell: model.weights[cell])


def any_muted(model: SeizureModel, recording: Recording) -> BoolArray:
    """For each step, whether the guard mutes some channel."""
    guard = Guard(model)
    with messages_held():  # the detector has read the same samples
        return np.hstack([guard.process(counts)[1].any(axis=0) for counts in model.blocks(recording)])


def trace_cells(
    detector: SeizureModel | SeizureDesign, recording: Recording, places: Sequence[tuple[int, int]]
) -> list[Cell]:
    """Run the detector, keeping only those cells."""
    model = model_of(detector)
    require_baseline(model, recording)
    time, done = step_times(model, recording), 0
    kept = {name: np.zeros((len(places), len(time))) for name in ("features", "baseline", "confirmed")}
    muted, (rows, columns) = np.empty((len(places), len(time)), np.bool_), np.transpose(places)
    for block in detector.decisions(recording, True):
        steps = slice(done, done + len(block["score"]))
        for name in kept.keys() & block.keys():
            kept[name][:, steps] = block[name][rows, columns]
        muted[:, steps], done = block["muted"][rows], steps.stop
    cells = []
    for i, (row, column) in enumerate(places):
        channel, feature = model.acquisition.channels[row], model.features[column]
        for name in ("features", "baseline"):
            kept[name][i] *= model.unit_scales[row, column]
        cells.append(
            Cell(
                channel=channel.name,
                feature=feature.name,
                unit=(channel.unit or "unit" if feature.exponent else "own unit")
                + "²" * (feature.exponent == 2),
                factor=float(model.factors[row, column]) if model.factors.size else None,
                time=time,
                value=kept["features"][i],
                baseline=kept["baseline"][i],
                confirmed=kept["confirmed"][i] > 0,
                muted=muted[i],
            )
        )
    if not any(cell.computed for cell in cells):
        raise InputError(LEFT_OUT)
    return [cell for cell in cells if cell.computed]
