"""How much of what can go wrong in the Verilog does `verify` catch? One token is changed at a time.

One design votes, is pruned and has nodes that saturate and wrap. The other has the ratio with its veto, is
programmable, and has a notch, a limiter and lower rates. Both have the guard, a low rate and short times, and
run on the built-in stimuli alone. The mutants are a seeded sample. One that changes a step of the program is
patched into the compiled program's ROM. Any other takes seconds to compile, so there are fewer of those.
"""

import os
import random
import re
from dataclasses import dataclass, replace

import numpy as np

import fxdetect
from benchmarks.common import show
from fxdetect.fixed.format import Overflow, Rounding
from fxdetect.hdl.generation import detector_sources, machine_for
from fxdetect.hdl.lockstep import Lockstep
from fxdetect.hdl.simulation import compiled, models_of
from fxdetect.hdl.verifier import co_simulate, planned_trials
from fxdetect.hdl.yosys import Sources
from tests.designs import design_of, model_of

STEP_MUTANTS, OTHER_MUTANTS = 100, 15  # for each design
PROGRAM = "fxd_program.v"
SMALL = {"fs": 100.0, "bandpass_hz": (1.0, 40.0), "bandpass_order": 4, "band_order": 2}
SMALL |= {
    "step_s": 0.16,
    "window_s": 0.64,
    "baseline_refresh_s": 0.8,
    "baseline_s": 2.4,
    "baseline_delay_s": 1.6,
}
SWAPS = {
    **{"+": "-", "-": "+", "*": "+", "&": "|", "|": "&", "!": "", "~": ""},
    **{"<<": ">>", ">>": "<<", ">>>": ">>", "&&": "||", "||": "&&", "==": "!=", "!=": "==", "<": "<="},
}
# Comments, declarations, bit ranges and the widths of numbers are no part of what the detector computes.
SKIPPED = r"//.*|^`.*|^ *(input|output|parameter|function)\b.*|\[\d+:\d+\]|\d+'s?[dbh]|<=|@\*|\{\d+\{"
TOKEN = re.compile(rf"{SKIPPED}|(?P<token>\w+|>>>|<<|>>|[=!]=|&&|\|\||[-+*&|<!~])", re.M)
STEP = re.compile(r"(\d+): controls <= (.*);")
# Follows the line of C++ that fills the program's ROM.
PATCH = r"""\g<0>
    if (char *text = getenv("FXDETECT_MUTANT"))
        for (auto &chunk : \1.data[strtoul(text, &text, 10)].data) chunk = strtoul(text, &text, 10);"""

# What a change and its line look like, and why the detector still does the same.
EQUIVALENT = {
    r"^1 to 2: .*'sd2\).*\b(started|gathers|has_baseline) = 1$": "the word is only tested against 0",
    r"^IF_NEGATIVE to .* if (guard.settling|has_baseline) <= 0": "the word is never negative",
    r"^IF_NEGATIVE to .* if guard.motion != 0": "the step before has jumped if it is negative",
    r"^IF_ZERO to .* if block_ends >= 0": "the step before has jumped if it is 0",
    r"^IF_POSITIVE to .* if gathered - \d+ >= 0": "the count stops there",
    r"^READ to .*(steps_seen .*; read steps_seen|ratio.evidence .*: read counts)$": (
        "the last read was of the same word, and this RAM holds it"
    ),
    r"^\d+ to \d+: 0: |^3 to 4: 279: .* theta.block": "one more word is written, beyond the RAM's end",
}


@dataclass(frozen=True)
class Mutant:
    file: str
    source: str
    change: str
    line: str
    comment: str  # above a step


def mutants(file, source):
    for found in TOKEN.finditer(source):
        token, start = found["token"] or "", source.rfind("\n", 0, found.start()) + 1
        line = source[start : source.index("\n", found.start())]
        is_step = bool(STEP.search(line))
        if token.isdigit() and not (is_step and source[found.end()] == ":"):
            changed = str(int(token) + 1)
        elif is_step and token.isupper() and token != "NOTHING":
            changed = f"{token} + 1" if token.startswith("AT_") else "NOTHING"
        else:
            # An AND among a step's controls would clear them all, which is too easy to catch.
            changed = None if is_step and token == "|" else SWAPS.get(token)
        if changed is not None and "trace" not in line.lower():
            text = source[: found.start()] + changed + source[found.end() :]
            above = source[source.rfind("\n", 0, start - 1) + 1 : start].strip() if is_step else ""
            new_line = text[start : text.index("\n", start)].strip()
            yield Mutant(file, text, f"{token} to {changed or 'nothing'}", new_line, above)


def vote_design():
    model = model_of(features=("line_length", "nonlinear_energy", "theta"), **SMALL)
    factors, weights = np.array([[2, 3, 4], [2.5, 5, 3]]), np.array([[0.3, 0.2, 0.25], [0.15, 0.1, 0]])
    design = design_of(replace(model, factors=factors, weights=weights))
    rules = {
        "bandpass.s2": (Rounding.NEAREST_EVEN, Overflow.SATURATE),
        "theta.term": (Rounding.FLOOR, Overflow.WRAP),
    }
    rules["nonlinear_energy.term"] = (Rounding.TOWARD_ZERO, Overflow.SATURATE)
    narrowed = {
        name: replace(
            design.formats[name], bits=design.formats[name].bits - 3, rounding=rounding, overflow=overflow
        )
        for name, (rounding, overflow) in rules.items()
    }
    return replace(design, formats={**design.formats, **narrowed})


