"""The range of each parameter of a programmable design."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fxdetect.datapath.precision import Ranges
from fxdetect.errors import InputError, option
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.settings import MAX_CONFIRM_S, MAX_FACTOR, MAX_SECONDS

# Wide enough for what training gives. A floor's is in multiples of the model's own, as amplitudes.
_USUAL = {
    "floor": (1 / 32, 32.0),
    "factor": (1.0, 100.0),
    "weight": (-4.0, 4.0),
    "bias": (-32.0, 32.0),
    "threshold": (-32.0, 32.0),
    "confirm": (0.0, 30.0),
    "hold": (0.0, 3600.0),
}
_ALLOWED = {
    "floor": (1e-6, 1e6),
    "factor": (1 / MAX_FACTOR, MAX_FACTOR),
    "confirm": (0.0, MAX_CONFIRM_S),
    "hold": (0.0, MAX_SECONDS),
}
_MOST = 1e6
_QUIETEST_PATIENT = 1 / 8


def parameter_ranges(model: SeizureModel, asked: Ranges) -> Ranges:
    """By the name of each constant, in counts and steps. What was not `asked` for grows to hold the model."""
    own: dict[str, ArrayLike] = {
        "floor": 1.0,
        "weight": model.weights,
        "threshold": model.threshold,
        "hold": model.settings.hold_s,
        **(
            {"factor": model.factors, "confirm": model.confirm_s}
            if model.factors.size
            else {"bias": model.bias}
        ),
    }
    for name in asked.keys() - own.keys():
        raise InputError(
            f"{option('parameter_ranges')} names {name!r}; "
            f"the {model.settings.decision} decision has {', '.join(own)}"
        )
    ranges = {
        name: _range(name, np.asarray(values, np.float64).ravel().tolist(), asked)
        for name, values in own.items()
    }
    for name in {"confirm", "hold"} & ranges.keys():
        ranges[name] = model.steps_in(ranges[name][0]), model.steps_in(ranges[name][1])
    if "bias" in ranges:
        ranges["release"] = min(ranges["bias"][0], ranges["threshold"][0]), ranges["threshold"][1]
    for feature, floors in zip(model.features, model.floors_in_counts.T, strict=True):
        low, high = (end**feature.exponent for end in ranges["floor"])
        ranges[f"{feature.name}.floor"] = floors.min() * low, floors.max() * high
        if "factor" in ranges:
            ranges[f"{feature.name}.factor"] = ranges["factor"]
    return ranges


def hardest_patient(model: SeizureModel, ranges: Ranges) -> tuple[SeizureModel, float]:
    """The model of a patient who needs the finest words, and the level of that patient's recordings.

    Those are quieter, and the factors are the lowest in range. No step is flat that moves at all.
    """
    level = max(_QUIETEST_PATIENT, ranges["floor"][0])
    return replace(
        model,
        settings=replace(model.settings, flat_counts=0),
        floors=model.floors * level ** np.array([feature.exponent for feature in model.features]),
        factors=np.full_like(model.factors, ranges.get("factor", (0, 0))[0]),
    ), level


def _range(name: str, values: list[float], asked: Ranges) -> tuple[float, float]:
    if name not in asked:
        return min(_USUAL[name][0], *values), max(_USUAL[name][1], *values)
    (low, high), (least, most) = asked[name], _ALLOWED.get(name, (-_MOST, _MOST))
    if not least <= low <= high <= most:
        raise InputError(
            f"the range of {name} must rise, within {least:g} to {most:g}, not {low:g} to {high:g}"
        )
    if not low <= min(values) <= max(values) <= high:
        raise InputError(
            f"the range of {name}, {low:g} to {high:g}, must hold the model's own, "
            f"{min(values):g} to {max(values):g}"
        )
    return low, high
