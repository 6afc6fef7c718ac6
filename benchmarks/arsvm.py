"""The AR-SVM classifier: speed beside scikit-learn and statsmodels, accuracy, and cost on chips."""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.svm import SVC
from statsmodels.regression.linear_model import burg

from benchmarks.common import best_seconds, data_folder, show
from fxdetect import FxdetectWarning, read_recording, size, verify
from fxdetect.arsvm import (
    ArSvmClassifier,
    ArSvmSettings,
    ar_features,
    cross_validate,
    cut_windows,
    evaluate,
    synthetic_recording,
    train,
)
from fxdetect.arsvm.settings import FULL_GRID
from fxdetect.arsvm.training.fit import fit_by

SEEDS = range(5)
HALF_S = 900
ECG = {"classes": ("N", "V"), "window_s": 0.4, "slide_s": 0.1, "order": 4}
# What a plain floating-point trial gave on each record, less one point.
LEAST_RECALL = {"106": 94.1, "119": 97.9, "221": 98.0}
BUDGETS = {"cortex-m4": 25_000, "cortex-m0plus": 80_000, "rv32imc": None}


def halves(recording):
    return recording.cut(0, HALF_S, trim=True), recording.cut(HALF_S, trim=True)


def ecg(name):
    return halves(read_recording(data_folder() / "ecg" / f"{name}.hea"))


def search_speed():
    examples = cut_windows(ecg("106")[0], ArSvmSettings(**ECG, examples=(47, 47, 46)))
    powers = 2.0 ** np.arange(-5, 10.5, 0.5)
    peer = GridSearchCV(
        SVC(), {"C": powers, "gamma": powers}, cv=StratifiedKFold(10, shuffle=True, random_state=0)
    )
    features = ar_features(examples.windows, 4)
    ours, every_point = ArSvmClassifier(4), ArSvmClassifier(4, exhaustive=True)
    theirs, pruned, whole = best_seconds(
        lambda: peer.fit(features, examples.labels),
        lambda: ours.fit(examples.windows, examples.labels),
        lambda: every_point.fit(examples.windows, examples.labels),
        repeats=1,
    )
    print("the 31 x 31 x 10 search, on 140 windows of record 106")
    show("GridSearchCV", theirs, "s")
    show("scoring every point on every fold, against it", theirs / whole, "times", at_least=3)
    show("dropping points that cannot win, as training does", theirs / pruned, "times", at_least=3)
    show("best accuracy: GridSearchCV", 100 * peer.best_score_, "%")
    show("best accuracy: ours", 100 * ours.cv_accuracy_, "%")


def labelling_speed():
    recording, settings = synthetic_recording(channels=8, duration_s=540), ArSvmSettings(examples=20)
    model, examples, samples = train(recording, settings), cut_windows(recording, settings), recording.data
    peer = SVC(C=model.svm.c, gamma=model.svm.gamma).fit(ar_features(examples.windows), examples.labels)
    window, slide = model.framing.window, model.framing.slide

    def with_peers():
        starts = range(0, recording.n_samples - window + 1, slide)
        return peer.predict(
            [np.concatenate([burg(x[i : i + window], 2)[0] for x in samples]) for i in starts]
        )

    theirs, ours = best_seconds(with_peers, lambda: model.detect(recording))
    print("labelling 9 minutes of 8 synthetic channels at 256 Hz")
    show("statsmodels with scikit-learn, labels only", theirs, "s")
    show("ours with probabilities and events, against it", theirs / ours, "times", at_least=15)


def beat_recall(model, recording):
    """The mean over N, V and no beat, which is the middle of each gap of over 0.5 s between beats."""
    beats = [event for event in recording.events if event.label in ECG["classes"]]
    times = np.array([beat.onset for beat in beats])
    middles = (times[1:] + times[:-1])[np.diff(times) > 0.5] / 2
    known = np.array([beat.label for beat in beats] + ["none"] * len(middles))
    starts = np.rint((np.append(times, middles) - recording.start_s) * recording.fs).astype(int) - 72
    whole, samples = (starts >= 0) & (starts + 144 <= recording.n_samples), recording.data
    given = model.label_windows([samples[:, start : start + 144] for start in starts[whole]]).labels
    return np.mean([np.mean(given[known[whole] == name] == name) for name in model.classes])