def ratio_design():
    front = {"notch_hz": 30.0, "signal_range": 800.0, "multirate": True}
    model = model_of(decision="ratio", muscle_veto=True, features=("area", "theta"), **front, **SMALL)
    weights = np.array([[0.3, 0.2, 0.1, -0.1], [0.2, 0.4, 0.05, -0.05]])
    return design_of(replace(model, weights=weights, bias=-1.0), programmable=True)


def step_words(machine, program):
    """A function from a step's line to its number and its controls, as 32-bit words."""
    names = {"NOTHING": 0, **{flag.upper(): 1 << bit for bit, flag in enumerate(machine.flags)}}
    names |= {name: int(address) for name, address in re.findall(r"(AT_\w+) = (\d+);", program)}
    at = len(machine.flags)
    for field in machine.fields:
        bits = machine.field_bits(field)
        names[f"{field}_is"] = lambda value, at=at, bits=bits: value % (1 << bits) << at
        at += bits

    def words(line):
        number, code = STEP.search(line).groups()
        controls = eval(re.sub(r"\d+'sd", "", code), names)
        return [int(number), *(controls >> low & 0xFFFFFFFF for low in range(0, at, 32))]

    return words


def step_outcomes(design):
    """Yields mutants of the program's steps, each with whether it is caught."""
    files, machine, trials = (
        detector_sources(design, "fxd"),
        machine_for(design),
        planned_trials(design, [], False),
    )
    [model], words = models_of(design, Sources.generated(files, "fxd")), step_words(machine, files[PROGRAM])
    rom = re.findall(rf"value<{machine.control_bits}>\{{(0x.*?)\}}", model.source)
    built = {tuple(int(word.rstrip("u"), 16) for word in row.split(",")) for row in rom}
    assert all(tuple(words(step[0])[1:]) in built for step in STEP.finditer(files[PROGRAM]))
    fills = r"std::copy\(.*&(memory_\w*steps\w*)\.data\[0\]\);"
    roms = [
        name
        for name in re.findall(fills, model.source)
        if f"<{machine.control_bits}> {name} " in model.source
    ]
    source = re.sub(fills.replace(r"memory_\w*steps\w*", roms[0]), PATCH, model.source)
    with compiled(design, replace(model, source=source), "a mutant") as library:

        def is_caught(line):
            os.environ["FXDETECT_MUTANT"] = " ".join(map(str, words(line)))
            runs = (Lockstep(design, machine, library, True).run(some, lambda n: None) for some in trials)
            return any(run.findings.failure or run.findings.seen != design.nodes.keys() for run in runs)

        assert not is_caught(STEP.search(files[PROGRAM])[0])
        every = [mutant for mutant in mutants(PROGRAM, files[PROGRAM]) if STEP.search(mutant.line)]
        print(f"  {STEP_MUTANTS} of the {len(every)} mutants of the steps")
        for mutant in random.Random(0).sample(every, STEP_MUTANTS):
            yield mutant, is_caught(mutant.line)


def other_outcomes(design):
    """The same for the core, the RAM, the logarithm and the program's tables, of those that compile."""
    files, trials = detector_sources(design, "fxd"), planned_trials(design, [], False)
    every = [
        m
        for name in files
        if "trace" not in name
        for m in mutants(name, files[name])
        if not STEP.search(m.line)
    ]
    print(f"  {OTHER_MUTANTS} of the {len(every)} other mutants")
    for mutant in random.Random(0).sample(every, OTHER_MUTANTS):
        sources = Sources.generated(files | {mutant.file: mutant.source}, "fxd")
        try:
            result, _ = co_simulate(design, sources, models_of(design, sources), trials)
        except fxdetect.InputError:
            continue
        yield mutant, not result.passed or bool(result.unseen_nodes)


def report(outcomes):
    tried = caught = equivalent = 0
    for mutant, is_caught in outcomes:
        tried, caught = tried + 1, caught + is_caught
        if not is_caught:
            text = f"{mutant.change}: {mutant.line} {mutant.comment}"
            reason = next((why for pattern, why in EQUIVALENT.items() if re.search(pattern, text)), None)
            equivalent += reason is not None
            print(
                f"  {'equivalent' if reason else 'SURVIVED'}, {text}\n      {reason or 'no reason is known'}"
            )
    show("mutants that compile", tried)
    show("caught", caught)
    show("equivalent, for the reasons above", equivalent)
    show("caught, of all", 100 * caught / tried, "%")
    show("caught, of those that are not equivalent", 100 * caught / (tried - equivalent), "%", at_least=97)


def main():
    designs, kinds = (vote_design(), ratio_design()), (step_outcomes, other_outcomes)
    report(outcome for design in designs for kind in kinds for outcome in kind(design))
