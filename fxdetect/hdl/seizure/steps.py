"""What both decisions do at the end of a step: windows, blocks, and which channels count."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from fxdetect.datapath.conversion import Conversion
from fxdetect.datapath.nodes import Node
from fxdetect.fixed.interval import ZERO, Interval
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, Output, Parameter, Term, Word
from fxdetect.hdl.seizure.guard import Guard
from fxdetect.seizure.integer.datapath import MUTED, DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath

_FLAG = Interval(0, 1)
# What `block_ends` holds as a block ends. In other steps it is 0.
_WHOLE, _SHORT = 1, -1


def window_total(p: Program, feature: FeaturePath, running: Word, edge: Word | None, steps: int) -> Term:
    """Returns where the exact sum of the window that ends now is. Word n of `partial` has n + 1 steps."""
    window = feature.window
    inner: Term = ACC
    p.convert(
        ACC if window.step_shift or not edge else p.scratch(1, window.step.node.range), window.step, running
    )
    if edge and window.edge:
        inner = p.scratch(1, window.step.node.range << window.step_shift)
        if window.step_shift:
            p.set(inner, ACC, shift=-window.step_shift)
        p.convert(ACC, window.edge, edge)
        if window.edge_shift:
            p.set(ACC, ACC, shift=-window.edge_shift)
        p.set(ACC, ACC, inner)
    p.node = feature.value
    if steps == 1:
        p.set(running, 0)
        return ACC
    partial = p.word(f"{feature.name}.partial", window.partial, feature.channels, count=steps - 1)
    p.set(total := p.scratch(2, window.value.exact), ACC, partial[steps - 2])
    p.move_up(partial, ACC)
    p.set(partial[0], inner)
    p.set(running, 0)
    return total


class Schedule:
    """Without a guard all channels do the same. With one, some words are set anew for each channel."""

    def __init__(self, p: Program, path: DataPath, guard: Guard | None) -> None:
        self._p, self._path, self._guard, timing = p, path, guard, path.timing
        self._steps_seen = p.word("steps_seen", Interval(0, timing.window_steps))
        self._step_in_block = p.word("step_in_block", Interval(0, timing.block_steps))
        self._block_ends = p.word("block_ends", Interval(_SHORT, _WHOLE))
        self.has_learnt = self.counts = self._has_baseline = p.word("has_learnt", _FLAG)
        if guard:
            self._has_baseline = p.word("has_baseline", _FLAG, path.channels)
            self._gathered = p.word("gathered", Interval(0, timing.block_steps), path.channels)
            self.counts, self._gathers = p.word("counts", _FLAG), p.word("gathers", _FLAG)
            self._muted_channels = p.word("muted_channels", Interval(0, len(path.channels)))

    def start_step(self) -> None:
        p, timing = self._p, self._path.timing
        with p.when("<", self._steps_seen, -timing.window_steps):
            p.set(self._steps_seen, self._steps_seen, 1)
        with self.if_window_is_full():
            p.set((ACC, self._step_in_block), self._step_in_block, 1)
            with p.when("==", ACC, -timing.block_steps):
                p.set(self._step_in_block, 0)
                p.set(self._block_ends, _WHOLE)

    def if_window_is_full(self) -> AbstractContextManager[None]:
        steps = self._path.timing.window_steps
        return self._p.when(">=", self._steps_seen, -steps) if steps > 1 else nullcontext()

    def unless_window_is_full_go(self, label: Label) -> None:
        self._p.jump(label, "<", self._steps_seen, -self._path.timing.window_steps)

    def unless_muted(self) -> AbstractContextManager[None]:
        return self._p.when("==", self._guard.settling) if self._guard else nullcontext()

    def start_channel(self) -> None:
        if not self._guard:
            return
        p, node, block_steps = self._p, self._path.builder.nodes[MUTED], self._path.timing.block_steps
        self._guard.end_step()
        p.node = node
        with self.if_window_is_full():
            p.set(self._gathers, 0)
            p.jump(muted := Label(), ">", self._guard.settling)
            for is_muted in p.choose(muted):
                p.show(node, is_muted)
                p.set(self.counts, 0 if is_muted else self._has_baseline)
                if is_muted:
                    p.set(self._muted_channels, self._muted_channels, 1)
                    continue
                with p.when("<", self._gathered, -block_steps):
                    p.set(self._gathered, self._gathered, 1)
                    p.set(self._gathers, 1)
            with p.when(">", self._has_baseline):
                p.set(self.has_learnt, 1)
            with p.when("<>", self._block_ends):
                p.jump(short := Label(), "<", self._gathered, -block_steps)
                for is_short in p.choose(short):
                    p.set(self._block_ends, _SHORT if is_short else _WHOLE)

    def end_channel(self) -> None:
        if self._guard:
            self._p.heading("A channel with a whole block now has a baseline")
            with self._p.when(">", self._block_ends):
                self._p.set(self._gathered, 0)
                self._p.set(self._has_baseline, 1)

    def report(self) -> None:
        """The guard's fields of the result."""
        if self._guard:
            p, nodes = self._p, self._path.builder.nodes
            p.set(Output("learning"), 1, -self.has_learnt, node=nodes["learning"])
            p.set(Output("bad_channels"), self._muted_channels, node=nodes["bad_channels"])
            p.set(self._muted_channels, 0)

    def end_step(self) -> None:
        p = self._p
        p.node = None
        if not self._guard:
            with p.when(">", self._block_ends):
                p.set(self.has_learnt, 1)
        p.set(self._block_ends, 0)

    def gather(self, name: str, block: Conversion, channels: tuple[int, ...]) -> Word:
        """Add acc to the block. Returns the block's running sum."""
        p = self._p
        running, p.node = p.word(f"{name}.block_sum", block.exact, channels), block.node
        with p.when(">", self._gathers) if self._guard else nullcontext():
            p.set(running, running, ACC)
        return running

    @contextmanager
    def renewal(self, running: Word, block: Conversion, later: Sequence[Node]) -> Iterator[None]:
        """The steps inside run as a whole block ends, with the sum of the oldest blocks in acc.

        They give the `later` nodes their values. After a block that is not whole, those read 0.
        """
        p, timing, node = self._p, self._path.timing, block.node
        p.heading(f"{node.name}: the end of a block", node)
        p.jump(done := Label(), "==", self._block_ends)
        if self._guard:
            with p.when("<", self._block_ends):
                for each in (node, *later):
                    p.show(each, 0)
                p.go(done)
        if timing.kept_blocks == 1:
            p.convert(ACC, block, running)
        else:
            # Word 0 is the newest. The oldest is summed before the move that drops it.
            count, newest = timing.kept_blocks - 1, p.scratch(1, node.range)
            kept = p.word(node.name, node.range | ZERO, running.record.channels, count=count)
            p.convert((ACC, newest), block, running)
            with p.when("==", self._has_baseline), p.each_index(count):
                p.set(kept.at_index(), ACC)
            summed = min(timing.baseline_blocks, count)
            p.add_up(kept, count - summed, summed, *[ACC] * (timing.baseline_blocks > count))
            p.move_up(kept)
            p.set(kept[0], newest)
        p.set(running, 0)
        yield
        p.place(done)


def at_least(p: Program, floor: Parameter) -> None:
    """acc takes the floor, if that is higher."""
    with p.when("<", ACC, -floor):
        p.set(ACC, floor)


def go_unless_over(p: Program, label: Label, limit: Word, limit_shift: int) -> None:
    """Unless acc > limit << limit_shift. Shifting acc down instead needs no wider word."""
    if limit_shift:
        p.set(ACC, ACC, -1, shift=limit_shift)
    p.jump(label, "<" if limit_shift else "<=", ACC, -limit)
