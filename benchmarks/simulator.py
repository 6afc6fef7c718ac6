"""The bit-accurate simulator beside its peers, on synthetic data with all six features.

The simulator runs the whole detector and counts overflows. The float peer runs only the 12 sections and the
six features. The fixed-point libraries run only the 12 sections, on a short piece.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import apytypes
import cffi
import numpy as np
from fxpmath import Fxp
from scipy import signal

import fxdetect
from benchmarks.common import best_seconds, show
from fxdetect.firmware.run.compiler import zig
from fxdetect.firmware.run.targets import HOST
from fxdetect.seizure import synthetic_recording
from fxdetect.seizure.integer.simulator import BLOCK_VALUES

SECONDS = 1200


def simulate(design, counts, jobs=1):
    with fxdetect.workers(jobs):
        simulator, size = design.simulator(), BLOCK_VALUES // len(counts)
        for start in range(0, counts.shape[1], size):
            simulator.process(counts[:, start : start + size])


def in_float(design, counts):
    """In blocks that fit the cache, which is the fastest way found."""
    step, filters = design.model.timing.step, design.filters()
    states = [np.zeros((len(f.ideal), len(counts), 2)) for f in filters]
    size, sums = BLOCK_VALUES // 32 // len(counts) // step * step, []
    for start in range(0, counts.shape[1] - size + 1, size):
        x, states[0] = signal.sosfilt(filters[0].ideal, counts[:, start : start + size], zi=states[0])
        terms = [np.abs(np.diff(x, prepend=0)), x * x, x * x]
        terms[1][:, 1:-1] -= x[:, :-2] * x[:, 2:]
        for i in range(1, len(filters)):
            band, states[i] = signal.sosfilt(filters[i].ideal, x, zi=states[i])
            terms.append(band * band)
        sums.append([term.reshape(len(x), -1, step).sum(axis=2) for term in terms])
    steps = np.concatenate(sums, axis=2)
    return sum(steps[..., k : steps.shape[2] - 4 + k] for k in range(5))


def with_library(design, counts, make, requantise):
    """Direct form I, a sample at a time, with the channels side by side."""
    coefficients = [
        [make(np.array([c]), 18, 16) for c in row] for f in design.filters() for row in f.quantised
    ]
    states = [[make(np.zeros(len(counts)), 16, 2)] * 4 for _ in coefficients]
    for frame in counts.T:
        x = passed = make(frame / 4, 16, 2)
        for i, (b0, b1, b2, _, a1, a2) in enumerate(coefficients):
            x1, x2, y1, y2 = states[i]
            x = passed if i % 3 == 0 else x
            y = requantise(b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2)
            states[i], x = [x, x1, y, y1], y
            passed = y if i == 2 else passed


def with_apytypes(design, counts):
    def make(values, bits, fraction):
        return apytypes.APyFixedArray.from_float(values, bits=bits, frac_bits=fraction)

    saturate = apytypes.OverflowMode.SAT
    with_library(design, counts, make, lambda total: total.cast(bits=16, frac_bits=2, overflow=saturate))


def with_fxpmath(design, counts):
    def make(values, bits, fraction):
        return Fxp(values, True, bits, fraction, rounding="floor")

    with_library(design, counts, make, lambda total: make(total, 16, 2))


def generated_c(design, counts, folder):
    fxdetect.generate(design, folder)
    library = Path(folder, "firmware.so")
    library.write_bytes(zig().link(HOST, [Path(folder, "fxd.c")]))
    ffi = cffi.FFI()
    ffi.cdef("uint32_t fxd_init(void *); size_t fxd_process(void *, void *, size_t, void *);")
    firmware, frames = ffi.dlopen(str(library)), np.ascontiguousarray(counts.T, np.int16)
    state, results = ffi.new("int64_t[]", 1 << 16), ffi.new("int64_t[]", len(frames))

    def run():
        firmware.fxd_init(state)
        firmware.fxd_process(state, ffi.from_buffer(frames), len(frames), results)

    return run


def compare(channels):
    recording = synthetic_recording(channels=channels)
    design = fxdetect.size(fxdetect.train(recording, confirm_s=4), recording, prune=False).design
    piece = recording.counts(0, recording.n_samples).astype(np.int64)
    counts = np.tile(piece, round(SECONDS * 16 / channels / recording.duration))
    floats, design = counts.astype(np.float64), replace(design)
    with tempfile.TemporaryDirectory() as folder:
        works = [
            lambda: simulate(design, counts),
            lambda: in_float(design, floats),
            generated_c(design, counts, folder),
        ]
        ours, scipy, c = (counts.size / s for s in best_seconds(*works, repeats=5))
    (apy,) = (500 * channels / s for s in best_seconds(lambda: with_apytypes(design, piece[:, :500])))
    (fxp,) = (8 * channels / s for s in best_seconds(lambda: with_fxpmath(design, piece[:, :8]), repeats=1))
    print(f"{channels} channel{'s' * (channels > 1)}, in channel-samples a second")
    for name, speed in {
        "simulator": ours,
        "scipy and numpy": scipy,
        "generated C": c,
        "apytypes": apy,
        "fxpmath": fxp,
    }.items():
        show(name, speed)
    show("simulator over scipy and numpy", ours / scipy, "times", at_least=1.5 if channels > 1 else 1.2)
    show("simulator over apytypes", ours / apy, "times")
    if channels > 1:
        works = [lambda jobs=jobs: simulate(design, counts, jobs) for jobs in (1, 2)]
        one, two = best_seconds(*works, repeats=9, clock=time.perf_counter)
        show("two cores over one, by the wall clock", one / two, "times", at_least=1.6)


def main():
    for channels in (16, 1):
        compare(channels)