def on_chips(model, seen, unseen, *, budgeted=False):
    design = size(model, seen).design
    show("support vectors, seed 0", len(model.svm.support_vectors))
    show(
        "unseen windows with the model's label",
        100 * evaluate(design, unseen).same_as_model,
        "%",
        at_least=99.5,
    )
    for name, result in verify(design, seen, targets=list(BUDGETS)).targets.items():
        most = BUDGETS[name] if budgeted else None
        show(f"{name}: mismatches", result.mismatches, at_most=0)
        show(f"{name}: instructions a window", result.cost.instructions, at_most=most)
        show(f"{name}: flash", result.cost.flash_bytes, "bytes", at_most=most and 8000)
        show(f"{name}: RAM with the stack", result.cost.ram_bytes + result.cost.stack_bytes, "bytes")


def beats():
    for name, least in LEAST_RECALL.items():
        seen, unseen = ecg(name)
        models = [train(seen, ArSvmSettings(**ECG, examples=60, seed=seed)) for seed in SEEDS]
        print(f"record {name}, first half against second")
        recall = 100 * np.mean([beat_recall(model, unseen) for model in models])
        show("mean recall over five seeds", recall, "%", at_least=least)
        on_chips(models[0], seen, unseen, budgeted=name == "119")
    seen = ecg("119")[0]
    models = [train(seen, ArSvmSettings(**ECG, examples=20, seed=seed)) for seed in SEEDS]
    print("record 119, first half, 20 windows a class, five seeds")
    show(
        "10-fold accuracy at the best C and gamma", 100 * np.mean([m.training.accuracy for m in models]), "%"
    )
    nested = [cross_validate(model, seen, 5).confusion.accuracy for model in models]
    show("5-fold accuracy with the search inside each fold", 100 * np.mean(nested), "%")


def with_smallest_c(recording, settings):
    """Ties in the search go to the smallest C and then gamma, as in GridSearchCV."""
    examples = cut_windows(recording, settings)
    classes, codes = np.unique(examples.labels, return_inverse=True)
    accuracies = fit_by(settings, ar_features(examples.windows, settings.order), codes, classes).accuracies
    first, _, step = FULL_GRID
    c, gamma = (first + step * np.argwhere(accuracies == np.nanmax(accuracies))[0]).tolist()
    return train(recording, replace(settings, log2_c=(c, c, 1), log2_gamma=(gamma, gamma, 1)))


def blinks():
    folder = data_folder() / "blinks"
    seen, unseen = halves(read_recording(folder / "blinks.edf", events=folder / "blinks_events.tsv"))
    for name, fit, window_s in (
        ("the default window", train, 0.5),
        ("the default window, ties to the smallest C", with_smallest_c, 0.5),
        ("the window of `auto`", train, "auto"),
    ):
        models = [fit(seen, ArSvmSettings(window_s=window_s, seed=seed)) for seed in SEEDS]
        results = [evaluate(model, unseen) for model in models]
        found = [100 * result.events["blink"].found / result.events["blink"].labelled for result in results]
        empty = 100 * results[0].agreement.total_if_empty
        print(f"blinks, first half against second, {name}, five seeds")
        least = 88 if window_s == "auto" else None
        show(f"blinks found (from {min(found):.0f} to {max(found):.0f})", np.mean(found), "%", at_least=least)
        false = [result.events["blink"].false for result in results]
        show(f"false blinks (from {min(false)} to {max(false)})", np.mean(false))
        total = 100 * np.mean([result.agreement.total for result in results])
        show(f"total agreement (an empty labelling: {empty:.2f})", total, "%", at_least=round(empty + 0.5, 2))
    on_chips(models[0], seen, unseen)


def main():
    with warnings.catch_warnings():
        # Of events at the cut between the halves.
        warnings.simplefilter("ignore", FxdetectWarning)
        search_speed()
        labelling_speed()
        beats()
        blinks()
