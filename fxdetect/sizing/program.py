"""Another patient's parameters, or a clinician's change, in hardware that exists."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fxdetect._util.output import StrPath, replacing
from fxdetect._util.schema import settings_with
from fxdetect._util.tables import Table
from fxdetect.datapath.parameters import BLOCK_HEADING
from fxdetect.datapath.precision import Assessment, Goals
from fxdetect.detector.base import Design, Model, as_design, as_model, not_programmable
from fxdetect.errors import CheckError, InputError, note
from fxdetect.registry import detector_named
from fxdetect.signals.recording import Recording, as_recordings
from fxdetect.sizing.settings import SizingSettings


@dataclass(frozen=True, kw_only=True, eq=False)
class Programming:
    """What `program` made."""

    design: Design = field(repr=False)
    assessment: Assessment = field(repr=False)
    recordings: int  # how many it was checked on

    def save(self, path: StrPath) -> None:
        """Write the design, and beside it the parameter block as NAME.bin and as C in NAME.h."""
        binary, header = beside(Path(path))
        with replacing(path) as design, replacing(binary) as block, replacing(header) as text:
            self.design.save(design)
            block.write_bytes(self.design.parameter_block())
            text.write_text(self._initialiser(header.stem), encoding="ascii", newline="\n")

    def summary(self) -> str:
        checked = (
            f"{self.assessment.error:.2%} from the model"
            if self.recordings
            else "not checked on any recording"
        )
        size = len(self.design.parameter_block())
        return f"{size} bytes of parameters fit the hardware 0x{self.design.hardware_id:08X}, {checked}"

    def tables(self) -> Sequence[Table]:
        return [self.assessment.table()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": True,
            "design": f"0x{self.design.id:08X}",
            "hardware": f"0x{self.design.hardware_id:08X}",
            "block_bytes": len(self.design.parameter_block()),
            "recordings": self.recordings,
            **self.assessment.to_dict(),
        }

    def _initialiser(self, stem: str) -> str:
        name = re.sub(r"\W+", "_", stem, flags=re.ASCII).strip("_")[:24]
        values = ", ".join(f"0x{byte:02X}" for byte in self.design.parameter_block())
        return (
            f"{BLOCK_HEADING} design 0x{self.design.id:08X}, for the hardware "
            f"0x{self.design.hardware_id:08X}. */\n#include <stdint.h>\n\n"
            f"static const uint8_t {'_'.join(filter(None, ['parameters', name]))}[] = {{\n"
            f"{textwrap.indent(textwrap.fill(values, 96), '    ')}\n}};\n"
        )


def beside(design: Path) -> tuple[Path, Path]:
    """The two files that go with a patient's design."""
    if design.suffix.lower() in (".bin", ".h"):
        raise InputError(f"{design}: is the name of a file that goes beside the design; end it in .json")
    return design.with_suffix(".bin"), design.with_suffix(".h")


def program(
    design: Design,
    model: Model | Design | None = None,
    recordings: Recording | Sequence[Recording] = (),
    *,
    threshold: float | None = None,
    confirm_s: float | None = None,
    hold_s: float | None = None,
    tolerance: float | None = None,
    level_range: float | None = None,
) -> Programming:
    """Fit a model's parameters to the hardware of a programmable design.

    Args:
        design: From `size` with `programmable=True`, or from this function.
        model: The patient's model, or a design that holds it. By default, the one in `design`.
        recordings: The recordings on which the result must meet the constraints of sizing.
        threshold: A new threshold for the score.
        confirm_s: A new confirmation time, in seconds.
        hold_s: A new shortest time between alarms, in seconds.
        tolerance: As for `size`, a share. By default, what the hardware was sized for.
        level_range: As for `size`, a factor. By default, what the hardware was sized for.

    Returns an object with the new `.design`, and `.save(path)`, which also writes the parameter block. Raises
    CheckError, naming the cause, if the model does not fit the hardware, and InputError if the design is not
    programmable or a recording does not suit it.
    """
    detector, recordings = detector_named(as_design(design).kind), as_recordings(recordings, optional=True)
    if not (detector.program and design.sized_for):
        raise not_programmable()
    model = as_model(design if model is None else model)
    if model.kind != design.kind:
        raise CheckError(f"the model does not fit the hardware: it is {model.kind}, not {design.kind}")
    changes = {"threshold": threshold, "confirm_s": confirm_s, "hold_s": hold_s}
    asked = {"tolerance": tolerance, "level_range": level_range}
    settings = settings_with(SizingSettings(), vars(design.sized_for) | _given(asked))
    fitted = detector.program(design, model, _given(changes))

    assert detector.problem
    goals = Goals(tolerance=settings.tolerance, level_range=settings.level_range, prune=False)
    assessment = detector.problem(fitted.model, recordings, goals).assess(fitted, complete=True)
    if failures := assessment.failures:
        more = f", and so do {len(failures) - 1} more checks" * (len(failures) > 1)
        raise CheckError(f"the model does not fit the hardware: {max(failures, key=lambda c: c.load)}{more}")
    if not recordings and model is not design.model:
        note("no recording was given, so the precision at this patient's level is not checked")
    return Programming(design=fitted, assessment=assessment, recordings=len(recordings))


def _given(values: dict[str, float | None]) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}
