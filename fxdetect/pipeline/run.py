"""The whole path: train, size, generate, verify and report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fxdetect._util.output import StrPath, refuse_to_lose_edits, write_folder
from fxdetect._util.progress import progress
from fxdetect._util.tables import Evaluation, Table
from fxdetect.api import evaluate, train
from fxdetect.back_ends import split_targets, verify
from fxdetect.detector.base import Design, Model
from fxdetect.errors import InputError, option, warn
from fxdetect.firmware.emit import range_check
from fxdetect.firmware.emit.generation import (
    DEFAULT_PREFIX,
    Calls,
    check_calls,
    check_prefix,
    firmware_files,
    firmware_names,
)
from fxdetect.firmware.run.verifier import choose_compilers
from fxdetect.hdl.generation import verilog_files, verilog_names
from fxdetect.pipeline import evidence
from fxdetect.registry import DEFAULT_KIND, detector_named
from fxdetect.signals.recording import Recording, as_recordings
from fxdetect.sizing.result import Sizing
from fxdetect.sizing.run import size
from fxdetect.sizing.settings import SizingSettings
from fxdetect.verification.results import Verification
from fxdetect.views.report import write_report

_FILES = ("model.json", "design.json", "nodes.csv", "report.html", evidence.NAME)


@dataclass(frozen=True, kw_only=True, eq=False)
class Build:
    """What `build` made. A detector that is float only has no sizing and no verification."""

    folder: Path
    model: Model = field(repr=False)
    # First "test" or "held out", if there is either. Then "model" and "design", on the training data.
    evaluations: Mapping[str, Evaluation] = field(repr=False)
    sizing: Sizing | None
    verification: Verification | None = field(repr=False)
    ranges: range_check.RangeCheck | None = None  # the exact check, of a seizure design

    @property
    def design(self) -> Design | None:
        return self.sizing.design if self.sizing else None

    @property
    def passed(self) -> bool:
        return self.failure is None

    @property
    def failure(self) -> str | None:
        if self.verification and not self.verification.passed:
            return self.verification.summary()
        # A design that was sized on observed ranges claims no proof, so there is none to refute.
        if self.design and self.design.proven and self.ranges and self.ranges.status == 1:
            return f"the proof of the design's ranges is wrong: {self.ranges.summary()}"
        return None

    def to_dict(self) -> dict[str, Any]:
        parts = {**self.evaluations, "size": self.sizing, "ranges": self.ranges, "verify": self.verification}
        return {"passed": self.passed, "folder": str(self.folder)} | {
            k.replace(" ", "_"): v.to_dict() for k, v in parts.items() if v
        }

    def tables(self) -> Sequence[Table]:
        if not self.verification:
            return []
        if not self.passed:
            return self.verification.tables()
        costs, hardware = self.verification.cost_table(), self.verification.hardware_table()
        return [costs, hardware] if hardware.rows else [costs]

    def summary(self) -> str:
        parts = {
            **self.evaluations,
            "sizing": self.sizing,
            "ranges": self.ranges,
            "firmware": self.verification,
        }
        lines = [f"{name + ':':<10}{part.summary()}" for name, part in parts.items() if part]
        lines.append(f"{'report:':<10}{self.folder / 'report.html'}")
        seen = " and ".join(name for name in ("model", "design") if name in self.evaluations)
        caution = f"The figures for the {seen} are from the training data, which flatters"
        remedy = "" if "test" in self.evaluations else f"; {option('test')} takes unseen recordings"
        return "\n".join([*lines, f"{caution}{remedy}."])


def build(
    recordings: Recording | Sequence[Recording],
    folder: StrPath,
    detector: str = DEFAULT_KIND,
    settings: Any = None,
    *,
    test: Recording | Sequence[Recording] = (),
    sizing: SizingSettings | None = None,
    targets: Sequence[str] = ("all",),
    cc: str | None = None,
    prefix: str = DEFAULT_PREFIX,
    calls: Calls = "step",
    force: bool = False,
) -> Build:
    """Train, size, generate, verify and report, in one call. Nothing is written until all is done.

    Args:
        recordings: One `Recording` or several, with their labelled events.
        folder: Where to leave model.json, design.json, nodes.csv, firmware/, report.html and evidence.json.
        detector: The kind of detector, as for `train`. One that is float only leaves a model and a report.
        settings: That detector's settings, as for `train`.
        test: Labelled recordings that serve only to judge the result. Without any, a seizure detector gets
            a held-out estimate by cross-validation, if there are two seizures or more.
        sizing: A `sizing.SizingSettings`, as for `size`.
        targets: Where to run the firmware, as for `verify`. `verilog` adds that target to the others, or
            to all, and the folder verilog/.
        cc: The command of your own C compiler, as for `verify`.
        prefix: What every C name starts with.
        calls: What the C is made cheapest for, as for `generate`.
        force: Replace files that were edited, or that fxdetect did not write.

    Returns a result with `.model`, `.design`, `.evaluations`, `.sizing`, `.verification` and `.passed`. A
    mismatch does not raise: look at `passed`. Raises InputError for input that cannot be used or edits that
    would be lost, and CheckError if no design meets the constraints.
    """
    recordings, folder = as_recordings(recordings), Path(folder)
    test, kind = as_recordings(test, optional=True), detector_named(detector)
    has_firmware = kind.design is not None
    # Whatever can be refused is refused before the long work.
    _require_unseen(test, recordings)
    refuse_to_lose_edits(folder, () if force else _FILES)
    for_c, with_verilog = split_targets(detector, targets)
    if with_verilog:
        refuse_to_lose_edits(folder / "verilog", () if force else verilog_names(prefix))
        for_c = for_c or ["all"]
        targets = [*for_c, "verilog"]
    if has_firmware:
        refuse_to_lose_edits(
            folder / "firmware", () if force else (*firmware_names(prefix), *range_check.FILES)
        )
        choose_compilers(for_c, cc)
        check_prefix(prefix)
        check_calls(calls)

    model = train(recordings, detector, settings)
    evaluations: dict[str, Evaluation] = {}
    if test:
        evaluations["test"] = evaluate(model, test)
    elif estimate := kind.held_out(model, recordings):
        evaluations["held out"] = estimate
    evaluations["model"] = evaluate(model, recordings)
    sized = ranges = verification = None
    if has_firmware:
        sized = size(model, recordings, sizing)
        if test:
            evaluations["test"] = evaluate(sized.design, test)
        evaluations["design"] = evaluate(sized.design, recordings)
        with progress("checking the ranges"):
            ranges = range_check.run_range_check(sized.design)
        if ranges and ranges.status > 1:
            warn(f"the ranges rest on the proof in floating point alone, since the design {ranges.verdict}")
        verification = verify(sized.design, recordings, targets=targets, cc=cc, prefix=prefix, calls=calls)

    made = Build(
        folder=folder,
        model=model,
        evaluations=evaluations,
        sizing=sized,
        verification=verification,
        ranges=ranges,
    )
    sources = {"firmware": firmware_files(sized.design, prefix, calls)} if sized else {}
    if sized and with_verilog:
        sources["verilog"] = verilog_files(sized.design, prefix)
    _write(made, sources, recordings, test, force)
    return made


def _write(
    made: Build,
    sources: Mapping[str, Mapping[str, str]],
    recordings: Sequence[Recording],
    test: Sequence[Recording],
    force: bool,
) -> None:
    """`sources` has the generated files of each subfolder."""
    with TemporaryDirectory(prefix="fxdetect-") as name:
        staged = Path(name)
        made.model.save(staged / "model.json")
        if made.sizing:
            made.sizing.design.save(staged / "design.json")
            made.sizing.save_nodes(staged / "nodes.csv")
        write_report(
            staged / "report.html",
            model=made.model,
            recordings=recordings,
            evaluations=made.evaluations,
            sizing=made.sizing,
            verification=made.verification,
            ranges=made.ranges,
        )
        files = {path.name: path.read_text(encoding="utf-8") for path in staged.iterdir()}
    below = {f"{part}/{name}": text for part, texts in sources.items() for name, text in texts.items()}
    files[evidence.NAME] = evidence.evidence_text(
        recordings, test, files | below, made.sizing, made.ranges, made.verification, made.failure
    )
    for part, texts in sources.items():
        write_folder(made.folder / part, texts, force=force)
    write_folder(made.folder, files, force=force)
    for name in (*_FILES, "firmware", "verilog"):
        if name not in files and name not in sources and (made.folder / name).exists():
            warn(f"{made.folder / name}: is not from this build, and its evidence does not cover it")


def _require_unseen(test: Sequence[Recording], training: Sequence[Recording]) -> None:
    for unseen, seen in product(test, training):
        same = unseen.source is seen.source or bool(
            unseen.path and seen.path and unseen.path.resolve() == seen.path.resolve()
        )
        if same and unseen.start_s < seen.end_s and seen.start_s < unseen.end_s:
            raise InputError(f"{option('test')} has {unseen}, which is also trained on; give unseen data")
