"""What the seizure detector's C templates lay out."""

from dataclasses import dataclass
from typing import Any

from fxdetect.datapath.conversion import word_width
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import rounded
from fxdetect.seizure.integer.datapath import DataPath, FeaturePath

# Frames filtered at a time. A longer batch spreads each section's set-up further, and takes more stack.
_LONGEST_BATCH = 64


@dataclass(frozen=True, kw_only=True)
class _Feature:
    """A feature's path, with the C words that its sums are taken in."""

    path: FeaturePath
    lanes: tuple[int, ...] | None  # for each channel in use its lane here, or -1; None if they are the same
    floors_last: bool  # rounding is monotonic, so floors may be rounded already and be applied after it
    floors: tuple[int, ...]
    term_width: int
    sum_width: int
    window_width: int
    block_width: int
    total_width: int
    limit_width: int


def template_values(path: DataPath) -> dict[str, Any]:
    sections = [section for built in path.filters.values() for section in built]
    signal = path.builder.input.range
    for section in sections:
        signal |= section.node.range | section.taps | (section.feed.range | ZERO) * 2
    batches_per_step = -(-path.timing.step // _LONGEST_BATCH)
    timing, every_channel = path.timing, len(path.channels) == len(path.model.acquisition.channels)
    return {
        "path": path,
        "timing": timing,
        "features": [_feature(path, feature) for feature in path.features],
        "channel_table": None if every_channel else path.channels,
        "ring_blocks_summed": min(timing.baseline_blocks, timing.kept_blocks - 1),
        "batch_frames": -(-timing.step // batches_per_step),
        "needs_history": any(feature.sums.band or feature.sums.kind.edge_terms for feature in path.features),
        "signal_width": word_width(signal),
        "score_width": word_width(
            path.score.exact, path.score.node.range, Interval(path.threshold, path.threshold)
        ),
        "threshold_value": path.threshold * path.score.node.format.lsb,
    }


def _feature(path: DataPath, feature: FeaturePath) -> _Feature:
    sums, window, baseline = feature.sums, feature.window, feature.baseline
    lanes = tuple(feature.channels.index(c) if c in feature.channels else -1 for c in path.channels)
    # In 32 bits a part can be moved up by at most 30.
    shifts = Interval(0, 1) << max(window.step_shift, window.edge_shift)
    level = baseline.level
    floors_last = level.node.proven and level.shift > 0 and level.width == word_width(baseline.total)
    floors = (
        rounded(Interval(floor, floor), level.shift * floors_last, level.rounding).lo
        for floor in baseline.floors
    )
    return _Feature(
        path=feature,
        lanes=lanes if -1 in lanes else None,
        floors_last=floors_last,
        floors=tuple(floors),
        term_width=word_width(sums.term.exact, sums.signal.range),
        sum_width=word_width(sums.inner, sums.edge),
        window_width=word_width(window.value.exact, shifts),
        block_width=word_width(baseline.block.exact),
        total_width=word_width(baseline.total, Interval.around(baseline.floors)),
        limit_width=word_width(
            baseline.limit.exact, baseline.level.node.range, Interval.around(baseline.factor.values)
        ),
    )
