"""What the benchmarks share: the real recordings, timing, and one way of printing a result."""

import os
import sys
import time
from pathlib import Path


def data_folder():
    folder = os.environ.get("FXDETECT_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("this benchmark needs real recordings: set FXDETECT_DATA to their folder")
    return Path(folder).resolve()


def best_seconds(*works, repeats=3, clock=time.process_time):
    """The shortest time of each piece of work. They take turns, so that a busy moment hits all alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for i, work in enumerate(works):
            start = clock()
            work()
            best[i] = min(best[i], clock() - start)
    return best


def show(name, value, unit="", *, at_least=None, at_most=None):
    """Print one figure, and how it stands against its target if it has one."""
    target = ""
    if at_least is not None:
        target = f"{'meets' if value >= at_least else 'MISSES'} the target of at least {at_least:,}"
    elif at_most is not None:
        target = f"{'meets' if value <= at_most else 'MISSES'} the target of at most {at_most:,}"
    digits = 0 if abs(value) >= 1000 or isinstance(value, int) else 1 if abs(value) >= 100 else 2
    print(f"  {name:<62} {value:>12,.{digits}f} {unit:<8} {target}".rstrip(), flush=True)
