"""Peak memory and CPU time of each command, on synthetic EDF files of 23 channels: 2.4 h against 24 h.

It needs 1.1 GB of temporary disk space, and a few minutes.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import show
from fxdetect import size
from fxdetect.io import write_edf
from fxdetect.seizure import SeizureSettings, synthetic_recording, train

HOURS = (2.4, 24)
WORK = {
    "detect with a model": "detect model.json {} -o events.tsv",
    "detect with a design": "detect design.json {} -o events.tsv",
    "evaluate a model": "evaluate model.json {}",
    "evaluate a design": "evaluate design.json {}",
    "verify": "verify design.json {}",
    "train": "train {} -o trained.json",
}

# VmHWM starts afresh in a new program; ru_maxrss would begin at this process's own peak.
_PROGRAM = """
import pathlib, re, sys, time
from fxdetect.cli import main
assert main(sys.argv[1:]) == 0
peak_kb = int(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
print([peak_kb * 1024 / 1e6, time.process_time()])
"""


@dataclass
class Looped:
    """A source that repeats some counts for ever."""

    counts: np.ndarray
    can_miss = False

    def read(self, rows, start, stop):
        return self.counts.take(np.arange(start, stop), axis=1, mode="wrap")[list(rows)]


def repeated(recording, hours):
    period_s, end_s = recording.duration, hours * 3600
    events = [
        replace(event, onset=start + event.onset)
        for start in np.arange(0, end_s, period_s).tolist()
        for event in recording.events
        if start + event.end <= end_s
    ]
    source = Looped(recording.counts(0, recording.n_samples))
    return replace(recording, source=source, n_samples=round(end_s * recording.fs), events=tuple(events))


def measured(line, folder):
    """Peak megabytes and CPU seconds of a command, without the processes that it starts."""
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM, *line.split()], cwd=folder, check=True, capture_output=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def main():
    if sys.platform != "linux":
        sys.exit("this benchmark reads a process's peak memory the Linux way")
    piece = synthetic_recording(channels=23, duration_s=600)
    model = train([piece], SeizureSettings(confirm_s=4))
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "model.json"))
        size(model, piece).design.save(Path(folder, "design.json"))
        for hours in (0.1, *HOURS):
            write_edf(Path(folder, f"{hours}h.edf"), repeated(piece, hours))
        for label, line in WORK.items():
            # The first run is short, and leaves the others nothing to compile.
            _, (short_mb, short_s), (long_mb, long_s) = (
                measured(line.format(f"{h}h.edf"), folder) for h in (0.1, *HOURS)
            )
            streams = label != "train"
            print(label)
            show("peak memory, 2.4 h", short_mb, "MB")
            show("peak memory, 24 h", long_mb, "MB", at_most=500 if streams else None)
            show("memory, 24 h over 2.4 h", long_mb / short_mb, "times", at_most=1.1 if streams else None)
            show("CPU time with start-up, 2.4 h", short_s, "s")
            show("CPU time with start-up, 24 h", long_s, "s")
