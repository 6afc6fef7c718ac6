"""How much of what can go wrong in the Verilog does `verify` catch? One token is changed at a time.

Each mutant takes seconds to compile, so a seeded sample is drawn from all of them. One design votes, is
pruned and has nodes that saturate and wrap. The other has the ratio with its veto, is programmable, and has a
notch, a limiter and lower rates. Both have the guard, and short times. Each mutant runs on the built-in
stimuli alone.
"""

import random
import re
from dataclasses import dataclass, replace

import fxdetect
from benchmarks.common import show
from fxdetect import seizure
from fxdetect._util.parallel import map_threads
from fxdetect.hdl.generation import detector_sources
from fxdetect.hdl.simulation import models_of
from fxdetect.hdl.verifier import co_simulate, planned_trials
from fxdetect.hdl.yosys import Sources

SAMPLE = 60  # for each design: a third from the core and its RAM, and the rest from the program
SHORT = {"baseline_refresh_s": 2.0, "baseline_s": 6.0, "baseline_delay_s": 4.0, "hold_s": 5.0}
SWAPS = {
    **{
        "+": "-",
        "-": "+",
        "*": "+",
        "&": "|",
        "|": "&",
        "!": "",
        "~": "",
        "<<": ">>",
        ">>": "<<",
        ">>>": ">>",
    },
    **{"&&": "||", "||": "&&", "==": "!=", "!=": "==", "<": "<=", "posedge": "negedge"},
}
# Comments, declarations, bit ranges and the widths of numbers are no part of what the detector computes.
SKIPPED = (
    r"//[^\n]*|^`[^\n]*|^ *(input|output|parameter|function)\b[^\n]*|\[\d+:\d+\]|\d+'s?[dbh]|<=|@\*|\{\d+\{"
)
TOKEN = re.compile(rf"{SKIPPED}|(?P<token>\w+|>>>|<<|>>|[=!]=|&&|\|\||[-+*&|<!~])", re.M)

# What a changed line looks like, and why the detector still does the same.
EQUIVALENT = {}


@dataclass(frozen=True)
class Mutant:
    file: str
    source: str
    place: str
    line: str  # with the comment above it


def mutants(file, source):
    for found in TOKEN.finditer(source):
        token, start = found["token"] or "", source.rfind("\n", 0, found.start()) + 1
        line = source[start : source.index("\n", found.start())]
        is_step = "controls <=" in line
        if token.isdigit() and not (is_step and source[found.end()] == ":"):
            changed = str(int(token) + 1)
        elif is_step and token.isupper() and token != "NOTHING":
            changed = f"{token} + 1" if token.startswith("AT_") else "NOTHING"
        else:
            # An AND among a step's controls would clear them all, which is too easy to catch.
            changed = None if is_step and token == "|" else SWAPS.get(token)
        if changed is not None:
            text = source[: found.start()] + changed + source[found.end() :]
            above = source[source.rfind("\n", 0, start - 1) + 1 : start].strip() if is_step else ""
            place = f"{file}:{source.count(chr(10), 0, start) + 1}: {token} to {changed or 'nothing'}"
            yield Mutant(file, text, place, f"{text[start : text.index(chr(10), start)].strip()} {above}")


def vote_design():
    recording = seizure.synthetic_recording(channels=2)
    model = fxdetect.train(
        recording, confirm_s=1, features=("line_length", "nonlinear_energy", "theta"), **SHORT
    )
    weights = model.weights.copy()
    weights[1, 2] = 0
    pins = {"bandpass.s2": "s13.3:nearest_even:saturate", "theta.term": "u20.0:toward_zero:wrap"}
    return fxdetect.size(
        replace(model, weights=weights), recording, ranges="observed", pin=pins, accept=True
    ).design


def ratio_design():
    recording = seizure.synthetic_recording(channels=2)
    front = {"notch_hz": 50.0, "signal_range": 400.0, "multirate": True}
    model = fxdetect.train(
        recording, decision="ratio", muscle_veto=True, features=("area", "theta"), **front, **SHORT
    )
    return fxdetect.size(model, recording, programmable=True).design


def outcomes(design):
    """For each mutant of the sample that compiles, whether it is caught."""
    files, trials, dice = detector_sources(design, "fxd"), planned_trials(design, [], False), random.Random(0)

    def is_caught(mutant):
        sources = Sources.generated(files | {mutant.file: mutant.source}, "fxd")
        try:
            result, _ = co_simulate(design, sources, models_of(design, sources), trials)
            return not result.passed or bool(result.unseen_nodes)
        except fxdetect.InputError:
            return None

    assert is_caught(Mutant("fxd_ram.v", files["fxd_ram.v"], "", "")) is False
    program = list(mutants("fxd_program.v", files["fxd_program.v"]))
    core = [
        m
        for name in files
        if name not in ("fxd_program.v", "fxd_trace.v")
        for m in mutants(name, files[name])
    ]
    core = [mutant for mutant in core if "trace" not in mutant.line.lower()]
    print(f"  a sample of {SAMPLE}, from {len(core)} mutants of the core and {len(program)} of the program")
    sample = dice.sample(core, SAMPLE // 3) + dice.sample(program, SAMPLE - SAMPLE // 3)
    with fxdetect.workers():
        results = zip(sample, map_threads(is_caught, sample), strict=True)
    return {mutant: caught for mutant, caught in results if caught is not None}


def main():
    results = outcomes(vote_design()) | outcomes(ratio_design())
    equivalent = 0
    for mutant in (mutant for mutant, caught in results.items() if not caught):
        text = f"{mutant.place} {mutant.line}"
        reason = next((why for pattern, why in EQUIVALENT.items() if re.search(pattern, text)), None)
        equivalent += reason is not None
        print(f"  {'equivalent' if reason else 'SURVIVED'}, {mutant.place}: {mutant.line}")
        print(f"      {reason or 'no reason is known'}")
    compiled, caught = len(results), sum(results.values())
    show("mutants that compile", compiled)
    show("caught", caught)
    show("equivalent, for the reasons above", equivalent)
    show("caught, of all", 100 * caught / compiled, "%")
    show("caught, of those that are not equivalent", 100 * caught / (compiled - equivalent), "%", at_least=97)
