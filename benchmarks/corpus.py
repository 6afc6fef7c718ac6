"""Both seizure decisions on the corpus: train on each half of a subject, and evaluate on the other.

    python -m benchmarks.corpus [--set NAME=VALUE ...] [--subjects NAME ...] [--labels] [--guard] [--size]

Each --set changes one seizure setting; its value is JSON, or else text. Without `decision`, both are run.
"""

import argparse
import contextlib
import json
import warnings
from dataclasses import dataclass, replace

import numpy as np

import fxdetect
from benchmarks.common import data_folder, show
from fxdetect.errors import FxdetectWarning
from fxdetect.scoring.alarms import AlarmScore
from fxdetect.seizure import SeizureModel, SeizureSettings, measure
from fxdetect.signals.recording import Recording
from fxdetect.signals.sources import ArraySource

TARGETS = {"vote": (47, None, 5.0), "ratio": (47, 6.0, 2.5)}  # caught, latency, false alarms an hour
RESAMPLES = 2000
OUTAGE_S = 300
SAME_ALARM_S = 10


@dataclass(frozen=True)
class Run:
    subject: str
    seen: Recording
    unseen: Recording
    model: SeizureModel


def read_corpus(subjects=None):
    """Each subject's two recordings, in memory."""
    folders = sorted(path.parent for path in (data_folder() / "corpus").glob("*/train.edf"))
    return {
        folder.name: [
            in_memory(fxdetect.read_recording(folder / f"{half}.edf")) for half in ("train", "test")
        ]
        for folder in folders
        if not subjects or folder.name in subjects
    }


def in_memory(recording):
    return with_counts(recording, counts_of(recording).astype(np.int32))


def counts_of(recording):
    return recording.counts(0, recording.n_samples)


def with_counts(recording, counts):
    return replace(recording, source=ArraySource(counts), n_samples=counts.shape[1])


def trained(corpus, settings):
    return [
        Run(subject, seen, unseen, fxdetect.train(seen, settings=settings))
        for subject, halves in corpus.items()
        for seen, unseen in (halves, halves[::-1])
    ]


def judged(run, detector=None, recording=None):
    """The alarms of the run's model, or of another detector, on the unseen half or another recording."""
    recording = recording or run.unseen
    detection = (detector or run.model).detect(recording)
    return measure(run.model, recording, detection.time, detection.traces["detection"])


def figures(scores):
    pooled = AlarmScore.pooled(scores)
    return 100 * pooled.sensitivity, pooled.median_latency, pooled.false_alarms_per_hour


def report(runs, targets):
    subjects = {}
    for run in runs:
        subjects.setdefault(run.subject, []).append(judged(run))
    scores = [AlarmScore.pooled(both) for both in subjects.values()]
    pooled = AlarmScore.pooled(scores)
    print(f"  {'subject':<10}{'caught':>10}{'median latency':>17}{'false alarms':>15}{'an hour':>10}")
    for name, score in [*zip(subjects, scores, strict=True), ("all", pooled)]:
        caught = f"{score.detected} of {len(score.seizures)}"
        print(
            f"  {name:<10}{caught:>10}{score.median_latency:>15.1f} s"
            f"{score.false_alarms:>15}{score.false_alarms_per_hour:>10.2f}"
        )
    draws = np.random.default_rng(0).integers(len(scores), size=(RESAMPLES, len(scores)))
    spread = np.nanpercentile([figures([scores[i] for i in draw]) for draw in draws], [2.5, 97.5], axis=0)
    caught, late, false = (f"{low:.1f} to {high:.1f}" for low, high in spread.T)
    print(f"  95 % intervals, from resampling subjects: {caught} % caught, {late} s, {false} an hour")
    show("seizures caught", pooled.detected, at_least=targets[0])
    show("median latency", pooled.median_latency, "s", at_most=targets[1])
    show("false alarms", pooled.false_alarms_per_hour, "an hour", at_most=targets[2])
    show(
        "cells with a weight, in the median model",
        np.median([np.count_nonzero(r.model.weights) for r in runs]),
    )
    return pooled


def moved_labels(corpus, settings, caught):
    """Train and judge again with each onset and end moved: by a whole second each way, and at random."""
    random = np.random.default_rng(0)
    shifts = [lambda at=at: at for at in ((-1, -1), (-1, 1), (1, -1), (1, 1))]
    counts = []
    for shift in [*shifts, *[lambda: random.uniform(-1, 1, 2)] * 4]:

        def moved(event, shift=shift):
            onset, end = shift()
            return replace(event, onset=event.onset + onset, duration=event.duration + end - onset)

        other = {name: [r.with_events(map(moved, r.events)) for r in both] for name, both in corpus.items()}
        counts.append(sum(judged(run).detected for run in trained(other, settings)))
    print(f"  seizures caught with the labels' ends moved by up to 1 s: {counts}")
    show("the greatest change", max(abs(count - caught) for count in counts), "seizures", at_most=2)


