"""The independent check of a seizure design's ranges, which goes beside its firmware, and a run of it."""

import ast
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from fxdetect._util.resources import shipped
from fxdetect._util.schema import to_plain
from fxdetect.detector.base import Design
from fxdetect.filters.cascade import IntegerHalfBand, IntegerLimiter
from fxdetect.firmware.emit.manifest import design_facts, node_facts
from fxdetect.io.documents import document_text
from fxdetect.seizure.integer.design import SeizureDesign

PROGRAM = "check/check_ranges.py"
FILES = (PROGRAM, "check/design.json", "check/ranges.json")


@dataclass(frozen=True)
class RangeCheck:
    status: int  # 0: confirmed; 1: some range does not fit; otherwise it could not be judged
    verdict: str

    def summary(self) -> str:
        return f"in exact arithmetic, {self.verdict}"

    def to_dict(self) -> dict[str, object]:
        return {"confirmed": self.status == 0, "verdict": self.verdict}


def range_check_files(design: Design) -> dict[str, str]:
    """By their names in a firmware folder. Only the seizure detector has them."""
    if not isinstance(design, SeizureDesign):
        return {}
    return dict(zip(FILES, (_program(design), _document(design), _stated_ranges(design)), strict=True))


def _program(design: SeizureDesign) -> str:
    """There is less to review without the methods that this design does not need. Those only refuse."""
    source = (shipped("firmware_templates") / "seizure/check_ranges.py").read_text(encoding="utf-8")
    stages = {type(stage) for stage in design.datapath.stages}
    is_needed = {
        "vote": design.model.settings.decision == "vote",
        "ratio": design.model.settings.decision == "ratio",
        "half_band": IntegerHalfBand in stages,
        "limiter": IntegerLimiter in stages,
    }
    lines = source.splitlines(keepends=True)
    methods = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]
    for method in reversed(methods):
        if not is_needed.get(method.name, True):
            refusal = f"this copy leaves out `{method.name}`; use the one in this design's own firmware"
            lines[method.lineno : method.end_lineno] = [f'        raise Unknown("{refusal}")\n']
    return "".join(lines)


def _document(design: SeizureDesign) -> str:
    plain = to_plain(design)
    # Their order tells the program where the limiter is, and the user's file may have had another.
    plain["formats"] = {name: plain["formats"][name] for name in design.nodes if name in design.formats}
    text = document_text("design", design.kind, plain)
    # Every file of a firmware is plain ASCII.
    return re.sub(r"[^\n -~]", lambda found: json.dumps(found[0])[1:-1], text)


def _stated_ranges(design: SeizureDesign) -> str:
    nodes = []
    for name, facts in node_facts(design).items():
        format = design.nodes[name].format
        stated = {"bits": format.bits, "signed": format.signed}
        stated |= {key: facts[key] for key in ("feed", "range", "exact_range") if key in facts}
        nodes.append(f"    {json.dumps(name)}: {json.dumps(stated)}")
    head = f'  "design": "0x{design.id:08X}",\n  "counts": {json.dumps(design_facts(design)["counts"])},\n'
    return "{\n" + head + '  "nodes": {\n' + ",\n".join(nodes) + "\n  }\n}\n"


def run_range_check(design: Design) -> RangeCheck | None:
    """As a reviewer would: in an interpreter that can import nothing but the standard library."""
    if not (files := range_check_files(design)):
        return None
    with TemporaryDirectory(prefix="fxdetect-") as folder:
        for name, text in files.items():
            Path(folder, Path(name).name).write_text(text, encoding="utf-8")
        command = [sys.executable, "-I", "-S", str(Path(folder, Path(PROGRAM).name))]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    verdict = (done.stdout.strip() or done.stderr.strip() or "it gave no verdict").splitlines()[-1]
    return RangeCheck(done.returncode if done.stdout else 2, verdict)
