"""How long `--help` takes, and the demo on its first run, with numba's and zig's caches empty."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.common import best_seconds, show


def run(*arguments, **options):
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, **options)


def main():
    works = (lambda: run("-c", "pass"), lambda: run("-m", "fxdetect", "--help"))
    bare, helping = best_seconds(*works, repeats=9, clock=time.perf_counter)
    show("fxdetect --help", helping, "s", at_most=0.3)
    show("the same, over starting Python", helping / bare, "times")
    with tempfile.TemporaryDirectory() as folder:
        caches = ("NUMBA_CACHE_DIR", "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR", "MPLCONFIGDIR")
        empty = os.environ | {name: f"{folder}/{name}" for name in caches}
        for label, most in (("first", 60), ("second", None)):
            (seconds,) = best_seconds(
                lambda: run("-m", "fxdetect", "demo", cwd=folder, env=empty),
                repeats=1,
                clock=time.perf_counter,
            )
            show(f"fxdetect demo, the {label} time", seconds, "s", at_most=most)
