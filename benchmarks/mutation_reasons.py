"""Why a mutant survives: what its changed line looks like, and whether the program still does the same."""

import re
import subprocess
import tempfile
from pathlib import Path

import fxdetect

_DAMAGE = "it acts only on a damaged state"

# The mutant gives the same values as the original on every input, from any state that init leads to.
EQUIVALENT = {
    r"#define (BATCH_FRAMES|HISTORY) |signal_t buffers": "a scratch buffer is larger than it need be",
    r"_MAX_RESULTS\(frames\).*\+ 2\)": "callers are asked for more room than is used",
    r"^u?int\d+_t \w+; /\* [us]\d": "the field's new type also holds every value of its node",
    r"(has_\w+|detecting) = .*\b2u?\b": "the member is only ever compared with 0",
    r"int8_t table\[\].* -2\b": "any negative number means that the channel has no cell",
    r"size_t stop = |^if \(\(position . done\) <": "it moves a batch's cut, and the edge has the same terms",
    r"cell->edge = 1;": "the next step's edge overwrites it before it is read",
    r"oldest_block (> RING|= 1u; /\* only)|size_t position = ": _DAMAGE,
    r"lowest < -\d+\) (\|\||&&) \(highest|scaling->\w+ = 1;": _DAMAGE,
    r"kept_label > |state->(oldest|filled) (> WIN|= 1u;)": _DAMAGE,
    r"size_t i = 1u; i < sizeof \*state": "the first byte is a place in a ring, which may start anywhere",
    r"run->length <= needed": "the count stops one later, and is only tested for having reached its goal",
    r"fx_square32\(x0, UINT32_C\(5\), 3u\)": "a square is 0, 1 or 4 modulo 8, so 5 rounds it as 4 does",
    r"<= least\) \?|<= left_in_step\) \?|sample <= lowest|sample >= highest|below >= above|a <= b \?": (
        "where the two sides are equal, either choice gives the same value"
    ),
    r"own_part < 0\) \? other_parts": "where the part is 0, adding it changes nothing",
    r"lowest = \(\w+\)ring\[1\]": "the search for the extremes may start from any sample",
    r"gain = 1; /\* a flat": "with no filter a flat window is exactly flat, and gives zeros at any gain",
    r"correlation (<= 0|< 1)\)": "with no correlation the quotient is 0, which has no sign",
    r"stage != \(ORDER \+ 2u": "the last stage also stores its errors, which nothing reads",
    r"\(logit (> 0|>= 1)\) \?": "at a logit of 0 both shares are exactly a half",
    r"C\(12582913\)": "the clamp moves by less than the logit's rounding takes away",
    r"= \{6, 9, 11\}": "the vector that moves has weight only in the pair of its two classes",
    r"= \{113861,": "the slope is a multiple of 8, so the logit's rounding takes the change away",
    r"fx_square32\(x0, UINT32_C\(65\), 7u\)": "no square is 63 modulo 128, so 65 rounds it as 64 does",
    r"\{(646, 662|645, 663|1457, 1539|1456, 1540)\}|, 203, 6, 3, 7,": "both floors have one logarithm",
    r"^(?!40, 206, 220, 32,)(\d+, ){4}203, 6, 2, 7,": "init reads no id",
    r"^0, 30, 0, (?!132, 122, 237, 127)": "init reads no checksum",
    r"is_signed = \(lowest (<= 0|< 1)\)": "no parameter of this design has 0 as its lowest value",
    r"i < 1u; --i\)": "the loop runs once, and an unsigned -1 ends it as well",
    r"own <= other": "a class is never its own rival",
}
# Some input would show the mutant, and no stimulus does.
MISSED = {
    r"score >= THRESHOLD": "it differs only where the vote's weights add up to exactly the threshold",
    r"bool flag = .*>=": "it differs only where a value equals its limit, whose word has more fraction bits",
    r"166, 21, 254|110, 80, 16": "only a score right on the level tells, and this one is too fine to hit",
    r"channel->level != 1": "it differs only while a channel that is left out has a level of 0 or 1",
    r"blocks\[\d+\]; /\* a ring": "the entry past the end is padding, and gcc does not check a last member",
    r"TOLERANCE": "it differs only where the coupling's error is within 2^-16 of its tolerance",
    r"MAX_SWEEPS": "it differs only if the coupling has not converged after 15 sweeps, which no input showed",
    r"int64_t (pqp|sum) = 1|own_part <= 1": "it adds one to a sum of which some 30 bits are then dropped",
}


def reason_for(mutant, design):
    """Returns whether the mutant is equivalent, and why it survives."""
    for pattern, holds, why in EQUIVALENT_IF:
        if re.search(pattern, mutant.line) and holds(mutant, design):
            return True, why
    for is_equivalent, reasons in ((True, EQUIVALENT), (False, MISSED)):
        for pattern, why in reasons.items():
            if re.search(pattern, mutant.line):
                return is_equivalent, why
    return False, "no reason is known"


def _no_score_is_between(_, design):
    path, scores = design.datapath, {0}
    if design.model.settings.decision != "vote" or path.score.shift:
        return False
    for weight in design.constants["weight"].values:
        scores |= {score + weight for score in scores}
    return not scores & {path.threshold.values[0], path.threshold.values[0] + 1}


def _no_energy_is_between(_, design):
    burg = design.datapath.burg
    room, fraction = burg.residuals.top // 4 + 1, burg.reflection.node.format.fraction
    most = (burg.energy.bound.hi >> fraction) + 1
    has_factors = any(room % share == 0 and room // share <= most for share in range(2, 2**fraction + 3))
    return room % 4 != 0 and not has_factors  # or else the next shift's room would move too


def _couples_alike(mutant, design):
    with tempfile.TemporaryDirectory() as name:
        folder, hashes = fxdetect.generate(design, Path(name, "firmware")), set()
        for text in ((folder / "fxd.c").read_text(), mutant.text):
            (folder / "fxd.c").write_text(text)
            harness = Path(__file__).with_name("mutation_coupling.c")
            subprocess.run(["gcc", "-O1", "-w", "-I", folder, harness, "-o", folder / "run"], check=True)
            hashes.add(subprocess.run([folder / "run"], capture_output=True).stdout)
    return len(design.model.classes) == 3 and len(hashes) == 1 and all(hashes)


# Equivalent in some designs, which is found out by trying every case that could tell.
EQUIVALENT_IF = (
    (
        r"#define THRESHOLD |score >= THRESHOLD",
        _no_score_is_between,
        "no set of the weights adds up to the threshold, or to one more",
    ),
    (
        r"energy_t room = (INT|\d)",
        _no_energy_is_between,
        "the energy left is a product, and none equals the new room",
    ),
    (r"total == 1u", _couples_alike, "with three classes no total is under 2, whatever their pairs give"),
)
