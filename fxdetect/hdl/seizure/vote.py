"""The vote: each cell's flag, its confirmation, and its baseline."""

from collections.abc import Mapping

from fxdetect.fixed.format import Rounding
from fxdetect.fixed.interval import Interval
from fxdetect.fixed.ranges import rounded
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, Output, Parameter, Product, Word, X
from fxdetect.hdl.seizure.steps import Schedule, at_least, go_unless_over
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath
from fxdetect.seizure.integer.vote_path import VotePath


class Vote:
    def __init__(
        self, p: Program, path: DataPath, schedule: Schedule, parameters: Mapping[str, Parameter]
    ) -> None:
        assert isinstance(path.decision, VotePath)
        self._p, self._path, self._vote = p, path, path.decision
        self._schedule, self._parameters = schedule, parameters
        self._votes = p.word("votes", path.score.exact)

    def add_cell(self, feature: FeaturePath) -> None:
        """acc has the feature's value."""
        p, name, cell = self._p, feature.name, self._vote.cells[feature.name]
        # An integer is over a number exactly when it is over that number's floor.
        kept = rounded(cell.limit.node.range, cell.value_shift, Rounding.FLOOR)
        limit = p.word(f"{name}.limit", kept, feature.channels)
        running = self._schedule.gather(name, cell.block, feature.channels)
        self._flag(feature, limit, cell.limit_shift)
        with self._schedule.renewal(running, cell.block, (cell.baseline.node, cell.limit.node)):
            p.node = cell.baseline.node
            at_least(p, self._parameters[cell.floor.name])
            p.convert(X, cell.baseline, ACC)
            product = Product(X, self._parameters[cell.factor.name])
            p.convert(ACC if cell.value_shift else limit, cell.limit, product)
            if cell.value_shift:
                p.set(limit, ACC, shift=cell.value_shift)

    def end_channel(self) -> None:
        """Each cell has voted already."""

    def detect(self, no_detection: Label) -> tuple[Word, ...]:
        """Gives the score, and goes on only with a detection. Returns any words that remember one."""
        p = self._p
        p.convert((ACC, Output("score")), self._path.score, self._votes)
        p.set(self._votes, 0)
        p.node = self._path.builder.nodes["detection"]
        p.jump(no_detection, "<=", ACC, -self._parameters["threshold"])
        return ()

    def _flag(self, feature: FeaturePath, limit: Word, limit_shift: int) -> None:
        p, name, n_below = self._p, feature.name, self._path.timing.n_below
        flag, confirmed = (self._path.builder.nodes[f"{name}.{part}"] for part in ("flag", "confirmed"))
        no_flag, unconfirmed, done = Label(), Label(), Label()
        run = gaps_left = None
        if self._vote.confirms:
            run = p.word(
                f"{name}.run", Interval(0, self._vote.confirm.range.hi + n_below + 1), feature.channels
            )
            gaps_left = (
                p.word(f"{name}.gaps_left", Interval(0, n_below), feature.channels) if n_below else None
            )

        p.heading(f"{name}: the flag and its run", flag)
        p.jump(no_flag, "==", self._schedule.counts)
        go_unless_over(p, no_flag, limit, limit_shift)
        p.show(flag, 1)
        p.node = confirmed
        if gaps_left:
            p.set(gaps_left, n_below)
        if run:
            p.set((ACC, run), run, 1)
            p.jump(unconfirmed, "<", ACC, -self._parameters["confirm"])
            p.set(run, self._parameters["confirm"])
        p.show(confirmed, 1)
        p.set(self._votes, self._votes, self._parameters[f"{name}.weight"])
        p.go(done)

        p.place(no_flag)
        p.show(flag, 0)
        p.node = confirmed
        if run and gaps_left:
            with p.when(">", gaps_left):
                p.set(gaps_left, gaps_left, -1)
                p.set(run, run, 1)
                p.go(unconfirmed)
        if run:
            p.set(run, 0)
        p.place(unconfirmed)
        p.show(confirmed, 0)
        p.place(done)
