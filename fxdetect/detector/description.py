"""What a model or a design is, for a person."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fxdetect._util.schema import to_plain
from fxdetect._util.tables import Table
from fxdetect._util.wording import counted
from fxdetect.datapath.nodes import Register
from fxdetect.detector.base import Design, Model, as_model

_USES = {
    "parameters": r"\.parameter$",
    "the guard": r"^guard\.",
    "filters": r"\.s\d+(\.remainder|\.ahead)?$|^(input|limiter)$",
    "sums over a step": r"\.(sum|edge)$",
    "the window's steps": r"\.partial$",
    "the window's samples": r"\.ring$",
    "the baseline's blocks": r"\.block(_sum)?$",
    "limits, baselines and runs": r"\.(limit|baseline|run|gap)$",
}


@dataclass(frozen=True, eq=False)
class DetectorDescription:
    """`brief` leaves out all but what training chose."""

    detector: Model | Design
    path: Path
    brief: bool = False

    def summary(self) -> str:
        detector, acquisition = self.detector, self.detector.acquisition
        count, role = len(acquisition.channels), "design" if isinstance(detector, Design) else "model"
        channels = f"{counted(count, 'channel')} at {acquisition.fs:g} Hz"
        text = f"{self.path}: {detector.kind} {role} for {channels}"
        if isinstance(detector, Design):
            proof = "proven" if detector.proven else "NOT proven"
            text += f"; {detector.register_bits:,} register bits, {proof} free of overflow"
        return text

    def to_dict(self) -> dict[str, Any]:
        detector, model = self.detector, to_plain(self._model)
        plain = {
            "file": str(self.path),
            "detector": detector.kind,
            **model["acquisition"],
            "settings": model["settings"],
        }
        plain |= self._trained
        if isinstance(detector, Design):
            plain |= {
                "design": f"0x{detector.id:08X}",
                "proven": detector.proven,
                "register_bits": detector.register_bits,
            }
            plain["registers"] = {r.name: {"bits": r.bits, "words": r.count} for r in detector.registers()}
            plain["formats"] = {name: str(node.format) for name, node in detector.nodes.items()}
        return plain

    def tables(self) -> Sequence[Table]:
        trained = _pairs("Chosen by training", self._trained)
        if self.brief:
            return [trained]
        channels = tuple(
            (c.name, f"{c.step:.6g} {c.unit}", f"{c.adc_min} to {c.adc_max}")
            for c in self._model.acquisition.channels
        )
        tables = [Table("Channels", ("name", "one count", "ADC range"), channels)]
        tables += [_pairs("Settings", self.to_dict()["settings"]), trained]
        if isinstance(self.detector, Design):
            rows = tuple(
                (name, str(node.format), str(node.range), "yes" if node.proven else "NO", node.description)
                for name, node in self.detector.nodes.items()
            )
            tables.append(Table("Nodes", ("node", "format", "range", "proven", "what it is"), rows))
            tables.append(_register_table(self.detector))
        return tables

    @property
    def _model(self) -> Model:
        return as_model(self.detector)

    @property
    def _trained(self) -> dict[str, Any]:
        """The model's single values and names; its arrays are for the file."""
        found: dict[str, Any] = {}
        for name, value in to_plain(self._model).items():
            if name not in ("acquisition", "settings"):
                found |= value if isinstance(value, dict) else {name: value}
        return {name: value for name, value in found.items() if _is_brief(value)}


def _register_table(design: Design) -> Table:
    """Registers are grouped by the last part of their names, which says what they are for."""
    groups: dict[str, list[Register]] = {}
    for register in design.registers():
        use = next(
            (use for use, names in _USES.items() if re.search(names, register.name)), "counters and the rest"
        )
        groups.setdefault(use, []).append(register)
    bits = {use: sum(r.bits * r.count for r in some) for use, some in groups.items()}
    rows = tuple(
        (
            use,
            f"{bits[use]:,}",
            f"{bits[use] / design.register_bits:.0%}",
            f"{sum(r.count for r in groups[use]):,}",
            "{0.bits} ({0.name})".format(max(groups[use], key=lambda register: register.bits)),
        )
        for use in sorted(bits, key=lambda use: -bits[use])
    )
    return Table("Where the register bits go", ("for", "bits", "share", "words", "widest word"), rows)


def _is_brief(value: Any) -> bool:
    return (
        all(isinstance(item, str) for item in value)
        if isinstance(value, list)
        else not isinstance(value, dict)
    )


def _pairs(title: str, values: dict[str, Any]) -> Table:
    return Table(
        title,
        ("", ""),
        tuple((name, _shown(value)) for name, value in values.items() if value not in (None, [], {})),
    )


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name} {_shown(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
