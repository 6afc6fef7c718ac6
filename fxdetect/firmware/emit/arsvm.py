"""What the AR-SVM classifier's C templates lay out."""

import re
from itertools import accumulate
from typing import Any

from fxdetect.arsvm.integer import svm_path
from fxdetect.arsvm.integer.datapath import DataPath
from fxdetect.arsvm.settings import UNKNOWN
from fxdetect.datapath.conversion import word_width
from fxdetect.firmware.emit.c_text import literal, word_bits
from fxdetect.firmware.emit.stages import Outlet, batch_frames, passes, signal_width
from fxdetect.fixed.format import Format
from fxdetect.fixed.interval import ZERO, Interval

_PLAIN_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9]){0,23}")


def template_values(path: DataPath, batched: bool) -> dict[str, Any]:
    model, burg = path.model, path.burg
    classes, pairs = range(len(model.classes)), model.svm.pairs
    stored = burg.normalising.window.node.range | (
        burg.residuals.residual.node.range if burg.residuals else ZERO
    )
    return {
        "path": path,
        "burg": burg,
        "svm": path.svm,
        "limits": {
            name: getattr(svm_path, name) for name in ("UNIT_FRACTION", "MATRIX_FRACTION", "MAX_SWEEPS")
        },
        "labels": _label_names(model.labels),
        "unknown": model.labels.index(UNKNOWN) if model.policy.rule == "unknown" else None,
        "front": passes(path.front, Outlet(samples=True), True, Outlet(samples=True), ("samples", "samples")),
        "signal_width": signal_width(path.builder.input, path.front),
        "batched": True,  # its cost lies in its windows, so there is nothing to gain from single frames
        "stages_apart": False,
        "batch_frames": batch_frames(path.framing.slide),
        "stored": stored | Interval(-1, 1),
        "class_ends": list(accumulate(path.svm.support_counts)),
        "pair_places": [pairs.index((min(i, j), max(i, j))) for i in classes for j in classes if i != j],
        "widths": _widths(path),
        "ring_checks": _ring_checks(path),
    }


def _ring_checks(path: DataPath) -> list[str]:
    """For each end of the rings' range that their word can pass, the test that it has."""
    held, format = path.signal.range, path.signal.format
    bits = min(word_bits(format.range), word_width(path.burg.normalising.centred))
    word = Format(bits=bits, signed=format.signed or bits >= 32).range
    checks = {
        f"lowest < {literal(held.lo)}": held.lo > word.lo,
        f"highest > {literal(held.hi)}": held.hi < word.hi,
    }
    return [check for check, can_fail in checks.items() if can_fail]


def _label_names(labels: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each label's text, and a C name for it: itself in capitals where that is safe, or else its number."""
    capitals = [label.upper() for label in labels]
    return [
        (label, name if _PLAIN_NAME.fullmatch(label) and capitals.count(name) == 1 else str(number))
        for number, (label, name) in enumerate(zip(labels, capitals, strict=True))
    ]


def _widths(path: DataPath) -> dict[str, int]:
    """The signed C word in which each piece of arithmetic is done."""
    burg, kernels, pairs = path.burg, path.svm.kernels, path.svm.pairs
    coefficients = Interval.around(pairs.coefficients)
    ranges = {
        "totals": [burg.normalising.totals],
        "centred": [burg.normalising.centred],
        "window_square": [burg.normalising.window.node.range.squared()],
        "first_energy": [burg.first_energy],
        "energy": [burg.energy.bound, Interval(0, burg.residuals.most_left if burg.residuals else 0)],
        "reflection_square": [burg.reflection.node.bound.squared()],
        "levinson": [burg.features.exact],
        "product": [kernels.product, Interval(0, abs(kernels.scale)), burg.features.node.range],
        "difference": [kernels.difference, kernels.scaled.node.range, Interval.around(kernels.vectors)],
        "square": [kernels.difference.squared()],
        "squares": [kernels.squares],
        "distance": [kernels.distance.node.range, Interval(0, 1 << kernels.distance.node.format.fraction)],
        "logit": [abs(pairs.logit.node.range), Interval(0, 1 << pairs.logit.node.format.fraction)],
        "interpolation": [kernels.power.interpolation],
        "weighted": [coefficients * kernels.kernel.node.range, coefficients],
        "decision": [pairs.decision.exact],
        "line": [pairs.line, pairs.decision.node.range, Interval.around(pairs.slopes)],
    }
    if burg.residuals:
        ranges |= {"error": [burg.residuals.error], "residual_energy": [burg.residuals.energy]}
    return {name: word_width(*some) for name, some in ranges.items()}
