"""The event network against the epoch method, on the simulated artifacts of Seeuws et al. (2024).

Electrode-motion noise is added to real ECGs. Training, validation and test share neither an ECG record nor
a moment of noise. Both networks have the same backbone, examples and budget, and every threshold is chosen
in validation. Set FXDETECT_MODELS to a folder to keep the six models there, and to reuse those that it holds.
"""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly
from scipy.signal.windows import tukey

from benchmarks.common import data_folder, show
from fxdetect.eventnet import EventNetSettings, train
from fxdetect.eventnet.training.thresholds import best_threshold, score
from fxdetect.events import Event
from fxdetect.io import read_recording
from fxdetect.registry import load
from fxdetect.signals.recording import Recording

FS = 256
SEGMENT, STRIDE = 20 * FS, 5 * FS
SEEDS = (0, 1, 2)
IOUS = (0.25, 0.75)
# Each part's share of the records and of the noise, and how often its segments are used, with fresh noise.
PARTS = {"training": (0.0, 0.6, 16), "validation": (0.6, 0.8, 5), "test": (0.8, 1.0, 10)}
SETTINGS = EventNetSettings(
    width=16, depth=6, output_stride=16, segment_s=20, batch_size=16, batches=500, epochs=7
)
RIVALS = {"none": "epoch", "median": "epoch, median filter", "morphology": "epoch, closing and opening"}


def resampled(path):
    recording = read_recording(path)
    return resample_poly(recording.data, FS, round(recording.fs), axis=1, padtype="line")


def free_place(length, taken, random):
    """A start at which a piece touches none of those taken. A 20 s segment nearly always has room."""
    starts = np.arange(SEGMENT - length + 1)
    for first, stop in taken:
        starts = starts[(starts + length < first) | (starts > stop)]
    return int(random.choice(starts)) if starts.size else None


def with_artifacts(ecg, noise, random):
    """One segment as a recording. A fifth get one or two events; a fifth get one or two short decoys."""
    signal = (ecg - ecg.mean()) * random.choice((-1, 1))
    power, taken, events = signal.var(), [], []
    for is_event, shortest, longest in ((True, 1.0, 6.7), (False, 0.5, 1.0)):
        for _ in range(random.integers(1, 3) if random.random() < 0.2 else 0):
            length = round(random.uniform(shortest, longest) * FS)
            if (first := free_place(length, taken, random)) is None:
                continue
            source = random.integers(noise.shape[1] - length + 1)
            piece = noise[random.integers(len(noise)), source : source + length]
            gain = np.sqrt(power / piece.var() / 10 ** (random.uniform(-6, 6) / 10))
            signal[first : first + length] += gain * (piece - piece.mean()) * tukey(length, 0.5)
            taken.append((first, first + length))
            if is_event:
                events.append(Event(first / FS, length / FS, "artifact"))
    # Scaled after mixing, so that a segment's level says nothing of what was added.
    counts = np.rint(1000 * signal / signal.std()).clip(-32767, 32767).astype(np.int16)
    return Recording.from_array(counts, FS, events=events)


def simulate(folder):
    """The same three parts for every seed."""
    random = np.random.default_rng(0)
    records = random.permutation(sorted((folder / "cinc2017").glob("*.hea")))
    noise = resampled(folder / "em.hea")
    parts = {}
    for name, (start, end, uses) in PARTS.items():
        ecgs = [
            resampled(path)[0] for path in records[round(start * len(records)) : round(end * len(records))]
        ]
        own_noise = noise[:, round(start * noise.shape[1]) : round(end * noise.shape[1])]
        segments = [ecg[at : at + SEGMENT] for ecg in ecgs for at in range(0, len(ecg) - SEGMENT + 1, STRIDE)]
        parts[name] = [with_artifacts(segment, own_noise, random) for segment in segments * uses]
        events = sum(len(recording.events) for recording in parts[name])
        print(
            f"  {name}: {len(ecgs)} records, {len(segments)} segments x {uses}, {events} events", flush=True
        )
    return parts


def trained(settings, parts):
    folder = os.environ.get("FXDETECT_MODELS")
    path = Path(folder, f"{settings.method}-{settings.seed}.json") if folder else None
    if path and path.exists():
        model = load(path)
        if all(value in (None, getattr(model.settings, name)) for name, value in vars(settings).items()):
            print(f"  reusing {path}")
            return model
    start = time.process_time()
    model = train(parts["training"], settings, validation=parts["validation"])
    show(
        f"training the {settings.method} network, seed {settings.seed}", time.process_time() - start, "CPU s"
    )
    if path:
        model.save(path)
    return model


def errors(recordings, found, iou):
    """The false events, and by their length the true ones that nothing found comes near enough."""
    pairs = [(recording.events, own) for recording, own in zip(recordings, found, strict=True)]
    pooled = score(pairs, iou)
    parts = [f"{pooled.hypotheses - pooled.hits} false"]
    for shortest, longest in ((1, 1.5), (1.5, 3), (3, 7)):
        alone = [
            ([event], own) for true, own in pairs for event in true if shortest <= event.duration < longest
        ]
        parts.append(
            f"{len(alone) - score(alone, iou).hits} of {len(alone)} missed at {shortest}-{longest} s"
        )
    return ", ".join(parts)


def scores(model, variants, parts):
    """For each way of decoding, the test F1 at each IoU, with the threshold best for it in validation."""
    network = model.network()
    validation, test = parts["validation"], parts["test"]
    seen, unseen = ([list(model.signals(network, one)) for one in part] for part in (validation, test))
    results = {}
    for name, changes in variants.items():
        results[name] = []
        for iou in IOUS:
            variant = replace(model, settings=replace(model.settings, iou_threshold=iou, **changes))
            threshold, _ = best_threshold(variant, validation, seen)
            found = [
                variant.reader(one).events(own, threshold) for one, own in zip(test, unseen, strict=True)
            ]
            results[name].append(score(zip((one.events for one in test), found, strict=True), iou).f1)
            print(
                f"    {name}, IoU {iou}: F1 {results[name][-1]:.3f}; {errors(test, found, iou)}", flush=True
            )
    return results


def main():
    parts = simulate(data_folder() / "noise")
    methods = {
        "event": {"event network": {}},
        "epoch": {name: {"postprocessing": way} for way, name in RIVALS.items()},
    }
    results = {}
    for seed in SEEDS:
        for method, variants in methods.items():
            model = trained(replace(SETTINGS, method=method, seed=seed), parts)
            for name, f1 in scores(model, variants, parts).items():
                results.setdefault(name, []).append(f1)
    print(
        f"  test F1 over {len(SEEDS)} seeds, as mean +- standard deviation (lowest to highest), at IoU {IOUS}"
    )
    for name, by_seed in results.items():
        cells = (
            f"{f.mean():.3f} +- {f.std(ddof=1):.3f} ({f.min():.3f} to {f.max():.3f})"
            for f in np.array(by_seed).T
        )
        print(f"    {name:<30} " + "   ".join(cells))
    means = {name: np.mean(by_seed, axis=0) for name, by_seed in results.items()}
    show(f"the event network's F1 at IoU {IOUS[0]}", means["event network"][0], at_least=0.8)
    leads = means["event network"] - np.max([means[name] for name in RIVALS.values()], axis=0)
    for iou, lead in zip(IOUS, leads, strict=True):
        show(f"its lead over the best rival at IoU {iou}", 100 * lead, "points", at_least=0)
