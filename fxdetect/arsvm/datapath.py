"""The AR-SVM classifier's data path in integers: every node, and the proof of its range."""

import math

from fxdetect.arsvm.burg_path import lay_out_burg
from fxdetect.arsvm.model import ArSvmModel
from fxdetect.arsvm.svm_path import lay_out_svm
from fxdetect.arsvm.window_layout import WindowLayout
from fxdetect.filters.quantised import IntegerSection, Signal, lay_out_cascade
from fxdetect.fixed.interval import Interval
from fxdetect.formats import Formats

FRONT = "front"


class DataPath:
    def __init__(self, model: ArSvmModel, formats: Formats) -> None:
        self.model, self.framing = model, model.framing
        layout = self.layout = WindowLayout(formats, model.framing)
        self.signal, lanes = layout.input, layout.input.lanes
        self.front: tuple[IntegerSection, ...] = ()
        if sections := self.framing.sections:
            self.front = lay_out_cascade(
                layout, FRONT, sections, Signal.arbitrary(self.signal), lanes, primed=True
            )
            self.signal = self.front[-1].node
            layout.keep("input", layout.input.format.bits, 2 * len(lanes))
            layout.keep("has_input", 1, 1)
        self.burg = lay_out_burg(layout, self.signal, self.framing, model.settings.order)
        self.svm = lay_out_svm(layout, self.burg.features.node, model.svm, model.classes)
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
        (threshold,) = self.layout.table("threshold", math.ldexp(level, -fraction), fraction)
        return min(max(threshold, certainty.range.lo), certainty.range.hi + 1)

    def _labels(self) -> None:
        layout, labels, delay = self.layout, Interval(0, len(self.model.labels) - 1), self.shortest_run - 1
        policy = "" if self.model.policy.rule == "none" else ", unless the policy overrules it"
        layout.exact("label", f"the most probable class{policy}", labels, ("",))
        about = f"the label, delayed by {delay}, with runs shorter than {delay + 1} made baseline"
        layout.exact(
            "settled", about if delay else "the same as the label: there is no minimum run", labels, ("",)
        )
        if delay:
            layout.keep("run_labels", labels.bits, 2)
            layout.keep("run_counters", self.shortest_run.bit_length(), 2)
