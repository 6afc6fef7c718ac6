"""What a user may ask of the word-length search."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from fxdetect._util.docstrings import lists_fields
from fxdetect._util.schema import require_between, setting
from fxdetect.datapath.precision import Goals, Group, Precision
from fxdetect.errors import InputError, option
from fxdetect.fixed.format import MAX_BITS, Format, Overflow, Rounding

_WORD = re.compile(r"(?P<sign>[su])?(?P<bits>\d{1,3})(\.(?P<fraction>-?\d{1,3}))?")


@lists_fields
@dataclass(frozen=True, kw_only=True)
class SizingSettings:
    """What `size` saves, and the constraints that a design must meet."""

    cost: Literal["mcu", "asic", "ram"] = setting(
        "mcu",
        "What to save: a microcontroller's instructions and bytes (mcu), register and multiplier bits "
        "(asic), or the area of the generated Verilog, which has one RAM and one multiplier (ram).",
    )
    tolerance: float = setting(0.02, "How far features may be from the model's, as a share: 0.02 is 2 %.")
    ranges: Literal["proven", "observed"] = setting(
        "proven", "Size integer bits for every possible input, or for the recordings alone, with saturation."
    )
    guard_bits: int = setting(1, "Bits of room above the observed ranges.")
    level_range: float = setting(
        4.0, "The constraints also hold with the recordings this many times quieter and louder; 1 is off."
    )
    programmable: bool = setting(False, "Make hardware that can load other patients' parameters.")
    parameter_ranges: Mapping[str, tuple[float, float]] = setting(
        dict,
        "What such hardware must be able to load: floor (as amplitudes, in multiples of the model's), "
        "factor, weight, bias, threshold, or confirm and hold in seconds.",
    )
    prune: bool = setting(True, "Leave out what has no weight in the decision.")
    pin: Mapping[str, str | int] = setting(
        dict, "Fix a node: NODE=16, NODE=s16.2, or with rules, NODE=s16.2:floor:wrap."
    )
    max_accumulator: int | None = setting(None, "The most bits that any exact sum or product may need.")
    state_bits: int | None = setting(None, "Give every filter state this width, in bits.")
    coefficient_bits: int | None = setting(None, "Give every coefficient this width, in bits.")
    feature_bits: int | None = setting(None, "Give every feature and baseline this width, in bits.")
    accept: bool = setting(False, "Keep the design even if these widths break a constraint.")
    search_seed: int = setting(0, "Seed for the order in which nodes are tried.")

    def __post_init__(self) -> None:
        if self.cost not in ("mcu", "asic", "ram") or self.ranges not in ("proven", "observed"):
            raise InputError(
                f"{option('cost')} must be mcu, asic or ram, and {option('ranges')} proven or observed"
            )
        if not 1e-9 <= self.tolerance < 1:
            raise InputError(
                f"{option('tolerance')} is a share above 0 and below 1 (0.02 is 2 %), not {self.tolerance:g}"
            )
        limits = dict.fromkeys(
            ("max_accumulator", "state_bits", "coefficient_bits", "feature_bits"), (2, MAX_BITS)
        )
        for name, (low, high) in (limits | {"guard_bits": (0, 32), "search_seed": (0, 2**32 - 1)}).items():
            require_between(name, getattr(self, name), low, high)
        require_between("level_range", self.level_range, 1, 1024)
        if self.parameter_ranges and not self.programmable:
            raise InputError(f"{option('parameter_ranges')} needs {option('programmable', True)}")
        for name in self.pin:
            self.pinned(name, Rounding.NEAREST)

    @property
    def goals(self) -> Goals:
        return Goals(
            tolerance=self.tolerance,
            ranges=self.ranges,
            guard_bits=self.guard_bits,
            prune=self.prune,
            level_range=self.level_range,
            parameter_ranges=self.parameter_ranges if self.programmable else None,
        )

    @property
    def group_bits(self) -> dict[Group, int]:
        asked: dict[Group, int | None] = {
            "state": self.state_bits,
            "coefficient": self.coefficient_bits,
            "feature": self.feature_bits,
        }
        return {group: bits for group, bits in asked.items() if bits is not None}

    def pinned(self, name: str, rounding: Rounding) -> Precision:
        """The pin on that node. It has `rounding` unless it names its own."""
        word, *rules = str(self.pin[name]).lower().replace("-", "_").replace("._", ".-").strip().split(":")
        found = _WORD.fullmatch(word)
        if not found or not set(rules) <= {*Rounding, *Overflow}:
            raise InputError(
                f"the pin {name}={self.pin[name]} cannot be read; give bits (16) or a format (s16.2), "
                f"then after colons any of {', '.join([*Rounding, *Overflow])}"
            )
        signed = None if found["sign"] is None else found["sign"] == "s"
        fraction = None if found["fraction"] is None else int(found["fraction"])
        try:
            Format(bits=int(found["bits"]), fraction=fraction or 0, signed=bool(signed))
        except InputError as error:
            raise InputError(f"the pin on {name}: {error}") from None
        pin = Precision(
            bits=int(found["bits"]), rounding=rounding, fraction=fraction, signed=signed, shrinks=False
        )
        for rule in rules:
            pin = (
                replace(pin, overflow=Overflow(rule))
                if rule in set(Overflow)
                else replace(pin, rounding=Rounding(rule))
            )
        return pin
