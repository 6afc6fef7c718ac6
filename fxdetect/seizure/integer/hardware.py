"""What is hardware in a programmable design: all but its parameters, and how they were trained."""

from collections.abc import Mapping
from dataclasses import fields, replace

from fxdetect._util.schema import to_plain
from fxdetect.datapath.nodes import Constant
from fxdetect.fixed.format import Format
from fxdetect.io.versions import design_id
from fxdetect.seizure.floating.model import SeizureModel
from fxdetect.seizure.integer.context import CellChannels
from fxdetect.seizure.settings import SeizureSettings

# Parameters, and settings that bear only on their training. Any other setting counts as hardware.
_PER_PATIENT = frozenset(
    {
        *("floor_share", "factor", "factors", "confirm_s", "hold_s", "weights", "threshold", "hysteresis"),
        *("miss_cost", "false_alarm_cost", "latency_cost", "solver", "seizure_weight", "ridge", "lasso"),
        *("seizure_labels", "curve_bound_per_hour", "chunk_s", "seed"),
    }
)


def hardware_settings(settings: SeizureSettings) -> dict[str, object]:
    return {f.name: getattr(settings, f.name) for f in fields(settings) if f.name not in _PER_PATIENT}


def hardware_id(
    model: SeizureModel, cells: CellChannels, formats: Mapping[str, Format], constants: Mapping[str, Constant]
) -> int:
    """It is hashed as a design is, so that no new field can change it either."""
    unset = {
        name: replace(c, values=(c.limits[0],) * len(c.values)) if c.limits else c
        for name, c in constants.items()
    }
    # Where an electrode lies is the patient's matter.
    numbered = tuple(replace(channel, name=str(i)) for i, channel in enumerate(model.acquisition.channels))
    structure = {
        "acquisition": replace(model.acquisition, channels=numbered),
        "settings": hardware_settings(model.settings),
    }
    return design_id(
        to_plain({"formats": formats, "constants": unset, "cells": cells, "model": structure}), model.kind
    )
