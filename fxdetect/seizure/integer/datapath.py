"""The seizure detector's data path in integers: every node, and the proof of its range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from fxdetect.datapath.format_sources import Formats
from fxdetect.datapath.nodes import Node
from fxdetect.datapath.parameters import Parameter
from fxdetect.filters.cascade import sections_of
from fxdetect.filters.quantised import IntegerSection
from fxdetect.fixed.format import Format
from fxdetect.fixed.interval import Interval
from fxdetect.seizure.floating.chain import BANDPASS
from fxdetect.seizure.floating.parameters import SeizureParameters
from fxdetect.seizure.integer.context import ONE_LANE, CellChannels, PathContext
from fxdetect.seizure.integer.feature_path import lay_out_feature
from fxdetect.seizure.integer.ratio_path import RatioPath
from fxdetect.seizure.integer.sums_path import Stages, lay_out_front
from fxdetect.seizure.integer.vote_path import VotePath

BAD, MUTED = "guard.bad", "guard.muted"

_DECISIONS: Mapping[str, Callable[[PathContext], VotePath | RatioPath]] = {
    "vote": VotePath,
    "ratio": RatioPath,
}


@dataclass(frozen=True, kw_only=True)
class GuardLimits:
    """In counts. The model's `Timing` has the guard's numbers of samples and steps."""

    blank: int
    rails: tuple[int, int]
    flat_counts: int


class DataPath:
    """Lays out a model's nodes for the given cells.

    `front` has every stage from the input to the band-passed signal, and `bandpass` the sections among them.
    `halfbands` take that signal down to the bands' rates. Each stage's node says by its clock when it runs.
    """

    def __init__(self, model: SeizureParameters, cells: CellChannels, formats: Formats) -> None:
        context = self._context = PathContext(model, cells, formats)
        self.model, self.timing, self.channels, self.builder = (
            model,
            model.timing,
            context.channels,
            context.builder,
        )
        self.programmable = formats.programmable
        self.guard = self._guard() if model.settings.guard else None
        self.front, self.halfbands = lay_out_front(context)
        self.bandpass = sections_of(self.front)
        self.decision = _DECISIONS[model.settings.decision](context)
        features = []
        for column, feature in context.used:
            feed = self.feeding(model.chain.depth(feature.filter))[-1].output
            lay_out = partial(lay_out_feature, context, column, feature, feed)
            features.append(self.builder.part(feature.name, (feed, feed.sources), lay_out))
            self.decision.add_feature(features[-1])
        self.features = tuple(features)
        self.score = self.decision.lay_out_score(self.features)
        self.threshold = context.score_level("threshold", model.threshold, self.score.node)
        self.hold = context.steps("hold", self.timing.hold_steps)
        self.outputs = ("score", *self._results())
        self._count_shared_state()

    @property
    def filters(self) -> dict[str, tuple[IntegerSection, ...]]:
        """The band-pass, then the bands that are computed."""
        return {BANDPASS: self.bandpass} | {
            f.feature.filter: f.sums.band for f in self.features if f.sums.band
        }

    @property
    def stages(self) -> Stages:
        """Every stage of every filter, each after the one that feeds it."""
        return (*self.front, *self.halfbands, *(section for f in self.features for section in f.sums.band))

    def feeding(self, depth: int) -> Stages:
        """The stages from the input to the features at that depth."""
        return (*self.front, *self.halfbands[:depth])

    @property
    def parameters(self) -> list[Parameter]:
        """All that differs between patients, in the order of a parameter block."""
        return [*self.decision.parameters, self.threshold, self.hold]

    def _guard(self) -> GuardLimits:
        context, model, lanes = self._context, self.model, self.builder.input.lanes
        self.builder.flag(
            BAD, "the step is flat, mostly railed, or has a blank sample", context.each_step, lanes
        )
        about = f"one of the last {self.timing.settle_steps} steps was bad"
        self.builder.flag(MUTED, about, context.each_window, lanes)
        return GuardLimits(
            blank=model.acquisition.blank, rails=model.rails, flat_counts=model.settings.flat_counts
        )

    def _results(self) -> list[str]:
        clock, flag = self._context.each_window, self.builder.flag
        results = [
            flag("detection", self.decision.detects, clock, ONE_LANE),
            flag("alarm", "a detection with no alarm in the hold time before it", clock, ONE_LANE),
        ]
        if self.guard:
            count = Interval(0, len(self.channels))
            bad_channels = Node(
                name="bad_channels",
                format=Format(bits=count.bits, signed=False),
                description="how many channels are left out, as bad or not yet settled",
                clock=clock,
                lanes=ONE_LANE,
                bound=count,
            )
            results += [
                flag("learning", "no channel has a baseline yet", clock, ONE_LANE),
                self.builder.add(bad_channels),
            ]
        return [node.name for node in results]

    def _count_shared_state(self) -> None:
        timing, keep, channels = self.timing, self.builder.keep, len(self.channels)
        keep("input", self.builder.input.format.bits, 2 * channels)
        keep("sample_in_step", (timing.step - 1).bit_length(), 1)
        keep("steps_seen", (timing.window_steps - 1).bit_length(), 1)
        keep("step_in_block", (timing.block_steps - 1).bit_length(), 1)
        # Behind a guard, each channel renews its baseline when it can.
        baselines = channels if self.guard else 1
        keep("oldest_block", max(timing.kept_blocks - 2, 0).bit_length(), baselines)
        keep("hold", (self.hold.range.hi - 1).bit_length(), 1)
        keep("start_up_flags", 1, 1 + baselines)
        if self.guard:
            keep("guard.first", self.builder.input.format.bits, channels)
            keep("guard.flags", 1, 2 * channels)
            keep("guard.railed", timing.step.bit_length(), channels)
            keep("guard.settling", timing.settle_steps.bit_length(), channels)
            keep("guard.gathered", timing.block_steps.bit_length(), channels)
        for parameter in self.parameters if self.programmable else ():
            keep(f"{parameter.name}.parameter", parameter.range.bits, len(parameter.values))