def with_room(recording, random):
    """With five more minutes of background, up to a minute before the first seizure; and those samples."""
    fs, counts = recording.fs, counts_of(recording)
    cut, length = round((recording.events[0].onset - 60 - random.uniform()) * fs), round(OUTAGE_S * fs)
    # Mirrored, so that the joins do not jump.
    there = np.pad(counts[:, :cut], ((0, 0), (0, length // 2)), mode="reflect")[:, cut:]
    longer = with_counts(recording, np.hstack([counts[:, :cut], there, there[:, ::-1], counts[:, cut:]]))
    later = [replace(event, onset=event.onset + 2 * there.shape[1] / fs) for event in recording.events]
    return longer.with_events(later), slice(cut, cut + length)


def faults(run, recording, outage, random):
    """By name, the recording's counts as each fault leaves them."""
    counts, second = counts_of(recording), round(recording.fs)
    heaviest = np.abs(run.model.weights).sum(axis=1).argmax()
    for leads, rows in (("the heaviest lead", [heaviest]), ("every lead", slice(None))):
        for fault, level in (("flat", 0), ("railed", run.model.acquisition.adc_max)):
            spoilt = counts.copy()
            spoilt[rows, outage] = level
            yield f"{leads} {fault}", spoilt
    for start in range(outage.start, outage.stop - 20 * second, 20 * second):
        counts[:, (first := start + random.integers(second)) : first + second] = np.nan
    yield "a blanked second in every 20", counts


def clipping(run, percent):
    """The run with a converter so narrow that this share of the samples in the unseen seizures clip."""
    counts, fs = counts_of(run.unseen), run.unseen.fs
    during = np.hstack([counts[:, round(e.onset * fs) : round(e.end * fs)] for e in run.unseen.events])
    limit = round(np.percentile(np.abs(during), 100 - percent))

    def narrowed(recording):
        channels = tuple(replace(c, adc_min=-limit, adc_max=limit) for c in recording.channels)
        return replace(with_counts(recording, counts_of(recording).clip(-limit, limit)), channels=channels)

    seen = narrowed(run.seen)
    return Run(run.subject, seen, narrowed(run.unseen), fxdetect.train(seen, settings=run.model.settings))


def guard(runs):
    """An alarm is added if the same recording without the fault has no false detection near it."""
    random, totals = np.random.default_rng(0), {}
    for run in runs:
        recording, outage = with_room(run.unseen, random)
        whole = run.model.detect(recording)
        detecting = whole.time[whole.traces["detection"]]
        for name, counts in [("no fault", counts_of(recording)), *faults(run, recording, outage, random)]:
            alarms = judged(run, recording=with_counts(recording, counts))
            times = alarms.false_alarm_times
            added = times[[not (np.abs(detecting - time) <= SAME_ALARM_S).any() for time in times]]
            during = np.sum(added < outage.stop / recording.fs + SAME_ALARM_S)
            row = (during, len(added) - during, len(times), alarms.caught[0], alarms.detected)
            totals[name] = totals.get(name, 0) + np.array(row)
    headings = ("added during", "added after", "false alarms", f"next of {len(runs)}", "all caught")
    print(f"  {'five minutes of':<32}" + "".join(f"{heading:>14}" for heading in headings))
    for name, row in totals.items():
        print(f"  {name:<32}" + "".join(f"{count:>14}" for count in row))
    for percent in (5, 20):
        clipped = [clipping(run, percent) for run in runs]
        guarded = sum(judged(run).detected for run in clipped)
        bare = sum(judged(run, without_guard(run.model)).detected for run in clipped)
        print(
            f"  with {percent} % of their samples clipped, {guarded} seizures are caught; unguarded, {bare}"
        )


def without_guard(model):
    return replace(model, settings=replace(model.settings, guard=False))


def sized(runs):
    """Each model is sized on the half that trained it, and judged beside its design on the other."""
    pairs = []
    for run in runs:
        pairs.append((judged(run), judged(run, fxdetect.size(run.model, run.seen).design)))
        model, design = (f"{each.detected} caught, {each.false_alarms} false" for each in pairs[-1])
        print(f"  {run.subject:<8}{run.seen.name:<11} model: {model}; design: {design}", flush=True)
    models, designs = (AlarmScore.pooled(side) for side in zip(*pairs, strict=True))
    print(f"  models:  {models.summary()}\n  designs: {designs.summary()}")
    show("seizures that only one of the two catches", int(np.sum(models.caught != designs.caught)), at_most=0)
    change = abs(designs.false_alarms - models.false_alarms) / max(1, models.false_alarms)
    show("change in false alarms", 100 * change, "%", at_most=10)


def setting(text):
    name, _, value = text.partition("=")
    with contextlib.suppress(ValueError):
        value = json.loads(value)
    return name, tuple(value) if isinstance(value, list) else value


def main(arguments=()):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--set", type=setting, action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--subjects", nargs="+", help="only these")
    parser.add_argument("--labels", action="store_true", help="also move the labels' ends")
    parser.add_argument("--guard", action="store_true", help="also add flat, railed and blanked stretches")
    parser.add_argument("--size", action="store_true", help="also size every model, which is slow")
    options = parser.parse_args(arguments)
    changes, corpus = dict(options.set), read_corpus(options.subjects)
    for decision in [changes.pop("decision")] if "decision" in changes else TARGETS:
        print(f"{decision}, {changes or 'with default settings'}")
        settings = SeizureSettings(decision=decision, **changes)
        with warnings.catch_warnings(action="ignore", category=FxdetectWarning):
            runs = trained(corpus, settings)
            pooled = report(runs, (None,) * 3 if options.subjects else TARGETS[decision])
            if options.labels:
                moved_labels(corpus, settings, pooled.detected)
            if options.guard:
                guard(runs)
            if options.size:
                sized(runs)


if __name__ == "__main__":
    main(None)
