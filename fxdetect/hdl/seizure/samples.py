"""The work of each frame: the filters, and each feature's term added to its sum."""

from collections.abc import Sequence
from typing import assert_never

from fxdetect.fixed.interval import Interval
from fxdetect.hdl.assembler import Program
from fxdetect.hdl.instructions import Label
from fxdetect.hdl.operands import ACC, Product, Register, Source, Term, Word, X
from fxdetect.hdl.seizure.filters import OTHER, Cascade
from fxdetect.hdl.seizure.guard import Guard, clamp
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath


class SampleRate:
    def __init__(self, p: Program, path: DataPath, guard: Guard | None) -> None:
        self._p, self._path, self._guard = p, path, guard
        self._started = p.word("started", Interval(0, 1))
        self._position = position = p.word("sample_in_step", Interval(0, path.timing.step))
        self._front = Cascade(p, path.front, path.channels, position)
        self._halfbands = [Cascade(p, [stage], path.channels, position) for stage in path.halfbands]
        self._bands = {f.name: Cascade(p, f.sums.band, f.channels, position) for f in path.features}
        self._direct = [feature for feature in path.features if not feature.sums.band]

        # The band-passed signal's past, for the terms that reach back.
        passed, reach = path.front[-1].node.range, {f.sums.kind.edge_terms: f for f in self._direct}
        self._last = p.word("bandpass.last", passed, path.channels) if any(reach) else None
        self._minus_older = (
            p.word("bandpass.minus_older", passed * -1, reach[2].channels) if 2 in reach else None
        )

        # Each feature's sum over the step so far, and that of the terms that straddled the step's start.
        self.sums: dict[str, tuple[Word, Word | None]] = {}
        for f in path.features:
            running = p.word(f"{f.name}.sum", f.sums.inner | f.sums.edge, f.channels)
            edge = p.word(f"{f.name}.edge_sum", f.sums.edge, f.channels) if f.window.edge else None
            self.sums[f.name] = running, edge

    def take_frame(self, next_frame: Label) -> None:
        """Goes on after this only if the frame ends a step."""
        p, path, node = self._p, self._path, self._path.builder.input
        with p.each_channel():
            p.heading("Each sample", node)
            p.set(ACC, Source.SAMPLE, -(path.guard.rails[0] if path.guard else node.bound.lo))
            with p.only_for("input", path.channels, range(p.channels)):
                if self._guard:
                    self._guard.watch()
                else:
                    clamp(p, node)
                p.heading("In the first frame: the count has been there for ever", node)
                with p.when("==", self._started):
                    self._prime()
                p.heading("The front filters")
                self._features(self._front.run(X, done := Label()), done)
                p.place(done)

        p.heading("The end of a frame")
        p.set(self._started, 1)
        p.set((ACC, self._position), self._position, 1)
        straddling = [feature for feature in self._direct if feature.sums.kind.edge_terms]
        assert len({f.sums.kind.edge_terms for f in straddling}) == len(straddling), "each ends its frame"
        for feature in straddling:
            p.node = (feature.window.edge or feature.window.step).node
            with p.when("==", ACC, -feature.sums.kind.edge_terms * feature.sums.signal.clock.period):
                self._set_edge_aside(feature)
                p.go(next_frame)
        p.node = None
        p.jump(next_frame, "<", ACC, -path.timing.step)
        p.set(self._position, 0)

    def _set_edge_aside(self, feature: FeaturePath) -> None:
        p, (running, edge) = self._p, self.sums[feature.name]
        with p.each_channel(), p.only_for(feature.name, feature.channels, range(p.channels)):
            if edge:
                p.set(edge, running)
            p.set(running, 0)

    def _bands_at(self, depth: int) -> Sequence[FeaturePath]:
        return [f for f in self._path.features if f.sums.band and f.sums.depth == depth]

    def _prime(self) -> None:
        """Leaves the count in x. Most filters block DC early, and what follows that starts from 0."""
        p, path = self._p, self._path
        count = p.scratch(1, path.builder.input.range) if path.front[0].output.primed else None
        if count:
            p.set(count, X)
        signal = self._front.prime(X)
        if signal and self._last:
            p.set(self._last, signal)
        if signal and self._minus_older:
            with p.only_for("older", self._minus_older.record.channels, path.channels):
                p.set(self._minus_older, Product(signal, -1))
        for depth in range(len(self._halfbands) + 1):
            if signal is None:
                break
            p.set(rest := p.scratch(2, path.feeding(depth)[-1].node.range), signal)
            for feature in self._bands_at(depth):
                with p.only_for(feature.name, feature.channels, path.channels):
                    self._bands[feature.name].prime(signal)
                p.set(signal, rest)
            signal = self._halfbands[depth].prime(signal) if self._halfbands[depth:] else None
        if count:
            p.set(X, count)

    def _features(self, signal: Register, no_output: Label) -> None:
        """`signal` has the band-pass's output."""
        p, path = self._p, self._path
        for feature in self._direct:
            p.heading(f"{feature.name}: the term", feature.sums.term.node)
            with p.only_for(feature.name, feature.channels, path.channels):
                self._term(feature, signal)
        for depth in range(len(self._halfbands) + 1):
            p.node, bands, deeper = (
                path.feeding(depth)[-1].node,
                self._bands_at(depth),
                self._halfbands[depth:],
            )
            # A band uses both registers, so what follows one takes the signal from the RAM.
            kept = None if depth else self._last
            if not kept and len(bands) + bool(deeper) > 1:
                kept = p.scratch(1, p.node.range)
            if kept:
                p.set(kept, signal)
            for feature in bands:
                p.heading(f"{feature.name}: the band and the term", feature.sums.band[0].node)
                with p.only_for(feature.name, feature.channels, path.channels):
                    if kept and feature is not bands[0]:
                        p.set(signal, kept)
                    self._term(feature, self._bands[feature.name].run(signal, no_output))
            if deeper:
                p.heading("Down to half the rate", path.halfbands[depth].node)
                if kept and bands:
                    p.set(signal, kept)
                signal = deeper[0].run(signal, no_output)

    def _term(self, feature: FeaturePath, signal: Register) -> None:
        p, kind, other = self._p, feature.sums.kind.name, OTHER[signal]
        p.node = feature.sums.term.node
        exact: list[Term] = [ACC]
        match kind:
            case "power":
                exact = [Product(signal, signal)]
            case "area":
                with p.when("<", signal, to=ACC):
                    p.set(ACC, Product(signal, -1))
            case "line_length":
                assert self._last
                with p.when("<", signal, -self._last, to=ACC):
                    p.set(ACC, Product(signal, -1), self._last)
            case "nonlinear_energy":
                assert self._last and self._minus_older
                p.set(other, self._last)
                p.set(ACC, Product(signal, self._minus_older))
                p.set(self._minus_older, Product(other, -1))
                exact = [ACC, Product(other, other)]
            case _:
                assert_never(kind)
        running, _ = self.sums[feature.name]
        p.convert(ACC, feature.sums.term, *exact)
        p.set(running, ACC, running)
