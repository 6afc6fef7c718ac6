"""The ratio decision: each cell's logarithm, each channel's level and baseline, and the smoothed score."""

from collections.abc import Mapping

from fxdetect.fixed.format import Rounding
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.fixed.ranges import rounded
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, Output, Parameter, Product, Word, X
from fxdetect.hdl.seizure.steps import Schedule, at_least, go_unless_over
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.ratio_path import DAMPING_SHIFT, RatioPath, VetoNodes
from fxdetect.seizure.settings import MUSCLE, TOTAL_POWER


class Ratio:
    def __init__(
        self, p: Program, path: DataPath, schedule: Schedule, parameters: Mapping[str, Parameter]
    ) -> None:
        assert isinstance(path.decision, RatioPath)
        self._p, self._path, self._ratio = p, path, path.decision
        self._schedule, self._parameters = schedule, parameters
        self._level = p.word("ratio.level_sum", self._ratio.level_parts)
        self._evidence = p.word("ratio.evidence_sum", self._ratio.evidence_parts)
        # Without a guard, either all channels count or none does.
        self._left_out = p.word("ratio.left_out", Interval(0, 1)) if path.guard else None
        self._powers = {
            f.name: p.word(f"{f.name}.all_channels", (f.value.range | ZERO) * len(f.channels))
            for f in path.features
            if self._ratio.veto and f.name in (MUSCLE, TOTAL_POWER)
        }

    def add_cell(self, feature: FeaturePath) -> None:
        """acc has the feature's value."""
        p, ratio, name = self._p, self._ratio, feature.name
        cell, shift = ratio.cells[name], ratio.log_shifts[name]
        if power := self._powers.get(name):
            p.node = self._path.builder.nodes["ratio.veto"]
            with self._schedule.unless_muted():
                p.set(power, power, ACC)
        p.node = cell.log.node
        at_least(p, self._parameters[cell.floor.name])
        p.convert(ACC if shift else X, cell.log, p.log_of_acc(cell.floored, ratio.log_table, ratio.log_bits))
        p.node = ratio.level.node
        if shift:
            p.set(X, ACC, shift=-shift)
        p.set(self._level, Product(X, self._parameters[f"{name}.weight"]), self._level)

    def end_channel(self) -> None:
        p, ratio, schedule, channels = self._p, self._ratio, self._schedule, self._path.channels
        baseline = p.word("ratio.baseline", ratio.baseline.node.range << ratio.baseline_shift, channels)
        p.heading("The channel's level, against its baseline", ratio.level.node)
        with schedule.if_window_is_full():
            p.convert(ACC, ratio.level, self._level)
            p.set(self._level, 0)
            running = schedule.gather("ratio", ratio.block, channels)
            p.node = ratio.evidence.node
            if self._left_out:
                with p.when("==", schedule.counts), p.when("<>", ACC):
                    p.set(self._left_out, 1)
            with p.when(">", schedule.counts):
                if ratio.level_shift:
                    p.set(ACC, ACC, shift=-ratio.level_shift)
                p.set(self._evidence, ACC, -baseline, self._evidence)
            with schedule.renewal(running, ratio.block, (ratio.baseline.node,)):
                p.node = ratio.baseline.node
                p.set(X, ACC)
                product = Product(X, ratio.reciprocal.values[0])
                p.convert(ACC if ratio.baseline_shift else baseline, ratio.baseline, product)
                if ratio.baseline_shift:
                    p.set(baseline, ACC, shift=-ratio.baseline_shift)

    def detect(self, no_detection: Label) -> tuple[Word, ...]:
        """Gives the score, and goes on only with a detection. Returns any words that remember one."""
        p, ratio, has_learnt = self._p, self._ratio, self._schedule.has_learnt
        shift = self._path.timing.smoothing_shift
        p.node = ratio.evidence.node
        if self._left_out:
            with p.when(">", self._left_out):
                p.set(part := p.scratch(1, self._evidence.range), self._evidence, shift=DAMPING_SHIFT)
                p.set(self._evidence, self._evidence, -part)
                p.set(self._left_out, 0)
        p.set(self._evidence, self._evidence, self._parameters["bias"])
        if ratio.veto:
            self._veto(ratio.veto)
        p.convert(X, ratio.evidence, self._evidence)
        p.set(self._evidence, 0)

        p.node = self._path.score.node
        smoothed = p.word("smoothed", ratio.smoothed)
        p.jump(learning := Label(), "==", has_learnt)
        for is_learning in p.choose(learning):
            if is_learning:
                p.set(smoothed, Product(X, 1 << shift))
            else:
                p.set(leak := p.scratch(1, ratio.evidence.node.range), smoothed, shift=shift)
                p.set(smoothed, smoothed, X, -leak)
        p.convert((ACC, Output("score")), self._path.score, smoothed)

        p.node, detecting = self._path.builder.nodes["detection"], p.word("detecting", Interval(0, 1))
        p.jump(no_detection, "==", has_learnt)
        p.jump(under_way := Label(), ">", detecting)
        for is_under_way in p.choose(under_way):
            p.jump(no_detection, "<=", ACC, -self._parameters["release" if is_under_way else "threshold"])
        return (detecting,)

    def _veto(self, veto: VetoNodes) -> None:
        p, muscle, total = self._p, self._powers[MUSCLE], self._powers[TOTAL_POWER]
        share = veto.share.values[0]
        p.node = node = self._path.builder.nodes["ratio.veto"]
        allowed = p.scratch(1, rounded(total.range * share, veto.muscle_shift, Rounding.FLOOR))
        p.jump(no_veto := Label(), "==", self._schedule.has_learnt)
        p.set(X, total)
        p.set(allowed, Product(X, share), shift=veto.muscle_shift)
        p.set(ACC, muscle)
        go_unless_over(p, no_veto, allowed, veto.total_shift)
        for is_clear in p.choose(no_veto):
            p.show(node, not is_clear)
            if not is_clear:
                with p.when(">", self._evidence):
                    p.set(self._evidence, 0)
        p.set(muscle, 0)
        p.set(total, 0)
