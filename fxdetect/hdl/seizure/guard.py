"""The input: the clamp and, if the design has it, the guard."""

from fxdetect.datapath.nodes import Node
from fxdetect.fixed.interval import Interval
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, X
from fxdetect.seizure.integer.datapath import BAD, DataPath

# What `guard.motion` holds once a step has begun. Before its first sample it is 0.
_FLAT, _MOVED = 1, -1


def clamp(p: Program, node: Node) -> None:
    """Without a guard: from acc, which is the sample less the lowest count, to the count in x."""
    with p.when("<", ACC):
        p.set(ACC, 0)
    with p.when(">", ACC, node.bound.lo - node.bound.hi, to=ACC):
        p.set(ACC, 0)
    p.set(X, ACC, node.bound.hi, node=node)


class Guard:
    def __init__(self, p: Program, path: DataPath) -> None:
        assert path.guard
        self._p, self._path, self._limits, self._input = p, path, path.guard, path.builder.input
        timing, channels = path.timing, path.channels
        self._last = p.word("guard.last", self._input.range, channels)
        self._first = p.word("guard.first", self._input.range, channels)
        self._motion = p.word("guard.motion", Interval(_MOVED, _FLAT), channels)
        self._railed = p.word("guard.railed", Interval(0, 2 * timing.step), channels)
        self.settling = p.word("guard.settling", Interval(0, timing.settle_steps), channels)

    def watch(self) -> None:
        """From acc, which is the sample less the lower rail, to the count in x."""
        p, counts, (low, high), railed = self._p, self._input.bound, self._limits.rails, self._railed
        held = Label()
        with p.when("<=", ACC):
            with p.when("==", ACC, low - self._limits.blank):
                p.set(railed, self._path.timing.step)  # one blank makes the step as bad as all railed
                p.set(ACC, self._last, -high)
                p.go(held)
            p.set(railed, railed, 1)
            self._clamp("<", counts.lo - low)
        with p.when(">=", ACC, low - high, to=ACC):
            p.set(railed, railed, 1)
            self._clamp(">", counts.hi - high)
        p.place(held)
        p.set((X, self._last), ACC, high, node=self._input)

        p.node = self._path.builder.nodes[BAD]
        p.jump(done := Label(), "<", self._motion)
        with p.when("==", self._motion):
            p.set(self._first, X)
            p.set(self._motion, _FLAT)
        p.set(ACC, X, -self._first)
        p.jump(moved := Label(), ">", ACC, -self._limits.flat_counts)
        p.jump(done, ">=", ACC, self._limits.flat_counts)
        p.place(moved)
        p.set(self._motion, _MOVED)
        p.place(done)

    def end_step(self) -> None:
        p, timing, node = self._p, self._path.timing, self._path.builder.nodes[BAD]
        p.heading("The guard's verdict on this channel's step", node)
        p.jump(bad := Label(), ">", self._motion)
        p.jump(bad, ">", self._railed, -timing.most_railed)
        for is_bad in p.choose(bad):
            p.show(node, is_bad)
            if is_bad:
                p.set(self.settling, timing.settle_steps)
            else:
                with p.when(">", self.settling):
                    p.set(self.settling, self.settling, -1)
        p.set(self._motion, 0)
        p.set(self._railed, 0)

    def _clamp(self, beyond: str, end: int) -> None:
        """A converter whose range lacks 0 has a rail inside the clamp."""
        if end:
            with self._p.when(beyond, ACC, -end):
                self._p.set(ACC, end)
        else:
            self._p.set(ACC, 0)
