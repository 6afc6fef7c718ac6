"""What the report claims. Each claim rests on a result that was handed in, and on nothing else."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from fxdetect._util.wording import counted

if TYPE_CHECKING:
    from fxdetect.firmware.emit.range_check import RangeCheck
    from fxdetect.sizing.result import Sizing
    from fxdetect.verification.results import Verification

State = Literal["passed", "open", "failed"]


@dataclass(frozen=True)
class Finding:
    topic: str
    state: State
    headline: str
    detail: str


@dataclass(frozen=True)
class Verdict:
    state: State
    headline: str
    findings: tuple[Finding, ...]


def verdict_of(
    sizing: "Sizing | None", verification: "Verification | None", ranges: "RangeCheck | None" = None
) -> Verdict:
    if sizing is None and verification is None:
        absent = Finding("Firmware", "open", "none", "This report covers no fixed-point design and no C.")
        return Verdict("open", "A floating-point model only", (absent,))
    firmware, overflow = _firmware(sizing, verification), _overflow(sizing, ranges)
    findings = (firmware, overflow, *([_constraints(sizing)] if sizing else []))
    if failed := [finding for finding in findings if finding.state == "failed"]:
        return Verdict("failed", f"Failed: {'; '.join(finding.headline for finding in failed)}", findings)
    first, second = sorted((firmware, overflow), key=lambda finding: finding.state != "passed")
    headline = f"{first.headline}, {'and' if first.state == second.state else 'but'} {second.headline}"
    return Verdict(second.state, headline[0].upper() + headline[1:], findings)


def key_figures(sizing: "Sizing | None", verification: "Verification | None") -> list[tuple[str, str]]:
    """Numbers, each with what it counts."""
    figures = []
    if sizing:
        bits, uniform = sizing.design.register_bits, sizing.uniform_register_bits
        beside = f"; the best uniform design needs {uniform:,}" if uniform else ""
        if sizing.settings.cost == "mcu":
            beside = ", sized for a microcontroller's words"
        elif sizing.settings.cost == "ram":
            beside = ", sized for one RAM and one multiplier"
        figures.append((f"{bits:,}", f"register bits{beside}"))
    if verification and _firmware(sizing, verification).state == "passed":
        costs = {name: target.cost for name, target in verification.targets.items() if target.cost}
        for name, cost in costs.items():
            unit = "channel-sample" if cost.unit == "sample" else cost.unit
            memory = f"{cost.flash_bytes:,} B flash, {cost.ram_bytes:,} B RAM"
            figures.append((f"{cost.instructions:,.0f}", f"instructions a {unit}\non {name}\n{memory}"))
        for size in filter(None, (target.hardware for target in verification.targets.values())):
            area = f"{size.ice40_luts:,} iCE40 LUTs, {size.ram_bits:,} RAM bits"
            figures.append((f"{size.clocks_per_sample:,.0f}", f"clocks a channel-sample\nin Verilog\n{area}"))
    return figures


def _firmware(sizing: "Sizing | None", verification: "Verification | None") -> Finding:
    if verification is None:
        return Finding("Firmware", "open", "not verified", "No firmware was compared with the golden model.")
    if sizing and verification.design_id != sizing.design.id:
        detail = f"It was of design 0x{verification.design_id:08X}, and this is 0x{sizing.design.id:08X}."
        return Finding("Firmware", "failed", "the verification is of another design", detail)
    if not verification.passed:
        failed = [name for name, target in verification.targets.items() if not target.passed]
        if not failed:
            return Finding("Firmware", "failed", "the firmware ran on no target", "Nothing was compared.")
        headline = f"the firmware did not pass on {', '.join(failed)}"
        return Finding("Firmware", "failed", headline, _sentence(verification.summary()))
    everything = all(
        target.state_compared and not target.unseen_nodes for target in verification.targets.values()
    )
    headline = "verified bit for bit" if everything else "verified on the nodes that could be seen"
    return Finding("Firmware", "passed", headline, _sentence(verification.summary()))


def _overflow(sizing: "Sizing | None", ranges: "RangeCheck | None") -> Finding:
    if sizing is None:
        return Finding("Overflow", "open", "not checked for overflow", "This report covers no sizing.")
    design = sizing.design
    nodes, seen = design.nodes, sum(observation.overflows for observation in sizing.observations.values())
    if not design.proven:
        unproven = sum(not node.proven for node in nodes.values())
        detail = (
            f"Some input may overflow {unproven} of the {len(nodes)} nodes, which then saturate or wrap as "
            f"the node table says. On the recordings, {counted(seen, 'value')} overflowed."
        )
        return Finding("Overflow", "open", "not proven free of overflow", detail)
    if seen:
        detail = f"On the recordings, {counted(seen, 'value')} overflowed, which the ranges rule out."
        return Finding("Overflow", "failed", "a node left its range", detail)
    if ranges and ranges.status == 1:
        detail = f"In exact arithmetic, {ranges.verdict}."
        return Finding("Overflow", "failed", "the proof of the ranges is wrong", detail)
    detail = (
        f"No input of any length can overflow any of the {len(nodes)} nodes. "
        f"Samples are clamped to {design.acquisition.adc_min} to {design.acquisition.adc_max} counts."
    )
    return Finding("Overflow", "passed", "proven free of overflow", detail)


def _constraints(sizing: "Sizing") -> Finding:
    if failures := sizing.assessment.failures:
        first = failures[0]
        detail = f"Node {first.node} fails the {first.constraint} check: {first.finding}."
        more = f" {counted(len(failures) - 1, 'more check')} failed." if len(failures) > 1 else ""
        return Finding("Precision", "failed", "the design breaks a constraint", detail + more)
    names = dict.fromkeys(check.constraint for check in sizing.assessment.checks)
    detail = f"Against the floating-point model, on the recordings given: {', '.join(names)}."
    return Finding("Precision", "passed", "every constraint met", detail)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}." if text.startswith("the ") else f"{text}."
