"""What the seizure detector's C templates lay out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fxdetect.datapath.conversion import word_width
from fxdetect.datapath.parameters import Parameter
from fxdetect.firmware.emit.seizure_samples import sample_values
from fxdetect.fixed.interval import Interval
from fxdetect.fixed.ranges import rounded
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.ratio_path import RatioPath
from fxdetect.seizure.integer.vote_path import FlagNodes, VotePath


@dataclass(frozen=True, kw_only=True)
class _Feature:
    """A feature's path, with the C words that its sums are taken in."""

    path: FeaturePath
    lanes: tuple[int, ...] | None  # for each channel in use its lane here, or -1; None if they are the same
    window_width: int


@dataclass(frozen=True, kw_only=True)
class _FlagWords:
    floors_last: bool  # rounding is monotonic, so fixed floors may be rounded already and be applied after it
    floor: Parameter
    total_width: int
    limit_width: int


def template_values(path: DataPath, batched: bool) -> dict[str, Any]:
    timing, every_channel = path.timing, len(path.channels) == len(path.model.acquisition.channels)
    return {
        "path": path,
        "timing": timing,
        "features": [_feature(path, feature) for feature in path.features],
        "channel_table": None if every_channel else path.channels,
        "ring_blocks_summed": min(timing.baseline_blocks, timing.kept_blocks - 1),
        "batched": batched,
        **sample_values(path, batched),
        "word_width": word_width,
        "decision": path.model.settings.decision,
        **_DECISIONS[path.model.settings.decision](path),
    }


def _feature(path: DataPath, feature: FeaturePath) -> _Feature:
    window = feature.window
    lanes = tuple(feature.channels.index(c) if c in feature.channels else -1 for c in path.channels)
    return _Feature(
        path=feature,
        lanes=lanes if -1 in lanes else None,
        window_width=word_width(window.value.exact, _shifted(window.step_shift, window.edge_shift)),
    )


def _shifted(*shifts: int) -> Interval:
    """In 32 bits a value can be moved up by at most 30."""
    return Interval(0, 1) << max(shifts)


def _vote_values(path: DataPath) -> dict[str, Any]:
    assert isinstance(path.decision, VotePath)
    return {
        "cell_words": {name: _flag_words(nodes) for name, nodes in path.decision.cells.items()},
        "score_width": word_width(path.score.exact, path.score.node.range, path.threshold.range),
    }


def _flag_words(nodes: FlagNodes) -> _FlagWords:
    baseline, floor = nodes.baseline, nodes.floor
    floors_last = (
        not floor.limits
        and baseline.node.proven
        and baseline.shift > 0
        and baseline.width == word_width(nodes.total)
    )
    if floors_last:
        values = (rounded(each, baseline.shift, baseline.rounding).lo for each in floor.ranges)
        floor = replace(floor, values=tuple(values))
    return _FlagWords(
        floors_last=floors_last,
        floor=floor,
        total_width=word_width(nodes.total, nodes.floor.range),
        limit_width=word_width(nodes.limit.exact, baseline.node.range, nodes.factor.range),
    )


def _ratio_values(path: DataPath) -> dict[str, Any]:
    ratio = path.decision
    assert isinstance(ratio, RatioPath)
    return {
        "value_widths": {
            f.name: word_width(f.value.range, ratio.cells[f.name].floored) for f in path.features
        },
        "level_width": word_width(ratio.level_parts, _shifted(*ratio.log_shifts.values())),
        "mean_width": word_width(ratio.baseline.exact, ratio.total, ratio.reciprocal.range),
        "evidence_width": word_width(ratio.evidence_parts, _shifted(ratio.level_shift, ratio.baseline_shift)),
        "score_width": word_width(
            ratio.smoothed, path.score.node.range, path.threshold.range, ratio.release.range
        ),
    }


_DECISIONS: Mapping[str, Callable[[DataPath], dict[str, Any]]] = {
    "vote": _vote_values,
    "ratio": _ratio_values,
}
