"""Figures that may be undefined, such as the sensitivity with no seizures: NaN in Python, null in JSON."""

import math


def ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan


def plain(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def shown(value: float, layout: str = ".2f") -> str:
    return format(value, layout) if math.isfinite(value) else "n/a"


def percent(share: float, digits: int = 1) -> str:
    return f"{100 * share:.{digits}f} %" if math.isfinite(share) else "n/a"
