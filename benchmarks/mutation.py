"""How much of what can go wrong in the C does `verify` catch? One token is changed at a time.

The designs are sized on synthetic recordings, and between them have every kind of code. Both the source and
the header are changed. A full `verify` for each mutant would take hours, so a mutant is first compiled by tcc
and run on the same stimuli beside the original, which `verify` has passed. One that differs in a node or a
result, crashes or hangs is caught. One whose machine code from gcc is the original's is equivalent. Only the
rest go through `verify` on the host. It needs gcc, and takes five times as long without tcc.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import fxdetect
from benchmarks.common import show
from benchmarks.mutation_reasons import reason_for
from fxdetect import arsvm, seizure
from fxdetect._util.parallel import map_threads
from fxdetect.firmware.run.compiler import CompileError, users_compiler
from fxdetect.firmware.run.one_target import Plan, verify_target
from fxdetect.firmware.run.sources import users_sources
from fxdetect.firmware.run.targets import HOST
from fxdetect.sizing import SizingSettings
from fxdetect.verification.feeds import stimulus_feeds

SWAPS = {"+": "-", "-": "+", "*": "+", "/": "*", "&": "|", "|": "&", "^": "|", "<<": ">>", ">>": "<<"}
SWAPS |= {"+=": "-=", "-=": "+=", "++": "--", "--": "++", "!": "", "~": "", "true": "false", "false": "true"}
SWAPS |= {"&&": "||", "||": "&&", "==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">"}
# Comments, the preprocessor, unrolling hints and trace calls are no part of what the detector computes.
SKIPPED = r"/\*.*?\*/|^#(?!define [A-Z_]+[ (])[^\n]*|^#define TRACE[^\n]*|FX_UNROLL\(\d\)|TRACE\([^\n]*|->"
TOKEN = re.compile(
    rf"{SKIPPED}|(?P<token>0x[0-9A-F]+|\d+|\w+|<<|>>|[-+<>=!]=|\+\+|--|&&|\|\||[-+*/&|^<>!~])", re.S | re.M
)
PUBLIC_TYPES = r"typedef \w+ fxd_sample_t|typedef struct \{[^}]*\} fxd_(result|reading)_t|enum \{[^}]*\}"
TABLE_VALUES = 12  # changed in one table; its others are read by the same code
SAME_CODE = True, "gcc makes the same code"
SCREEN = Path(__file__).with_name("mutation_screen.c")
PLAN = Plan(is_thorough=True, is_generated=False, whole=False, examines_state=True)


@dataclass(frozen=True)
class Mutant:
    file: str
    text: str
    line: str
    change: str


def mutant_of(file, text, start, end, new):
    changed, first = text[:start] + new + text[end:], text.rfind("\n", 0, start) + 1
    old, shown = (" ".join(re.sub(r"/\*.*?\*/", "", part).split()) for part in (text[start:end], new))
    line = changed[first : changed.index("\n", start)].strip()
    return Mutant(file, changed, line, f"{file}:{text.count(chr(10), 0, start) + 1}: {old} to {shown}")


def token_mutants(file, text):
    tables = [found.span(1) for found in re.finditer(r"\[\] = \{([^}]*)\}", text)]
    for found in TOKEN.finditer(text):
        token, (start, end) = found["token"] or "", found.span()
        # A longer array is merely larger, so in the header an array gets shorter.
        step = -1 if file.endswith(".h") and text[start - 1] == "[" else 1
        new = str(int(token, 0) + step) if token[:1].isdigit() else SWAPS.get(token)
        table = next((text[first:last] for first, last in tables if first <= start < last), "")
        place = sum(text.count(",", first, start) for first, last in tables if first <= start < last)
        is_passed_over = place % (table.count(",") // TABLE_VALUES + 1)
        # A star or an ampersand that is not between spaces declares, follows or takes a pointer.
        if new is not None and not is_passed_over and (token not in ("*", "&") or text[end] == " "):
            yield mutant_of(file, text, start, end, new)


def type_mutants(file, text):
    """In what a caller sees: another sign or width, and two neighbours in the other order."""
    for part in re.finditer(PUBLIC_TYPES, text):
        for found in re.compile(r"(u?)int(\d+)_t").finditer(text, *part.span()):
            sign, bits = found[1], int(found[2])
            for new in (f"{'' if sign else 'u'}int{bits}_t", f"{sign}int{16 if bits == 8 else bits // 2}_t"):
                yield mutant_of(file, text, *found.span(), new)
        for found in re.compile(r"(?m)^(?=((    \w.*[,;].*\n)(    \w.*[,;].*\n)))").finditer(
            text, *part.span()
        ):
            yield mutant_of(file, text, *found.span(1), found[3] + found[2])


def run(*command, timeout=None):
    try:
        return subprocess.run(command, capture_output=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1)


def build_screen(folder):
    compiler = ("tcc",) if shutil.which("tcc") else ("gcc", "-O0")
    sources = (SCREEN, folder / "fxd.c")
    return not run(*compiler, "-w", "-DFXD_TRACE", "-I", folder, *sources, "-o", folder / "screen").returncode


def machine_code(folder):
    done = run("gcc", "-O2", "-w", "-S", "-o", "-", folder / "fxd.c")
    return None if done.returncode else re.sub(rb"\.file.*", b"", done.stdout)


def is_caught_by_verify(design, folder):
    with warnings.catch_warnings(action="ignore"):
        builds = users_sources(design, [folder], None).build(HOST, users_compiler("gcc -O1"), sanitise=True)
    return not verify_target(design, (), replace(builds, timeout_s=10.0), "gcc", PLAN).passed


def outcomes(design, part=""):
    """For each mutant that compiles: caught, same code, or survived. `part` chooses lines of the source."""
    with tempfile.TemporaryDirectory() as name:
        original = fxdetect.generate(design, Path(name, "firmware"))
        stimuli, hashes = Path(name, "stimuli"), Path(name, "hashes")
        with stimuli.open("wb") as file:
            for feed in stimulus_feeds(design):
                file.write(np.int32(feed.frames).tobytes())
                file.write(
                    feed.source.cut(0, feed.frames).T.astype(f"int{design.sample_format.bits}").tobytes()
                )
        assert build_screen(original) and not is_caught_by_verify(design, original)
        hashes.write_bytes(run(original / "screen", stimuli).stdout)
        code = machine_code(original)

        def outcome(mutant):
            with tempfile.TemporaryDirectory() as own:
                folder = Path(own)
                for file in ("fxd.c", "fxd.h", "fxdetect_arith.h"):
                    shutil.copy(original / file, folder)
                (folder / mutant.file).write_text(mutant.text)
                if not build_screen(folder):
                    return None
                # Only a loop that never ends takes this much of the processor.
                if run(
                    "sh", "-c", 'ulimit -t 3; exec "$@"', "sh", folder / "screen", stimuli, hashes
                ).returncode:
                    return "caught"
                if mutant.file == "fxd.c" and machine_code(folder) == code:
                    return "same code"
                try:
                    return "caught" if is_caught_by_verify(design, folder) else "survived"
                except CompileError:
                    return None

        source, header = ((original / file).read_text() for file in ("fxd.c", "fxd.h"))
        first, last = (source.count("\n", 0, end) + 1 for end in re.search(part or "(?s).*", source).span())
        every = [m for m in token_mutants("fxd.c", source) if first <= int(m.change.split(":")[1]) <= last]
        every += [] if part else [*token_mutants("fxd.h", header), *type_mutants("fxd.h", header)]
        results = zip(every, map_threads(outcome, every), strict=True)
    return {
        mutant: (result, reason_for(mutant, design) if result == "survived" else SAME_CODE)
        for mutant, result in results
        if result
    }


def report(title, results):
    print(title)
    counts = {"caught": 0, "equivalent": 0, "missed": 0}
    for mutant, (result, (is_equivalent, why)) in results.items():
        kind = "caught" if result == "caught" else "equivalent" if is_equivalent else "missed"
        counts[kind] += 1
        if kind != "caught":
            print(f"  {kind}, {mutant.change}: {mutant.line}\n      {why}")
    show("mutants that compile", len(results))
    for kind, count in counts.items():
        show(kind, count)
    show("caught, of all", 100 * counts["caught"] / len(results), "%")
    share = 100 * counts["caught"] / (counts["caught"] + counts["missed"])
    show("caught, of those that are not equivalent", share, "%", at_least=99)


def seizure_design(programmable=False, **settings):
    """Two channels, of which one lacks a cell. Short blocks keep the stimuli short."""
    recording = seizure.synthetic_recording(fs=100, channels=2)
    times = {"baseline_refresh_s": 4.0, "baseline_s": 12.0, "baseline_delay_s": 16.0, "hold_s": 6.0}
    model = fxdetect.train(recording, bandpass_order=4, band_order=2, **times, **settings)
    weights = model.weights.copy()
    weights[1, 0] *= programmable
    sizing = SizingSettings(programmable=programmable)
    return fxdetect.size(replace(model, weights=weights), recording, sizing).design


def arsvm_design(**settings):
    recording = arsvm.synthetic_recording(fs=128, duration_s=120, channels=2)
    model = arsvm.train(recording, arsvm.ArSvmSettings(examples=12, order=4, window_s=0.5, **settings))
    return fxdetect.size(model, recording).design


def vote():
    design = seizure_design(
        decision="vote", confirm_s=2, features=("line_length", "nonlinear_energy", "theta")
    )
    report("the vote", outcomes(design))


def ratio():
    design = seizure_design(decision="ratio", guard=True, features=("line_length", "area", "theta"))
    loadable = seizure_design(True, decision="ratio", guard=True, features=("line_length",))
    report(
        "the ratio decision", outcomes(design) | outcomes(loadable, r"(?s)= parameters =.*?return verdict")
    )


def classifier():
    plain = outcomes(arsvm_design(policy="unknown", certainty=0.6, min_run_s=0.375))
    filtered = outcomes(arsvm_design(highpass_hz=1.0, filter_order=4), r"(?s)= input =.*?/\* ====")
    report("the AR-SVM classifier", plain | filtered)


def main(parts=(vote, ratio, classifier)):
    for part in parts:
        with fxdetect.workers():
            part()


if __name__ == "__main__":
    main([globals()[name] for name in sys.argv[1:]])
