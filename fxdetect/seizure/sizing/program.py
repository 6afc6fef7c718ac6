"""A seizure model in the hardware of a programmable design."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fxdetect.datapath.format_sources import OutOfRange, ReprogrammedFormats
from fxdetect.errors import CheckError, note, option
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.design import SeizureDesign
from fxdetect.seizure.integer.hardware import hardware_settings
from fxdetect.signals.units import unit_ratio


def program(design: SeizureDesign, model: SeizureModel, changes: Mapping[str, float]) -> SeizureDesign:
    model = _changed(_on_the_converter(design.model, model), changes)
    formats = ReprogrammedFormats(design.formats, design.constants)
    try:
        DataPath(model, design.cells, formats)
    except OutOfRange as error:
        step_s = model.timing.step / model.acquisition.fs
        scale, unit = (step_s, " s") if error.name in ("confirm", "hold") else (1, "")
        value, low, high = (f"{number * scale:.4g}{unit}" for number in error.numbers)
        raise _misfit(f"its {error.name} of {value} is outside the range {low} to {high}") from None
    return replace(design, model=model, constants=formats.constants)


def _changed(model: SeizureModel, changes: Mapping[str, float]) -> SeizureModel:
    """Each is a setting, and all but the hold time are also what training chose."""
    trained = {name: float(value) for name, value in changes.items() if name != "hold_s"}
    return replace(model, settings=replace(model.settings, **changes), **trained)  # type: ignore[arg-type]


def _on_the_converter(hardware: SeizureModel, model: SeizureModel) -> SeizureModel:
    """The model with the hardware's steps and ranges, and its channels in the order of a frame."""
    ours, theirs = hardware.acquisition, model.acquisition
    if theirs.fs != ours.fs:
        remedy = option("resample", ours.fs, of="read_recording")
        raise _misfit(f"its rate is {theirs.fs:g} Hz, not {ours.fs:g}; train it with {remedy}")
    wanted = hardware_settings(hardware.settings)
    for name, value in hardware_settings(model.settings).items():
        if value != wanted[name]:
            raise _misfit(
                f"it has {option(name)} {value}, not {wanted[name]}; train it as the hardware's was"
            )
    if len(theirs.channels) != len(ours.channels):
        raise _misfit(f"it has {len(theirs.channels)} channels, not {len(ours.channels)}")

    rows = list(range(len(ours.channels)))
    if set(theirs.channel_names) == set(ours.channel_names):
        rows = [theirs.channel_names.index(name) for name in ours.channel_names]
    else:
        note(f"a frame now holds {', '.join(theirs.channel_names)}, in that order")
    channels, ratios = [], []
    for own, row in zip(ours.channels, rows, strict=True):
        unit = theirs.channels[row].unit
        ratios.append(1.0 if unit == own.unit else unit_ratio(unit, own.unit))
        if ratios[-1] is None:
            raise _misfit(f"its unit {unit!r} does not convert to {own.unit!r}")
        channels.append(replace(own, name=theirs.channels[row].name))
    return replace(
        model,
        acquisition=replace(ours, channels=tuple(channels)),
        floors=model.floors[rows] * np.array(ratios)[:, None] ** [f.exponent for f in model.features],
        weights=model.weights[rows],
        factors=model.factors[rows] if model.factors.size else model.factors,
    )


def _misfit(cause: str) -> CheckError:
    return CheckError(f"the model does not fit the hardware: {cause}")
