"""The fields of model and design files in each format version, and what follows from them.

A design's id is a hash of the fields that are listed here, and of no others. A field that came after
version 1 enters it only when it differs from its value for older files. So no new field can change the id
of an old design, which firmware in the field carries.

A path leads from the top of a design file. `*` stands for every item of a list or a table.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

_SHARED = {
    "formats.*": "bits fraction signed rounding overflow",
    "constants.*": "bits fraction signed values",
    "model.acquisition": "fs channels",
    "model.acquisition.channels.*": "name unit step offset adc_min adc_max",
}
# Never edit this. The event network has no design, and so no id.
_VERSION_1: Mapping[str, Mapping[str, str]] = {
    "seizure": {
        **_SHARED,
        "": "formats constants cells model",
        "model": "acquisition settings factors floors weights threshold confirm_s",
        "model.settings": "features bandpass_hz bandpass_order bands_hz band_order step_s window_s "
        "baseline_s baseline_delay_s baseline_refresh_s floor_share factor confirm_s n_below hold_s "
        "miss_cost false_alarm_cost solver seizure_weight ridge lasso weights threshold seizure_labels "
        "curve_bound_per_hour chunk_s seed",
    },
    "arsvm": {
        **_SHARED,
        "": "formats constants model",
        "model": "acquisition settings classes certainty training svm",
        "model.settings": "classes baseline examples window_s slide_s order highpass_hz bandpass_hz "
        "filter_order log2_c log2_gamma search_folds policy certainty min_run_s agreement_tolerance_s seed",
        "model.training": "examples folds accuracy",
        "model.svm": "c gamma support_counts support_vectors dual_coefficients intercepts sigmoids",
    },
}

# For each later version and kind of detector ("*": all), the fields that it added. Each has the value with
# which an older file behaves as it did, and that need not be the field's default.
ADDED: dict[int, dict[str, dict[str, Any]]] = {
    2: {
        "*": {
            "constants.*.limits": None,
            "model.acquisition.resamples": False,
            "model.acquisition.requantises": False,
        },
        "eventnet": {"model.settings.by_channel": False},
        "seizure": {
            "sized_for": None,
            "model.bias": 0.0,
            "model.settings.decision": "vote",
            "model.settings.smoothing_s": 3.2,
            "model.settings.hysteresis": 0.5,
            "model.settings.muscle_veto": False,
            "model.settings.veto_share": 0.18,
            "model.settings.sos": None,
            "model.settings.notch_hz": None,
            "model.settings.signal_range": None,
            "model.settings.multirate": False,
            "model.settings.guard": False,
            "model.settings.flat_counts": 2,
            "model.settings.latency_cost": None,
            "model.settings.factors": None,
        },
    },
}

FORMAT_VERSION = max(ADDED)


def migrate(design: dict[str, Any], kind: str, version: int) -> None:
    """Give the content of a file of that version the fields that were added since."""
    for path, value in _added(kind, after=version).items():
        *parents, name = path.split(".")
        for table in _tables(design, parents):
            table.setdefault(name, value)


def design_id(design: Mapping[str, Any], kind: str) -> int:
    """A 32-bit fingerprint of a design's content."""
    # A setting given as 4 comes back from a file as 4.0.
    plain = json.loads(json.dumps(design), parse_float=_whole_if_it_is)
    for table, name, _ in list(_unlisted(plain, kind)):
        del table[name]
    for path, value in _added(kind).items():
        *parents, name = path.split(".")
        for table in _tables(plain, parents):
            if name in table and table[name] == value:
                del table[name]
    text = json.dumps([kind, plain], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4])


def unlisted_fields(design: Mapping[str, Any], kind: str) -> set[str]:
    """The paths that no version lists. An id would overlook them, so a test holds that there are none."""
    return {path for _, _, path in _unlisted(design, kind)}


def _unlisted(design: Mapping[str, Any], kind: str) -> Iterator[tuple[dict[str, Any], str, str]]:
    for parent, names in _VERSION_1[kind].items():
        for table in _tables(design, parent.split(".") if parent else []):
            for name in table.keys() - names.split():
                if (path := f"{parent}.{name}".lstrip(".")) not in _added(kind):
                    yield table, name, path


def _added(kind: str, after: int = 1) -> dict[str, Any]:
    steps = [step for version, step in sorted(ADDED.items()) if version > after]
    return {path: value for step in steps for key in ("*", kind) for path, value in step.get(key, {}).items()}


def _tables(value: Any, path: list[str]) -> Iterator[dict[str, Any]]:
    """The tables at that path. What is damaged is passed over, and reported when the file is checked."""
    if not path:
        if isinstance(value, dict):
            yield value
    elif path[0] == "*":
        for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
            yield from _tables(item, path[1:])
    elif isinstance(value, dict):
        yield from _tables(value.get(path[0]), path[1:])


def _whole_if_it_is(number: str) -> int | float:
    return int(float(number)) if float(number).is_integer() else float(number)
