"""Designs away from the recording that they were sized on: at other levels, and in other patients."""

import tempfile
import warnings

import numpy as np

import fxdetect
from benchmarks.common import data_folder
from fxdetect.signals.levels import at_level

DECISIONS = ("vote", "ratio")
# One subject from each end of the corpus's range of levels, and one with eight channels.
LEVEL_SUBJECTS = ("chb03", "chb12", "PN00")
LEVELS = (0.25, 1, 4)
HARDWARE_SUBJECT = "chb01"


def halves(corpus, subject):
    return [fxdetect.read_recording(corpus / subject / f"{half}.edf") for half in ("train", "test")]


def share_within(design, recording, tolerance=0.03):
    """Of the worst cell's values. A value is measured against itself or, if that is larger, its baseline."""
    ideal, built = (each.detect(recording, trace=True).traces for each in (design.model, design))
    scale = np.fmax(np.abs(ideal["features"]), ideal["baseline"])
    wrong = np.abs(built["features"] - ideal["features"]) > tolerance * scale
    return 1 - wrong.mean(axis=0).max()


def levels(corpus):
    print("Unseen feature values within 3 % of the model's, in the worst cell")
    print(f"{'':14}", *(f"{f'x {level:g}':>9}" for level in LEVELS))
    for decision in DECISIONS:
        for subject in LEVEL_SUBJECTS:
            seen, unseen = halves(corpus, subject)
            design = fxdetect.size(fxdetect.train(seen, decision=decision), seen).design
            shares = [share_within(design, at_level(design.acquisition, unseen, level)) for level in LEVELS]
            print(f"{decision:6}{subject:8}", *(f"{share:9.2%}" for share in shares), flush=True)


def one_firmware(corpus, decision, verified=True):
    seen, _ = halves(corpus, HARDWARE_SUBJECT)
    hardware = fxdetect.size(fxdetect.train(seen, decision=decision), seen, programmable=True).design
    print(
        f"\n{decision}: one firmware from {HARDWARE_SUBJECT}, with {hardware.register_bits:,} register bits"
    )
    with tempfile.TemporaryDirectory() as folder:
        fxdetect.generate(hardware, folder)
        for subject in sorted(path.name for path in corpus.glob("chb*") if path.name != HARDWARE_SUBJECT):
            seen, unseen = halves(corpus, subject)
            model = fxdetect.train(seen, decision=decision)
            try:
                programmed = fxdetect.program(hardware, model, seen)
            except fxdetect.CheckError as error:
                print(f"{subject}: {error}", flush=True)
                continue
            theirs, ours = (fxdetect.evaluate(each, unseen).alarms for each in (model, programmed.design))
            line = (
                f"{subject}: {programmed.assessment.error:.2%} from the model; unseen seizures "
                f"{ours.caught.sum()} (model {theirs.caught.sum()}), false alarms "
                f"{len(ours.false_alarm_times)} (model {len(theirs.false_alarm_times)})"
            )
            if verified:
                found = fxdetect.verify(programmed.design, unseen, firmware=folder).targets["host"]
                line += f"; {found.failure or f'0 mismatches in {found.values_compared:,} values'}"
            print(line, flush=True)


def main():
    corpus = data_folder() / "corpus"
    with warnings.catch_warnings(action="ignore", category=fxdetect.FxdetectWarning):
        levels(corpus)
        for decision in DECISIONS:
            one_firmware(corpus, decision)
