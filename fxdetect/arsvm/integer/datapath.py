"""The AR-SVM classifier's data path in integers: every node, and the proof of its range."""

import math

from fxdetect.arsvm.floating.model import ArSvmModel
from fxdetect.arsvm.integer.burg_path import lay_out_burg
from fxdetect.arsvm.integer.svm_path import lay_out_svm
from fxdetect.arsvm.integer.window_builder import WindowBuilder
from fxdetect.datapath.format_sources import Formats
from fxdetect.filters.cascade import lay_out_cascade, sections_of
from fxdetect.filters.quantised import BoundedSignal, IntegerSection
from fxdetect.filters.stages import numbered
from fxdetect.fixed.interval import Interval

FRONT = "front"


class DataPath:
    def __init__(self, model: ArSvmModel, formats: Formats) -> None:
        self.model, self.framing = model, model.framing
        builder = self.builder = WindowBuilder(formats, model.framing)
        self.signal, lanes = builder.input, builder.input.lanes
        self.front: tuple[IntegerSection, ...] = ()
        if sections := self.framing.sections:
            self.front = sections_of(
                lay_out_cascade(
                    builder, numbered(FRONT, sections), BoundedSignal.arbitrary(self.signal), lanes
                )
            )
            self.signal = self.front[-1].node
            builder.keep("input", builder.input.format.bits, 2 * len(lanes))
            builder.keep("has_input", 1, 1)
        self.burg = lay_out_burg(builder, self.signal, self.framing, model.settings.order)
        self.svm = lay_out_svm(builder, self.burg.features.node, model.svm, model.classes)
        self.threshold = self._threshold()
        self.baseline = model.labels.index(model.settings.baseline)
        self.shortest_run = model.policy.shortest_run(self.framing.slide_s)
        self._labels()

    def _threshold(self) -> int:
        """A window is uncertain when its certainty's integer is under this."""
        policy, certainty = self.model.policy, self.svm.certainty.node
        if policy.rule == "none":
            return 0
        fraction = certainty.format.fraction
        # In floating point no probability is 0, so every certainty is under 1.
        level = math.ceil(math.ldexp(policy.certainty, fraction)) + (policy.certainty == 1)
        (threshold,) = self.builder.table("threshold", math.ldexp(level, -fraction), fraction)
        return min(max(threshold, certainty.range.lo), certainty.range.hi + 1)

    def _labels(self) -> None:
        builder, labels, delay = self.builder, Interval(0, len(self.model.labels) - 1), self.shortest_run - 1
        policy = "" if self.model.policy.rule == "none" else ", unless the policy overrules it"
        builder.exact("label", f"the most probable class{policy}", labels, ("",))
        about = f"the label, delayed by {delay}, with runs shorter than {delay + 1} made baseline"
        builder.exact(
            "settled", about if delay else "the same as the label: there is no minimum run", labels, ("",)
        )
        if delay:
            builder.keep("run_labels", labels.bits, 2)
            builder.keep("run_counters", self.shortest_run.bit_length(), 2)
