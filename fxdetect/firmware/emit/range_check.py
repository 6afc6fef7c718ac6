"""The independent check of a seizure design's ranges, which goes beside its firmware, and a run of it."""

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
from fxdetect.firmware.emit.manifest import design_facts, node_facts
from fxdetect.io.documents import document_text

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
    if design.kind != "seizure":
        return {}
    nodes = []
    for name, facts in node_facts(design).items():
        format = design.nodes[name].format
        stated = {key: facts[key] for key in ("feed", "range", "exact_range") if key in facts}
        nodes.append(
            f"    {json.dumps(name)}: {json.dumps({'bits': format.bits, 'signed': format.signed} | stated)}"
        )
    head = f'  "design": "0x{design.id:08X}",\n  "counts": {json.dumps(design_facts(design)["counts"])},\n'
    document = document_text("design", design.kind, to_plain(design))
    texts = (
        (shipped("firmware_templates") / "seizure/check_ranges.py").read_text(encoding="utf-8"),
        # Every file of a firmware is plain ASCII.
        re.sub(r"[^\n -~]", lambda found: json.dumps(found[0])[1:-1], document),
        "{\n" + head + '  "nodes": {\n' + ",\n".join(nodes) + "\n  }\n}\n",
    )
    return dict(zip(FILES, texts, strict=True))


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
