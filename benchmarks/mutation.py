"""How much of what can go wrong in the C does `verify` catch? One token is changed at a time.

The design is sized on a synthetic recording and has every kind of code: the three kinds of feature, a band,
and a pruned cell. Each mutant runs on the host, on the built-in stimuli alone. It needs gcc.
"""

import re
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import fxdetect
from benchmarks.common import show
from fxdetect._parallel import map_threads
from fxdetect.firmware.bench import compare
from fxdetect.firmware.compiler import CompileError, users_compiler
from fxdetect.firmware.feeds import Feed
from fxdetect.firmware.subjects import users_sources
from fxdetect.firmware.targets import HOST
from fxdetect.seizure import synthetic_recording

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
EQUIVALENT = {
    r"#define (BATCH_FRAMES|HISTORY) |signal_t buffers": "a scratch buffer is larger than it need be",
    r"<= least \? least|<= left_in_step \?": "where the two sides are equal, either choice gives that value",
    r"position < 1u .* --position": "the loop runs at most once, and an unsigned -1 ends it as well",
    r"_lanes\[\] = .*-2": "any negative number means that the channel has no cell",
}
AT_THE_THRESHOLD = r"#define THRESHOLD |>= THRESHOLD"


def reasons(design):
    """With one more, if the design's weights bear it out."""
    scores, threshold = {0}, design._path.threshold
    for weight in design.constants["weight"].values:
        scores |= {score + weight for score in scores}
    unreached = {AT_THE_THRESHOLD: "no set of the weights adds up to the threshold, or to one more"}
    return EQUIVALENT | ({} if scores & {threshold, threshold + 1} else unreached)


@dataclass(frozen=True)
class Mutant:
    source: str
    line: str
    change: str


def mutants(source):
    for found in TOKEN.finditer(source):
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


def the_design():
    recording = synthetic_recording(channels=3)
    model = fxdetect.train(recording, confirm_s=4, features=("line_length", "nonlinear_energy", "theta"))
    weights = model.weights.copy()
    weights[1, 2] = 0
    return fxdetect.size(replace(model, weights=weights), recording).design


def main():
    design, compiler = the_design(), users_compiler("gcc -O0")
    feeds = [Feed.whole(stimulus) for stimulus in design.stimuli()]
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
                return compare(design, replace(builds, patience_s=3.0), feeds).failure is not None

        source = (original.folder / "fxd.c").read_text()
        assert is_caught(Mutant(source, "", "")) is False
        every = list(mutants(source))
        with fxdetect.workers():
            outcomes = map_threads(is_caught, every)
    equivalent = 0
    for mutant in (mutant for mutant, caught in zip(every, outcomes, strict=True) if caught is False):
        reason = next(
            (why for pattern, why in reasons(design).items() if re.search(pattern, mutant.line)), None
        )
        equivalent += reason is not None
        print(f"  {'equivalent' if reason else 'SURVIVED'}, {mutant.change}: {mutant.line}")
        print(f"      {reason or 'no reason is known'}")
    compiled, caught = len(outcomes) - outcomes.count(None), outcomes.count(True)
    show("mutants that compile", compiled)
    show("caught", caught)
    show("equivalent, for the reasons above", equivalent)
    show("caught, of all", 100 * caught / compiled, "%")
    show("caught, of those that are not equivalent", 100 * caught / (compiled - equivalent), "%", at_least=95)
