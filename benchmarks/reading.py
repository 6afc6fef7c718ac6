"""Streaming an EDF+ file: speed against edfio, and memory against length.

The files are synthetic: 23 channels of noise at 256 Hz. Both readers turn every sample into a float, from
the page cache, each in a process of its own.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import show
from fxdetect.io import write_edf
from fxdetect.signals.recording import Recording

CHANNELS, FS = 23, 256

# Linux's own figure for the peak, since `ru_maxrss` would start from this process's.
PROGRAM = """
import sys, time
{}
began = time.process_time()
{}
status = dict(line.split(":", 1) for line in open("/proc/self/status"))
print(time.process_time() - began, status["VmHWM"].split()[0])
"""
OURS = ("from fxdetect.io import read_recording", "for block in read_recording(sys.argv[1]).blocks(): pass")
EDFIO = (
    "import edfio",
    "edf = edfio.read_edf(sys.argv[1]); edf.annotations\n"
    "for start in range(0, int(edf.duration), 600):\n"
    "    block = [signal.get_data_slice(start, start + 600) for signal in edf.signals]",
)


@dataclass(frozen=True)
class Repeating:
    counts: np.ndarray
    can_miss = False

    def read(self, rows, start, stop):
        return self.counts[np.ix_(rows, np.arange(start, stop) % self.counts.shape[1])]


def write(path, hours):
    counts = np.random.default_rng(0).integers(-2048, 2048, (CHANNELS, 10 * FS))
    recording = Recording.from_array(counts, FS)
    write_edf(path, replace(recording, source=Repeating(counts * 1.0), n_samples=hours * 3600 * FS))


def measure(reader, path):
    """The least CPU time of three runs, and that run's peak memory in megabytes."""
    command = [sys.executable, "-c", PROGRAM.format(*reader), path]
    runs = [subprocess.run(command, capture_output=True, text=True, check=True).stdout for _ in range(3)]
    seconds, kilobytes = min(tuple(map(float, run.split())) for run in runs)
    return seconds, kilobytes / 1024


def main():
    if sys.platform != "linux":
        sys.exit("this benchmark needs Linux, for its peak memory")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.edf"
        write(path, 1)
        _, hour_mb = measure(OURS, path)
        write(path, 24)
        (seconds, day_mb), (their_seconds, their_mb) = measure(OURS, path), measure(EDFIO, path)
    show("24 h, fxdetect", seconds, "s")
    show("24 h, edfio", their_seconds, "s")
    show("speed against edfio", their_seconds / seconds, "x", at_least=1)
    show("peak memory, 1 h", hour_mb, "MB")
    show("peak memory, 24 h", day_mb, "MB")
    show("peak memory, 24 h, edfio (with the pages that it maps)", their_mb, "MB")
    show("memory for 24 h against 1 h", day_mb / hour_mb, "x", at_most=1.25)
