"""How the seizure detector's C gets from counts to step sums: its rates, and what runs at each."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from fxdetect.datapath.conversion import word_width
from fxdetect.firmware.emit.stages import Outlet, Pass, batch_frames, passes, signal_width
from fxdetect.fixed.interval import Interval
from fxdetect.seizure.integer.datapath import DataPath
from fxdetect.seizure.integer.feature_path import FeaturePath


@dataclass(frozen=True)
class _Sums:
    """A feature's band, if it has one, and the C words of its terms and their sums."""

    path: FeaturePath
    band: list[Pass]
    has_lanes: bool  # only some of the channels in use compute it

    @property
    def term_width(self) -> int:
        sums = self.path.sums
        return 32 if self.squares_unsigned or sums.split else word_width(sums.term.exact, sums.signal.range)

    @property
    def squares_unsigned(self) -> bool:
        """A square has no sign, so it may fill all 32 bits."""
        sums = self.path.sums
        fits = sums.term.exact.hi + sums.term.half < 1 << 32
        return sums.kind.name == "power" and fits and sums.term.only_shifts and sums.term.shift < 32

    @property
    def squares_in_quarters(self) -> bool:
        """A quarter of a square is a short product, so it may be two bits longer still."""
        sums = self.path.sums
        fits = sums.term.exact.hi + sums.term.half < 1 << 34
        return sums.kind.name == "power" and fits and sums.split > 0 and 3 <= sums.term.shift < 32

    @property
    def adds_half(self) -> bool:
        """Half an LSB can be added before a plain shift, which a multiply-accumulate does for nothing."""
        term = self.path.sums.term
        return (
            term.only_shifts
            and word_width(term.exact + Interval(0, term.half)) <= self.term_width == term.width
        )

    @property
    def sum_width(self) -> int:
        return 32 if self._sums.bits <= 32 else 64

    @property
    def stored_type(self) -> str:
        return "uint32_t" if self._sums.bits == 32 < self._sums.signed_bits else f"int{self.sum_width}_t"

    @property
    def _sums(self) -> Interval:
        return self.path.sums.inner | self.path.sums.edge


@dataclass(frozen=True)
class _Group:
    """Features of the band-passed signal that the same channels compute, and so share one loop."""

    name: str
    members: list[_Sums]

    @property
    def edge_terms(self) -> int:
        return max(member.path.sums.kind.edge_terms for member in self.members)


@dataclass(frozen=True)
class _Rate:
    """What takes the band-passed signal at one rate."""

    groups: list[_Group]
    bands: list[_Sums]
    halfband: Pass | None  # to the next


def sample_values(path: DataPath, batched: bool) -> dict[str, Any]:
    plain = [f for f in path.features if not f.sums.band]
    bands = [
        [f for f in path.features if f.sums.band and f.sums.depth == d]
        for d in range(len(path.halfbands) + 1)
    ]
    outlets = [
        Outlet.to(
            [*(f.sums.band[0] for f in own), *path.halfbands[depth : depth + 1]],
            samples=bool(plain) and not depth,
        )
        for depth, own in enumerate(bands)
    ]
    primed = path.front[-1].output.primed

    def sums_of(feature: FeaturePath) -> _Sums:
        band = passes(feature.sums.band, outlets[feature.sums.depth], primed, Outlet(), ("work", "work"))
        return _Sums(feature, band, feature.channels != path.channels)

    sums = {feature.name: sums_of(feature) for feature in path.features}
    groups = [
        _Group(f"terms_{number}", [sums[f.name] for f in plain if f.channels == channels])
        for number, channels in enumerate(dict.fromkeys(f.channels for f in plain), 1)
    ]
    halfbands = [
        passes([stage], Outlet(), primed, outlet)[0]
        for stage, outlet in zip(path.halfbands, outlets[1:], strict=True)
    ]
    from_input = Outlet.to(path.front[:1])
    return {
        "input_outlet": from_input,
        "front": passes(path.front, from_input, True, outlets[0]),
        "halfbands": halfbands,
        "rates": [
            _Rate([] if depth else groups, [sums[f.name] for f in own], halfband)
            for depth, (own, halfband) in enumerate(zip_longest(bands, halfbands))
        ],
        "sums_of": sums,
        "signal_width": signal_width(path.builder.input, path.stages),
        # With several rates, one function that holds every loop runs out of registers.
        "stages_apart": batched and any(stage.node.clock.period > 1 for stage in path.stages),
        "batch_frames": batch_frames(path.timing.step) if batched else 1,
    }
