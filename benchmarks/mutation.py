"""How much of what can go wrong in the C does `verify` catch? One token is changed at a time.

The designs are sized on synthetic recordings and have every kind of code. The seizure detector has the three
kinds of feature, a band, and a pruned cell. The AR-SVM classifier has three classes, four stages and both
policies; a second one adds the front filter, and only its input stage is changed. Each mutant runs on the
host, on the built-in stimuli alone. It needs gcc.
"""

import re
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import fxdetect
from benchmarks.common import show
from fxdetect import arsvm, seizure
from fxdetect._util.parallel import map_threads
from fxdetect.firmware.run.compiler import CompileError, users_compiler
from fxdetect.firmware.run.lockstep import compare
from fxdetect.firmware.run.sources import users_sources
from fxdetect.firmware.run.targets import HOST
from fxdetect.verification.feeds import Feed

SWAPS = {
    **{
        "+": "-",
        "-": "+",
        "*": "+",
        "&": "|",
        "+=": "-=",
        "-=": "+=",
        "++": "--",
        "--": "++",
        "!": "",
        "~": "",
    },
    **{"&&": "||", "||": "&&", "==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">"},
    **{"true": "false", "false": "true"},
}
# Comments, the preprocessor, unrolling hints and trace calls are no part of what the detector computes.
SKIPPED = r"/\*.*?\*/|^#(?!define [A-Z_]+ )[^\n]*|FX_UNROLL\(\d\)|TRACE\([^\n]*|->"
TOKEN = re.compile(
    rf"{SKIPPED}|(?P<token>0x[0-9A-F]+|\d+|\w+|[-+<>=!]=|\+\+|--|&&|\|\||[-+*&<>!~])", re.S | re.M
)

# What a changed line looks like, and why the program still does the same.
LARGER_BUFFER = {
    r"#define (BATCH_FRAMES|HISTORY) |signal_t buffers": "a scratch buffer is larger than it need be"
}
SEIZURE_EQUIVALENT = LARGER_BUFFER | {
    r"<= least \? least|<= left_in_step \?": "where the two sides are equal, either choice gives that value",
    r"position < 1u .* --position": "the loop runs at most once, and an unsigned -1 ends it as well",
    r"_lanes\[\] = .*-2": "any negative number means that the channel has no cell",
}
AT_THE_THRESHOLD = r"#define THRESHOLD |>= THRESHOLD"
ARSVM_EQUIVALENT = LARGER_BUFFER | {
    r"sample <= lowest|sample >= highest|below >= above|a <= b \?|own_part >= 0": (
        "where the two sides are equal, either choice gives the same value"
    ),
    r"lowest = \(centred_t\)ring\[1\]": "the search for the extremes may start from any sample",
    r"gain = 1; /\* a flat": "with no filter a flat window is exactly flat, and gives zeros at any gain",
    r"correlation (<= 0|< 1)\)": "with no correlation the quotient is 0, which has no sign",
    r"stage != ORDER \+ 2u": "the last stage also stores its errors, which nothing reads",
    r"\(u >>= \d+\)": "the shift is the same, and u is not read again",
    r"logit (<= 0|< 1) \?": "at a logit of 0 both shares are exactly a half",
    r"line = fx_saturate32.*C\(12582913\)": "the clamp moves by less than the logit's rounding takes away",
    r"own <= other": "a class is never its own rival",
}
INPUT_STAGE = r"(?s)= input =.*?/\* ===="


def seizure_reasons(design):
    """With one more, if the design's weights bear it out."""
    scores, threshold = {0}, design.datapath.threshold
    for weight in design.constants["weight"].values:
        scores |= {score + weight for score in scores}
    unreached = {AT_THE_THRESHOLD: "no set of the weights adds up to the threshold, or to one more"}
    return SEIZURE_EQUIVALENT | ({} if scores & {threshold, threshold + 1} else unreached)


@dataclass(frozen=True)
class Mutant:
    source: str
    line: str
    change: str


def mutants(source, part):
    """Of the first stretch that matches `part`."""
    start, end = re.search(part, source).span()
    for found in (found for found in TOKEN.finditer(source) if start <= found.start() < end):
        token = found["token"] or ""
        changed = str(int(token, 0) + 1) if token[:1].isdigit() else SWAPS.get(token)
        # A star or an ampersand that is not between spaces declares, follows or takes a pointer.
        if changed is not None and (token not in ("*", "&") or source[found.end()] == " "):
            text = source[: found.start()] + changed + source[found.end() :]
            line = text[text.rfind("\n", 0, found.start()) + 1 : text.index("\n", found.start())]
            yield Mutant(
                text,
                line.strip(),
                f"line {source.count(chr(10), 0, found.start()) + 1}: {token} to {changed}",
            )


def seizure_design():
    recording = seizure.synthetic_recording(channels=3)
    model = fxdetect.train(recording, confirm_s=4, features=("line_length", "nonlinear_energy", "theta"))
    weights = model.weights.copy()
    weights[1, 2] = 0
    return fxdetect.size(replace(model, weights=weights), recording).design


def arsvm_design(**settings):
    recording = arsvm.synthetic_recording(fs=128, duration_s=120, channels=2)
    model = arsvm.train(recording, arsvm.ArSvmSettings(examples=12, order=4, **settings))
    return fxdetect.size(model, recording).design


def outcomes(design, part=r"(?s).*"):
    """For each mutant that compiles, whether it is caught."""
    compiler, feeds = users_compiler("gcc -O0"), [Feed.whole(stimulus) for stimulus in design.stimuli()]
    with tempfile.TemporaryDirectory() as name:
        original = users_sources(design, fxdetect.generate(design, name), None)

        def is_caught(mutant):
            """None if it does not compile. This is `verify`, with less patience for endless loops."""
            with tempfile.TemporaryDirectory() as folder:
                shutil.copytree(original.folder, folder, dirs_exist_ok=True)
                Path(folder, "fxd.c").write_text(mutant.source)
                try:
                    builds = replace(original, folder=Path(folder)).build(HOST, compiler)
                except CompileError:
                    return None
                return compare(design, replace(builds, timeout_s=3.0), feeds).failure is not None

        source = (original.folder / "fxd.c").read_text()
        assert is_caught(Mutant(source, "", "")) is False
        every = list(mutants(source, part))
        with fxdetect.workers():
            results = zip(every, map_threads(is_caught, every), strict=True)
    return {mutant: caught for mutant, caught in results if caught is not None}


def report(title, results, reasons):
    print(title)
    equivalent = 0
    for mutant in (mutant for mutant, caught in results.items() if not caught):
        reason = next((why for pattern, why in reasons.items() if re.search(pattern, mutant.line)), None)
        equivalent += reason is not None
        print(f"  {'equivalent' if reason else 'SURVIVED'}, {mutant.change}: {mutant.line}")
        print(f"      {reason or 'no reason is known'}")
    compiled, caught = len(results), sum(results.values())
    show("mutants that compile", compiled)
    show("caught", caught)
    show("equivalent, for the reasons above", equivalent)
    show("caught, of all", 100 * caught / compiled, "%")
    show("caught, of those that are not equivalent", 100 * caught / (compiled - equivalent), "%", at_least=95)


def seizure_detector():
    design = seizure_design()
    report("the seizure detector", outcomes(design), seizure_reasons(design))


def arsvm_classifier():
    plain = outcomes(arsvm_design(policy="unknown", certainty=0.6, min_run_s=0.375))
    filtered = outcomes(arsvm_design(highpass_hz=1.0, filter_order=4), INPUT_STAGE)
    report("the AR-SVM classifier", plain | filtered, ARSVM_EQUIVALENT)


def main():
    seizure_detector()
    arsvm_classifier()
